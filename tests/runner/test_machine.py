"""The machine's limits, and a cache that cannot be relied on."""

import math
import resource

import pytest
from support import QUICK, figures, slow

from mdrun.support import user_cache
from mdrun.support.machine import control_groups, group_limits

NO_LIMIT = "9223372036854771712"


@pytest.mark.parametrize(
    ("memberships", "mounts", "files", "limits"),
    [
        (  # Slurm limits the job, and the process is in a task below it.
            "0::/slurm/job/task",
            [("/", "v2", "cgroup2", "rw")],
            {
                "v2/slurm/job/memory.max": "4000",
                "v2/slurm/job/task/memory.max": "max",
                "v2/slurm/cpu.max": "300000 100000",
                "v2/slurm/job/cpu.max": "max 100000",
                "v2/other/memory.max": "1",
            },
            (3, 4000),
        ),
        (
            "5:memory:/slurm/job\n4:cpu,cpuacct:/mine\n0::/",
            [("/", "memory", "cgroup", "rw,memory"), ("/", "cpu", "cgroup", "rw,cpu,cpuacct")],
            {
                "memory/memory.limit_in_bytes": NO_LIMIT,
                "memory/slurm/job/memory.limit_in_bytes": "5000",
                "memory/mine/memory.limit_in_bytes": "1",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
                "cpu/mine/cpu.cfs_quota_us": "150000",
                "cpu/mine/cpu.cfs_period_us": "100000",
            },
            (1.5, 5000),
        ),
        (  # A container has its own group mounted as the top.
            "5:memory:/docker/abc",
            [("/docker/abc", "memory", "cgroup", "rw,memory")],
            {"memory/memory.limit_in_bytes": "6000"},
            (math.inf, 6000),
        ),
    ],
)
def test_the_tightest_cgroup_counts(work, memberships, mounts, files, limits):
    work.write("self/cgroup", memberships)
    lines = (f"1 0 0:1 {r} {work.folder / p} rw - {kind} none {how}" for r, p, kind, how in mounts)
    work.write("self/mountinfo", "\n".join(lines))
    for name, content in files.items():
        work.write(name, content + "\n")
    assert group_limits(control_groups(work.folder / "self")) == limits


def test_a_damaged_entry_is_a_missing_one(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    user_cache.save("a/b", b"content")
    assert user_cache.load("a/b") == b"content"
    whole = (file := tmp_path / "mdrun/a/b").read_bytes()
    for damaged in (b"", whole[:-1], whole[:9] + b"\0" + whole[10:]):
        file.write_bytes(damaged)
        assert user_cache.load("a/b") is None


@slow
def test_no_state_of_the_cache_fails_a_run(work):
    def run(cache, **options):
        (result,) = work.results("dim=3", env={"NUMBA_CACHE_DIR": cache}, **options)
        return figures(result)

    def nearly_full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    expected = run("cache")
    entries = {file: file.read_bytes() for file in work.folder.glob("cache/mdrun/kernels/*")}
    assert entries
    for file, content in entries.items():
        file.write_bytes(content[:100])
    assert run("cache") == expected
    assert all(file.stat().st_size > 100 for file in entries)
    assert run("full", preexec_fn=nearly_full) == expected
    assert run(str(work.write("file", "") / "unwritable")) == expected


def test_a_disabled_compiler_is_refused_in_a_line(work):
    (line,) = work.run(*QUICK, env={"NUMBA_DISABLE_JIT": "1"}, expect=2).stderr.splitlines()
    assert "unset NUMBA_DISABLE_JIT" in line
