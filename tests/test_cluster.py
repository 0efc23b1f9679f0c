import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import dask
import numpy as np
import pytest
import soundfile
from distributed import Client, LocalCluster

import tascore
from tascore.search import cluster

from .sounds import RATE

FILES = ["monday.wav", "tuesday.wav", "spot.wav"]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # On a busy machine, a worker that was killed takes longer to start again than Dask would wait for it.
    patience = dask.config.set({"distributed.deploy.lost-worker-timeout": "600s"})
    with patience, LocalCluster(**options) as workers, Client(workers) as client:
        yield client


def die_once(marker, function, *job):
    if any(getattr(item, "name", "").endswith("tuesday.wav") for item in job) and not marker.exists():
        marker.touch()
        os._exit(1)
    return function(*job)


class Sabotaged:
    def __init__(self, executor):
        self._executor = executor

    def submit(self, function, *job):
        return self._executor.submit(die_once, Path("died").absolute(), function, *job)


def stored(index):
    snapshot = index._store.snapshot()
    return {e.name: (e, {k: a.tobytes() for k, a in arrays.items()}) for e, arrays in snapshot.stored(snapshot.places)}


def test_dask_builds_what_threads_build_though_a_worker_dies(client, index):
    index.add(FILES)
    remote = tascore.Index.create("remote.tas")
    remote.add(FILES, executor=Sabotaged(client.get_executor()))
    assert Path("died").exists()
    assert stored(remote) == stored(index)


def test_errors_and_warnings_come_back_from_workers(client, index):
    Path("cut.wav").write_bytes(Path("monday.wav").read_bytes()[:500_000])
    Path("text.wav").write_text("not audio")
    with (
        pytest.warns(tascore.AudioWarning, match="cut.wav"),
        pytest.raises(tascore.AddError, match=r"text\.wav is not"),
    ):
        index.add(["cut.wav", "text.wav"], executor=client)
    assert len(index.recordings) == 2


def test_a_broken_process_pool_is_reported_and_the_job_resumes(folder):
    index = tascore.Index.create("a.tas")
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(tascore.AddError) as caught,
    ):
        index.add(FILES, executor=Sabotaged(pool))
    assert [Path(name).name for name in caught.value.failures] == ["spot.wav", "tuesday.wav"]
    assert index.add(FILES).added == tuple(caught.value.failures)


def test_indexes_travel_cheaply_and_their_matches_join(client, index, folder):
    other = tascore.Index.create("other.tas")
    other.add("tuesday.wav")
    assert len(pickle.dumps(index)) < 500
    joined = sum(client.gather(client.map(tascore.Index.search, [other, index], clip=folder / "spot.wav")))
    index.merge(other)
    assert len(joined) == 2
    assert joined == index.search(folder / "spot.wav")
    assert joined[0].load().sample_rate == 16_000


def search_or_die(marker, function, *job):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return function(*job)


class Mortal(Sabotaged):
    def submit(self, function, *job):
        return self._executor.submit(search_or_die, Path("died").absolute(), function, *job)


@pytest.fixture
def station(folder, monkeypatch):
    """Files of 7 s, some of them held twice, in shares of about three."""
    monkeypatch.setattr(cluster, "PRINTS_PER_TASK", 500)
    monkeypatch.setattr(cluster, "CLIPS_PER_TASK", 2)
    index, tape = tascore.Index.create("station.tas"), np.tile(soundfile.read("tuesday.wav")[0], 3)
    for number, second in enumerate([*range(0, 90, 7), 35, 63]):
        began = datetime(2026, 3, 2) + timedelta(seconds=second)
        samples = tape[second * RATE :][: 7 * RATE]
        index.add(samples, sample_rate=RATE, name=f"{number:02}", start_time=began, labels={"station": "A"})
    return index


@pytest.mark.parametrize("options", [{}, {"quick": True}, {"thorough": True, "start": "2026-03-02 00:00:30"}])
def test_a_search_on_dask_equals_one_here_across_joins_though_a_worker_dies(client, station, options):
    clips = ["spot.wav", "jingle.wav", "unaired.wav"]
    matches = station.search_many(clips, executor=Mortal(client.get_executor()), **options)
    assert Path("died").exists()
    assert (len(matches), matches) == (4 if "start" in options else 6, station.search_many(clips, **options))


def test_a_search_whose_workers_are_lost_is_an_error_and_no_smaller_count(station):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(tascore.TascoreError, match="a worker failed"),
    ):
        station.search_many(["spot.wav"], executor=Mortal(pool))


def fail_once(marker, function, *job):
    if not marker.exists():
        marker.touch()
        raise OSError("The network is down")
    return function(*job)


class Unlucky:
    """Holds on to its tasks, so that the scheduler still knows them when the search is run again."""

    def __init__(self, client):
        self._client, self._tasks = client, []

    def submit(self, function, *job):
        call = fail_once, Path("failed").absolute(), function, *job
        self._tasks.append(self._client.submit(*call))
        return self._client.get_executor().submit(*call)


def test_a_search_that_failed_on_dask_is_run_again_and_not_answered_with_the_old_error(client, index):
    executor = Unlucky(client)
    with pytest.raises(tascore.TascoreError, match="network is down"):
        index.search_many(["spot.wav"], executor=executor)
    assert index.search_many(["spot.wav"], executor=executor) == index.search_many(["spot.wav"])


class Overtaken:
    """Lets a writer commit before the first task starts."""

    def __init__(self, client, write):
        self._executor, self._writes = client.get_executor(), [write]

    def submit(self, *call):
        while self._writes:
            self._writes.pop()()
        return self._executor.submit(*call)


@pytest.mark.parametrize(("added", "is_pack_deleted"), [("jingle.wav", False), (["tuesday.wav", "spot.wav"], True)])
def test_a_search_on_dask_answers_from_the_state_at_which_it_began(client, index, added, is_pack_deleted):
    expected, (pack,) = index.search_many(["spot.wav"]), index.path.glob("*.pack")
    assert index.search_many(["spot.wav"], executor=Overtaken(client, lambda: index.add(added))) == expected
    assert pack.exists() != is_pack_deleted
