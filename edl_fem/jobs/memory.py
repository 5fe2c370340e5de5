"""How much memory this process may use."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def available_memory(root: Path = Path("/")) -> float:
    """In bytes: the machine's, or less in a container or a batch job. Infinite if unknown."""
    found = [math.inf]
    with suppress(OSError, ValueError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file in _limit_files(root):
        # A group with no limit has no file, or the word "max".
        with suppress(OSError, ValueError):
            found.append(int(file.read_text()))
    return min(limit for limit in found if limit > 0)


def _limit_files(root: Path) -> Iterator[Path]:
    """Of this process's control group and each one above it, in cgroups version 2 and 1."""
    try:
        entries = (root / "proc/self/cgroup").read_text().splitlines()
    except (OSError, ValueError):
        return
    for entry in entries:
        controllers, _, path = entry.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (group, *group.parents):
                yield root / "sys/fs/cgroup" / controllers / folder / name
