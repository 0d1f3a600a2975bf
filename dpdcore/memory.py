"""Refuse work that cannot fit, before the system runs out of memory."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from dpdcore.errors import LimitError

# Asking the system takes longer than a small fit does.
_ALWAYS_FITS = 100e6
GROUPS, OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# The limit, the use, and the part of that which is only cached files.
_FIRST_VERSION = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"
_SECOND_VERSION = "memory.max", "memory.current", "inactive_file"


def format_bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 0.1):,.1f} MB"


def _room_in_groups() -> Iterator[int]:
    """What each control group that holds this process has left, as a container's does."""
    for line in OWN_GROUPS.read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, own = GROUPS / "memory" if controllers else GROUPS, Path(path.lstrip("/"))
        most, used, idle = _FIRST_VERSION if controllers else _SECOND_VERSION
        for folder in (root / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError, KeyError):  # no such group, or no limit
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                limit, usage = (int((folder / name).read_text()) for name in (most, used))
                yield max(limit - usage + int(counts[idle]), 0)


def free_memory() -> int:
    """Of the machine, or of the container if that has less."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        return min([free, *_room_in_groups()])
    return free


def check_memory(needed: float, subject: str, remedy: str) -> None:
    if needed > _ALWAYS_FITS and needed > (free := free_memory()):
        raise LimitError(
            f"{subject} would need about {format_bytes(needed)} of memory, and "
            f"{format_bytes(free)} is free. {remedy}"
        )
