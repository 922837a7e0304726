"""The memory that this process may use."""

import os
import resource
from pathlib import Path


def _read_number(path: Path) -> float:
    try:
        return float(path.read_text().split()[0])
    except (OSError, ValueError, IndexError):
        return float("inf")


def _container_limit(groups: Path, mounts: Path) -> float:
    """The tightest limit of this process's control group and those above it, in either version."""
    try:
        paths = [
            Path(line.split(":", 2)[2].lstrip("/")) for line in groups.read_text().splitlines()
        ]
    except (OSError, IndexError):
        paths = []
    folders = {folder for path in (Path(), *paths) for folder in (path, *path.parents)}
    files = [mounts / folder / "memory.max" for folder in folders]
    files += [mounts / "memory" / folder / "memory.limit_in_bytes" for folder in folders]
    return min(map(_read_number, files))


def available_memory(
    n_processes: int,
    groups: Path = Path("/proc/self/cgroup"),
    mounts: Path = Path("/sys/fs/cgroup"),
) -> float:
    """In bytes, for each of so many processes on this machine."""
    page = os.sysconf("SC_PAGE_SIZE")
    shared = min(float(page * os.sysconf("SC_PHYS_PAGES")), _container_limit(groups, mounts))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space == resource.RLIM_INFINITY:
        return shared / n_processes
    mapped = page * _read_number(Path("/proc/self/statm"))
    return min(shared / n_processes, address_space - (mapped if mapped < float("inf") else 0))
