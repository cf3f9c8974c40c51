"""How much memory this process may still take, and going on when it or a thread is not to be had.

Past a limit on its address space an allocation fails, but past that of a container the process is killed. So whatever
is about to allocate much asks first.
"""

import contextlib
import math
import re
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")

_USED_SHARE = 0.5  # of the free memory, which one method may take; the others and the threads need room too
_NEVER_REFUSED = 32 << 20  # bytes that are not worth asking for

_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
_RLIMITS = {"Max address space": "VmSize", "Max data size": "VmData"}  # each with the use that counts against it
_CGROUP_FILES = {  # the limit, the use, and the part of that use which the kernel would give back
    "": ("memory.max", "memory.current", "inactive_file"),  # version 2
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),  # version 1
}


def affordable(size: float) -> float:
    """As many of these bytes as one method may take now. That is all where the system does not tell, as off Linux."""
    if size <= _NEVER_REFUSED:
        return size
    free = min((*_room_under_rlimits(), *_room_in_cgroups(), *_room_in_the_machine()), default=math.inf)
    return min(size, max(_USED_SHARE * free, _NEVER_REFUSED))


def require_memory(size: float) -> None:
    """Raise MemoryError unless so many bytes are affordable."""
    if affordable(size) < size:
        raise MemoryError(f"{size / 1e6:,.0f} MB cannot be spared")


@contextlib.contextmanager
def doing_without(name: str, warnings: set[str]) -> Iterator[None]:
    """A lack of memory ends only the step of this name, and leaves a warning."""
    try:
        yield
    except MemoryError:
        warnings.add(shortage_warning(name))


def shortage_warning(name: str) -> str:
    return f"there was too little memory for '{name}', so the run went on without it"


def submitted(pool: Executor, function: Callable[..., Value], *arguments: Any) -> Future[Value] | None:
    """None if the pool needs another thread for it, and the system refuses one."""
    try:
        return pool.submit(function, *arguments)
    except (RuntimeError, MemoryError):
        return None


def has_started(thread: threading.Thread) -> bool:
    """Start it, unless the system refuses another thread."""
    try:
        thread.start()
    except (RuntimeError, MemoryError):
        return False
    return True


def _room_under_rlimits() -> Iterator[int]:
    limits, status = _text(_PROC / "self/limits"), _text(_PROC / "self/status")
    for name, use in _RLIMITS.items():
        if (limit := _number(name, limits)) is not None:
            yield limit - 1024 * (_number(use, status) or 0)


def _room_in_cgroups() -> Iterator[int]:
    """A group is also bound by the limits of those that contain it."""
    for controllers, group in re.findall(r"^\d+:([^:]*):/(.*)$", _text(_PROC / "self/cgroup"), re.MULTILINE):
        for controller in _CGROUP_FILES.keys() & controllers.split(","):
            limit_file, use_file, reclaimable = _CGROUP_FILES[controller]
            for folder in (_CGROUPS / controller / part for part in (Path(group), *Path(group).parents)):
                limit, use = _text(folder / limit_file).strip(), _text(folder / use_file).strip()
                if limit.isdecimal() and use.isdecimal():
                    yield int(limit) - int(use) + (_number(reclaimable, _text(folder / "memory.stat")) or 0)


def _room_in_the_machine() -> Iterator[int]:
    if (kilobytes := _number("MemAvailable", _text(_PROC / "meminfo"))) is not None:
        yield 1024 * kilobytes


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _number(name: str, text: str) -> int | None:
    """The number that follows the name at the start of a line."""
    found = re.search(rf"^{name}:?\s+(\d+)", text, re.MULTILINE)
    return int(found[1]) if found else None
