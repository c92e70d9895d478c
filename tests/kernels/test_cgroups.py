"""Quotas of CPU time and memory, read from copies of the kernel's files as containers lay them out."""

import os

import pytest

from spinscape import memory
from spinscape.kernels import cgroups
from spinscape.kernels.threads import available_threads

MIB = 1 << 20
V2 = "30 25 0:26 / {} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = "31 25 0:27 {root} {{}}/{name} rw - cgroup cgroup rw,{name}"


def version_1(root):
    return "\n".join(V1.format(root=root, name=name) for name in ("cpuset", "cpu,cpuacct", "memory"))


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def lay_out(membership, mounts, files):
        files = {f"groups/{name}": text for name, text in files.items()}
        files |= {"self/cgroup": membership, "self/mountinfo": mounts.replace("{}", str(tmp_path / "groups"))}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path / "self")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(192), raising=False)
    return lay_out


def quota_1(folder, quota):
    return {f"cpu,cpuacct/{folder}cpu.cfs_quota_us": quota, f"cpu,cpuacct/{folder}cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("membership", "mounts", "files", "threads"),
    [
        ("0::/", V2, {"cpu.max": "200000 100000"}, 2),
        ("0::/", V2, {"cpu.max": "10000 100000"}, 1),
        ("0::/", V2, {"cpu.max": "max 100000"}, 192),
        ("0::/", V2, {"cpu.max": "50000000 100000"}, 192),
        ("0::/hub/ann", V2, {"hub/cpu.max": "250000 100000", "hub/ann/cpu.max": "max 100000"}, 3),
        ("0::/hub/ann", V2, {"hub/cpu.max": "800000 100000", "hub/ann/cpu.max": "200000 50000"}, 4),
        ("0::/hub/ann", V2, {"hub/other/cpu.max": "100000 100000"}, 192),
        ("3:cpuset:/\n2:cpu,cpuacct:/docker/a\n0::/", version_1("/docker/a"), quota_1("", 200_000), 2),
        ("2:cpu,cpuacct:/hub/ann", version_1("/"), quota_1("hub/", 300_000) | quota_1("hub/ann/", -1), 3),
        ("2:cpu,cpuacct:/", version_1("/docker/a"), quota_1("", 200_000), 2),
        ("0::/", V2, {"cpu.max": "nonsense"}, 192),
        ("", "", {}, 192),
    ],
)
def test_threads_keep_to_the_tightest_quota(machine, membership, mounts, files, threads):
    machine(membership, mounts, files)
    assert available_threads() == threads


@pytest.mark.parametrize(
    ("membership", "mounts", "files"),
    [
        (
            "0::/hub/ann",
            V2,
            {
                "hub/ann/memory.max": "max",
                "hub/memory.max": 100 * MIB,
                "hub/memory.current": 90 * MIB,
                "hub/memory.stat": f"anon {70 * MIB}\nactive_file {5 * MIB}\ninactive_file {15 * MIB}",
            },
        ),
        (
            "4:memory:/ann",
            version_1("/"),
            {
                "memory/memory.limit_in_bytes": 9223372036854771712,
                "memory/ann/memory.limit_in_bytes": 100 * MIB,
                "memory/ann/memory.usage_in_bytes": 90 * MIB,
                "memory/ann/memory.stat": f"inactive_file 0\ntotal_inactive_file {20 * MIB}",
            },
        ),
        ("0::/", V2, {"memory.max": 30 * MIB}),
    ],
)
def test_free_memory_is_what_the_group_has_left(machine, membership, mounts, files):
    machine(membership, mounts, files)
    assert memory.available_memory() == 30 * MIB
