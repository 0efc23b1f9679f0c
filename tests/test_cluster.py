import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import tascore
from tascore.storage import ingest

FILES = ["monday.wav", "tuesday.wav", "spot.wav"]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def die_once(marker, *job):
    if job[0].name.endswith("tuesday.wav") and not marker.exists():
        marker.touch()
        os._exit(1)
    return ingest.build(*job)


class Sabotaged:
    def __init__(self, executor):
        self._executor = executor

    def submit(self, _, *job):
        return self._executor.submit(die_once, Path("died").absolute(), *job)


def stored(index):
    snapshot = index._store.snapshot()
    return {e.name: (e, [a.tobytes() for a in arrays.values()]) for e, arrays in snapshot.stored(snapshot.places)}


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
