"""The limits that Linux's control groups put on this process.

Containers set them on the process's own group. Slurm and systemd may set them on any group above
it. A system has version 1, version 2, or both.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

SELF = Path("/proc/self")


def memory_limit() -> float:
    """The least limit in bytes, or infinity."""
    limits = [float("inf")]
    for folder in _folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # the other version's file, or "max"
                limits.append(int((folder / name).read_text()))
    return min(limits)


def cpu_quota() -> float:
    """The least quota as a number of cores, or infinity."""
    quotas = [float("inf")]
    for folder in _folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    quotas.append(quota / period)
    return min(quotas)


def _folders(controller: str) -> Iterator[Path]:
    """The folders of the process's own groups for a controller, and of the groups above them."""
    try:
        groups = [line.split(":", 2) for line in _lines("cgroup")]
        mounts = [line.split() for line in _lines("mountinfo")]
    except OSError:  # not Linux
        return
    for mount in mounts:
        root, mount_point = mount[3:5]
        kind = mount[mount.index("-") + 1]
        for _, controllers, group in groups:
            version_1 = controller in controllers.split(",") and controller in mount[-1].split(",")
            if (kind == "cgroup" and version_1) or (kind == "cgroup2" and not controllers):
                # A container may see only its own group, mounted in place of the root.
                path = PurePosixPath(group)
                below = path.relative_to(root) if path.is_relative_to(root) else PurePosixPath()
                for part in (below, *below.parents):
                    yield Path(mount_point, part)


def _lines(name: str) -> list[str]:
    return (SELF / name).read_text(errors="replace").splitlines()
