import os

import pytest

from tascore.support import work


@pytest.mark.parametrize(
    ("groups", "files", "n_threads"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/lab/job", {"lab/cpu.max": "250000 100000", "lab/job/cpu.max": "800000 100000"}, 3),
        (
            "4:cpu,cpuacct:/job\n3:memory:/",
            {"cpu,cpuacct/job/cpu.cfs_quota_us": "4000", "cpu,cpuacct/job/cpu.cfs_period_us": "1000"},
            4,
        ),
        ("4:cpu:/docker/unseen", {"cpu/cpu.cfs_quota_us": "2000", "cpu/cpu.cfs_period_us": "1000"}, 2),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, 64),
        ("", {}, 64),
    ],
)
def test_a_cpu_quota_limits_the_threads(groups, files, n_threads, tmp_path, monkeypatch):
    for name, text in {"groups": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(work, "CGROUP_LIST", tmp_path / "groups")
    monkeypatch.setattr(work, "CGROUP_ROOT", tmp_path)
    assert (work.thread_count(None), work.thread_count(9)) == (n_threads, 9)
