"""Limits are read from made copies of /proc and /sys/fs/cgroup, and from real child processes."""

import os
import subprocess
import sys

import pytest

from asmc_bridge.compiled import cache_folders
from asmc_bridge.machine import resources as machine

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's limits")

VERSION_2 = "0::/job/step", "30 1 0:26 / {}/v2 rw shared:4 - cgroup2 cgroup2 rw"
VERSION_1 = (
    "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n0::/",
    "31 1 0:27 /docker/abc {0}/cpu ro - cgroup cgroup rw,cpu,cpuacct\n"
    "32 1 0:28 /docker/abc {0}/memory ro - cgroup cgroup rw,memory",
)


@pytest.mark.parametrize(
    ("groups", "files", "cores", "free"),
    [
        (VERSION_2, {"v2/job/cpu.max": "max 100000", "v2/job/memory.max": "max"}, 16, 8 << 30),
        (
            VERSION_2,
            {
                "v2/job/cpu.max": "250000 100000",
                "v2/job/step/cpu.max": "max 100000",
                "v2/job/memory.max": 2 << 30,
                "v2/job/step/memory.max": 3 << 30,
                "v2/job/memory.stat": f"inactive_anon 7\nanon {5 << 20}\nfile {1 << 30}",
            },
            3,
            (2 << 30) - (5 << 20),
        ),
        (
            VERSION_1,
            {
                "cpu/cpu.cfs_quota_us": 50_000,
                "cpu/cpu.cfs_period_us": 100_000,
                "memory/memory.limit_in_bytes": 1 << 30,
            },
            1,
            (1 << 30) - (1 << 20),
        ),
        (
            VERSION_1,
            {
                "cpu/cpu.cfs_quota_us": -1,
                "cpu/cpu.cfs_period_us": 100_000,
                "memory/memory.limit_in_bytes": 9223372036854771712,
            },
            16,
            8 << 30,
        ),
    ],
)
def test_control_groups(tmp_path, monkeypatch, groups, files, cores, free):
    files = files | {
        "self/cgroup": groups[0],
        "self/mountinfo": groups[1].format(tmp_path),
        "self/status": "VmSize:\t9000 kB\nRssAnon:\t1024 kB",
        "meminfo": f"MemTotal: {16 << 20} kB\nMemAvailable: {8 << 20} kB",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(machine, "_PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert (machine.available_cores(), machine.least_room().free) == (cores, free)


@linux_only
def test_affinity_and_address_space():
    code = (
        "import os, resource; from asmc_bridge.machine import resources as machine;"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "resource.setrlimit(resource.RLIMIT_AS, (200_000_000,) * 2);"
        "room = machine.least_room(); print(machine.available_cores(), room.free, room.limit)"
    )
    cores, free, limit = subprocess.check_output([sys.executable, "-c", code], text=True).split(
        maxsplit=2
    )
    assert (cores, "ulimit -v" in limit) == ("1", True)
    assert 100e6 < int(free) < 200e6


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_folders.tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"asmc-bridge-{os.getuid()}"


@linux_only
def test_compiled_code_is_cached_when_its_folder_cannot_be_written(temporary, monkeypatch):
    from asmc_bridge.compiled.jit import compiled

    def double(x):
        return 2 * x

    monkeypatch.setenv("NUMBA_CACHE_DIR", __file__)  # not even root can make a folder in a file
    first, second = compiled(double), compiled(double)
    assert (first(2), second(3)) == (4, 6)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)
    assert temporary.stat().st_mode & 0o777 == 0o700


@linux_only
@pytest.mark.parametrize("fault", ["open to others", "a link", "another user's"])
def test_a_temporary_folder_that_is_not_private_is_not_used(temporary, monkeypatch, fault):
    usual = temporary.parent / "usual" / "code"
    if fault == "a link":
        temporary.symlink_to(temporary.parent)
    elif fault == "open to others":
        temporary.mkdir()
        temporary.chmod(0o777)
    else:
        stranger = os.getuid() + 1
        monkeypatch.setattr(os, "getuid", lambda: stranger)
    assert list(cache_folders.with_fallback(usual, writing=True)) == [usual]
