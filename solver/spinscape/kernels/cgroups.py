"""The limits that Linux's control groups (versions 1 and 2) put on this process, as containers and JupyterHub set them.

A limit may sit on the process's own group or on any group above it, and the tightest one holds.
"""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
# The limit, the use, and the prefix of the statistics that include the groups below: in version 2, then in version 1.
_MEMORY_FILES = (("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"))
_UNLIMITED = 1 << 60


def cpu_quota() -> float:
    """The cores' worth of time that this process may use, which may be a fraction or infinite."""
    cores = math.inf
    for group in _groups(_PROCESS, "cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # No limit reads "max" in version 2, and -1 in version 1.
            with suppress(OSError, ValueError):
                quota, period = (int(word) for file in files for word in (group / file).read_text().split())
                if quota > 0 and period > 0:
                    cores = min(cores, quota / period)
    return cores


def memory_left() -> float:
    """The bytes that this process's groups can still take. Cached files count as free, since they give way."""
    left = math.inf
    for group in _groups(_PROCESS, "memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                if (limit := int((group / limit_file).read_text())) < _UNLIMITED:
                    left = min(left, max(0, limit - _memory_held(group, use_file, prefix)))
    return left


def _memory_held(group: Path, use_file: str, prefix: str) -> int:
    held = 0
    # Some sandboxes show a limit and nothing else.
    with suppress(OSError, ValueError):
        held = int((group / use_file).read_text())
        statistics = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        held -= sum(int(statistics.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return held


@cache
def _groups(process: Path, controller: str) -> tuple[Path, ...]:
    """The folders of the process's groups that may hold this controller's limits, with all that are above them."""
    folders: list[Path] = []
    with suppress(OSError, ValueError):
        own = {}
        for line in (process / "cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
        for line in (process / "mountinfo").read_text(errors="replace").splitlines():
            _, _, _, root, mount, *_, kind, _, options = line.split(" ")
            if kind in own and (kind == "cgroup2" or controller in options.split(",")):
                # A container may be shown its group as the root, under a name that only the host knows.
                below = own[kind].relative_to(root) if own[kind].is_relative_to(root) else PurePosixPath()
                folders += [Path(mount, part) for part in (below, *below.parents)]
    return tuple(folders)
