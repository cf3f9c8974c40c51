"""Names in LP and MPS files, where many would read as numbers, operators or keywords, and are percent-encoded."""

import re
from collections.abc import Hashable, Sequence
from urllib.parse import unquote

from bqpbb.errors import InputError
from bqpbb.formats.text import Source

ENCODED = "names are percent-encoded"  # in a comment at the top of such a file
_RESERVED = re.compile(
    r"[\d.eE]|inf|nan|(min|max|st|subject|such|bound|bin|gen|int|semi|sos|free|marker|rhs|obj)\w*$", re.IGNORECASE
)


def distinct_texts(names: Sequence[Hashable]) -> list[str]:
    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts) or "" in texts:
        raise InputError("the variables' names are not distinct and visible when written as text")
    return texts


def encoded(name: str) -> str:
    def escape(text: str) -> str:
        return "".join(f"%{byte:02X}" for byte in text.encode())

    head = 1 if _RESERVED.match(name) else 0
    return escape(name[:head]) + re.sub(r"[^A-Za-z0-9_.]", lambda match: escape(match[0]), name[head:])


def decoded(source: Source, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(unquote, names)) if ENCODED in source.text[:200].partition("\n")[0] else tuple(names)
