"""How much more memory this process may take, and how to tell that it has run out."""

import errno
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# Torch, onnxruntime and the loader of libraries say it only in words.
_EXHAUSTED = re.compile(
    "can't allocate memory|out of memory|bad_alloc|failed to allocate|failed to map segment",
    re.IGNORECASE,
)
_ULIMITS = (("Max address space", "VmSize", "ulimit -v"), ("Max data size", "VmData", "ulimit -d"))
# By the controllers of cgroups 2 and 1: the mount, the limit, the use, and the file cache in it.
_CGROUPS = {
    "": ("", "memory.max", "memory.current", "(?:in)?active_file"),
    "memory": (
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_(?:in)?active_file",
    ),
}


@dataclass(frozen=True)
class MemoryLeft:
    """Bytes that can still be taken. `bound` ends a sentence such as "2 GB is ..."."""

    size: int
    bound: str


def spare_memory(root: Path = Path("/")) -> MemoryLeft | None:
    """The tightest of the bounds that Linux shows under `root`; None on another system."""
    rooms = [*_under_ulimits(root), *_under_cgroups(root)]
    for kilobytes in _numbers(root / "proc/meminfo", "MemAvailable:"):
        rooms.append(MemoryLeft(1024 * kilobytes, "free on this machine"))
    return min(rooms, key=lambda room: room.size, default=None)


def has_ulimit() -> bool:
    """Whether addresses that are only reserved count against a bound."""
    return any(_under_ulimits(Path("/")))


def is_exhaustion(error: Exception) -> bool:
    """Whether an error says that memory could not be had."""
    if isinstance(error, OSError) and error.errno == errno.ENOMEM:
        return True
    return isinstance(error, MemoryError) or bool(_EXHAUSTED.search(str(error)))


def _under_ulimits(root: Path) -> Iterator[MemoryLeft]:
    for limit, use, name in _ULIMITS:
        for most in _numbers(root / "proc/self/limits", limit):
            used = 1024 * sum(_numbers(root / "proc/self/status", f"{use}:"))
            yield MemoryLeft(max(most - used, 0), f"left under `{name}`")


def _under_cgroups(root: Path) -> Iterator[MemoryLeft]:
    """A group's limit binds those below it, so each one up to the top counts."""
    for controllers, path in re.findall(r"(?m)^\d+:(.*?):/(.*)$", _text(root / "proc/self/cgroup")):
        if controllers not in _CGROUPS:
            continue
        mount, limit, use, cache = _CGROUPS[controllers]
        for group in (Path(path), *Path(path).parents):
            folder = root / "sys/fs/cgroup" / mount / group
            for most in _numbers(folder / limit):
                used = sum(_numbers(folder / use)) - sum(_numbers(folder / "memory.stat", cache))
                yield MemoryLeft(max(most - used, 0), "left under the cgroup's limit")


def _numbers(path: Path, label: str = "") -> list[int]:
    """The number after `label` on each line that starts so. "unlimited" and "max" give none."""
    return [int(number) for number in re.findall(rf"(?m)^{label}[ \t]*(\d+)", _text(path))]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
