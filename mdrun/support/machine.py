"""The cores and the memory that this process may use."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path

import psutil

from mdrun.errors import InputError


def control_groups(process: Path = Path("/proc/self")) -> Iterator[Path]:
    """The folders of each cgroup that holds the process, and of all those above it."""
    try:
        memberships = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (process / "mountinfo").read_text().splitlines()]
    except OSError:
        return
    for (_, controllers, group), mount in product(memberships, mounts):
        root, point, kind, options = mount[3], mount[4], mount[-3], mount[-1].split(",")
        is_version_1 = kind == "cgroup" and controllers.partition(",")[0] in options
        if is_version_1 or (kind == "cgroup2" and not controllers):
            # A container sees only its own part of the tree.
            inner = Path(group).relative_to(root) if Path(group).is_relative_to(root) else Path()
            yield from (Path(point, each) for each in (inner, *inner.parents))


def group_limits(groups: Iterable[Path]) -> tuple[float, float]:
    """The tightest limits on cores and on bytes, in either version of cgroups."""
    most_cores = most_bytes = math.inf
    for group in groups:
        share = _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(share) == 2:
            most_cores = min(most_cores, share[0] / share[1])
        most_bytes = min([most_bytes, *_numbers(group, "memory.max", "memory.limit_in_bytes")])
    return most_cores, most_bytes


def _numbers(group: Path, *names: str) -> list[float]:
    words = []
    for name in names:
        with suppress(OSError):
            words += (group / name).read_text().split()
    return [float(word) if word.isdigit() else math.inf for word in words]  # max, or −1


@cache
def _cores_and_quota() -> tuple[int, float]:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return count or 1, group_limits(control_groups())[0]


def cores() -> int:
    return math.ceil(min(_cores_and_quota()))


def has_quota() -> bool:
    """Whether processor time runs out before the cores do."""
    count, quota = _cores_and_quota()
    return quota < count


def threads() -> int:
    """The cores that are left to this process, by a launcher or a user who runs several."""
    stated = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores(), int(stated))) if stated.isdigit() else cores()


@cache
def memory() -> int:
    limits = [psutil.virtual_memory().total, group_limits(control_groups())[1]]
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap)
    return int(min(limits))


def require_memory(floats: float, what: str, remedy: str) -> None:
    """Refuse work that needs more float64 values than the machine can hold."""
    if 8 * floats > memory():
        raise InputError(
            f"{what} needs about {8 * floats / 2**30:,.1f} GiB of memory, and this machine has "
            f"{memory() / 2**30:,.1f} GiB. {remedy}"
        )
