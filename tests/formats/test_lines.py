"""Lines that are held as places in a text behave as the list of them does."""

import random

import pytest

from bqpbb import InputError, read
from bqpbb.formats import lines as module
from bqpbb.formats.lines import Lines


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(module, "_PIECE", 7)
    monkeypatch.setattr(module, "_JOINED", 3)


@pytest.mark.parametrize("seed", range(20))
def test_they_agree_with_a_list(seed):
    text = "".join(random.Random(seed).choices("\n\n1 #aé\N{SNOWMAN}", k=seed * 5))
    listed, lines = text.split("\n"), Lines(text)
    assert [*lines] == [lines[k] for k in range(len(lines))] == [*Lines.of(listed)] == listed
    kept = lines.where(lambda line: line.strip("# ")).part(1)
    expected = [(number, line) for number, line in enumerate(listed, 1) if line.strip("# ")][1:]
    assert [*zip(kept.numbers, kept, strict=True)] == expected


@pytest.mark.parametrize(("format", "top"), [("qubo", "\n20 19\n"), ("orlib", "1\n20 19\n")])
def test_a_fault_in_a_later_piece_is_named_by_its_line(format, top, tmp_path):
    text = top + "".join(f"{k} {k + 1} {k}\n# remark\n" for k in range(1, 20))
    (path := tmp_path / "a").write_text(text)
    assert read(path, format).evaluate([1] * 20) == 2 * sum(range(20))
    path.write_text(text.replace("15 16 15", "15 16 x"))
    with pytest.raises(InputError, match=":31: .*'x'"):
        read(path, format)
