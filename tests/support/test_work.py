import os
import threading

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


def numbers_with_their_threads(made, n):
    for number in range(n):
        made[number].set()
        yield number, threading.get_ident()
    raise OSError("The disk is gone")


def test_an_idle_thread_reads_ahead_and_hands_over_every_item_in_order_and_then_the_error():
    made, taken = [threading.Event() for _ in range(50)], []

    def consume():
        for number, thread in work.read_ahead(numbers_with_their_threads(made, 50)):
            taken.append((number, thread == threading.get_ident()))
            if number < 49:
                made[number + 1].wait(0.2)

    with work.thread_pool(2) as pool, pytest.raises(OSError, match="disk is gone"):
        pool.submit(consume).result()
    numbers, is_own_thread = zip(*taken, strict=True)
    assert numbers == tuple(range(50))
    assert not all(is_own_thread)


def test_a_pool_of_one_thread_reads_nothing_ahead():
    def consume():
        return set(work.read_ahead(threading.get_ident() for _ in range(50))) == {threading.get_ident()}

    with work.thread_pool(1) as pool:
        assert pool.submit(consume).result()
