import errno
import itertools
import multiprocessing
import os
import signal
import struct
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import tascore
from tascore.storage import disk, header, manifest, pack

from .. import sounds
from ..sounds import RATE, near, starts

STORAGE = str(Path(disk.__file__).parent)


def add(index, name):
    index.add(sounds.spot(0, 11), sample_rate=RATE, name=name, n_threads=1)


def write_until_killed(path, prefix, n_lines, acknowledgements):
    """Add and remove until the storage code has run ``n_lines`` lines, then die as by ``kill -9``."""
    counter = itertools.count()

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(STORAGE):
            return None
        if next(counter) == n_lines:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    index = tascore.Index.open(path)
    sys.settrace(trace)
    for number in itertools.count():
        for name in (f"{prefix}-{number}", "doomed"):
            add(index, name)
        acknowledgements.send(f"{prefix}-{number}")
        index.remove("doomed")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cheap fork")
def test_a_hundred_kills_lose_nothing_acknowledged(tmp_path):
    context, acknowledged = multiprocessing.get_context("forkserver"), set()
    context.set_forkserver_preload([__name__, "tascore.index"])
    index = tascore.Index.create(tmp_path / "a.tas")
    for kill, share in enumerate(np.random.default_rng(0).random(100)):
        # About two rounds of the writer's loop, which lengthens as the index grows.
        n_lines = int(share * (13_000 + 700 * len(acknowledged)))
        receiver, sender = context.Pipe(duplex=False)
        writer = context.Process(target=write_until_killed, args=(index.path, kill, n_lines, sender))
        writer.start()
        writer.join()
        assert writer.exitcode == -signal.SIGKILL
        while receiver.poll():
            acknowledged.add(receiver.recv())
        reopened = tascore.Index.open(index.path)
        reopened.verify()
        assert acknowledged <= {match.recording for match in reopened.search(sounds.spot(0, 11), sample_rate=RATE)}
    assert len(acknowledged) > 20
    add(index, "last")
    assert len(list(index.path.iterdir())) == 2 + len(index._store.snapshot().packs)


@pytest.mark.parametrize("n_syncs", range(3))
def test_a_full_disk_leaves_the_index_as_it_was(index, monkeypatch, n_syncs):
    before, counter = set(os.listdir(index.path)), itertools.count()

    def sync(_):
        if next(counter) >= n_syncs:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(tascore.TascoreError, match="No space left") as caught:
            index.add("tuesday.wav")
    assert caught.value.errno == errno.ENOSPC
    assert set(os.listdir(index.path)) == before
    assert starts(tascore.Index.open(index.path).search("spot.wav")) == near(20)


def test_the_next_commit_deletes_the_drafts_of_a_writer_that_died(index):
    drafts = [index.path / name for name in ("manifest.new", "0123456789abcdef.pack.new")]
    for draft in drafts:
        draft.write_bytes(b"half")
    index.add("tuesday.wav")
    assert not any(draft.exists() for draft in drafts)
    index.verify()


def test_writers_take_turns_while_readers_go_on(index):
    def write(prefix):
        for number in range(12):
            add(tascore.Index.open(index.path), f"{prefix}{number}")

    with ThreadPoolExecutor(2) as pool:
        writers = [pool.submit(write, prefix) for prefix in "ab"]
        while not all(writer.done() for writer in writers):
            for reader in (index, tascore.Index.open(index.path)):
                assert starts(reader.search("spot.wav", recordings="monday.wav")) == near(20)
    assert [writer.result() for writer in writers] == [None, None]
    assert len(index.recordings) == 25


def test_a_writer_that_waits_too_long_is_told_why(index, monkeypatch):
    monkeypatch.setattr(disk, "LOCK_TIMEOUT_SECONDS", 0.1)
    with disk.write_lock(index.path), pytest.raises(TimeoutError, match="Another writer"):
        index.remove("monday.wav")


def files_of(index):
    return {path: path.read_bytes() for path in (index.path / "manifest", *index.path.glob("*.pack"))}


def test_two_thousand_corruptions_are_all_caught_and_none_gives_a_wrong_result(index):
    index.add(np.tile(sounds.programme(), 30), sample_rate=RATE, name="long")
    rng, files, expected = np.random.default_rng(0), list(files_of(index).items()), index.search("spot.wav")
    for turn in range(2000):
        path, whole = files[rng.integers(len(files))]
        at = rng.integers(rng.choice([30, 400, len(whole)]))
        changed = whole[:at] + bytes([whole[at] ^ rng.integers(1, 256)]) + whole[at + 1 :]
        path.write_bytes([changed, changed, whole[:at], whole + rng.bytes(at + 1)][rng.integers(4)])
        with pytest.raises(tascore.IndexFormatError):
            index.verify()
        # A search checks only what it reads, so it may also give the right result.
        with suppress(tascore.IndexFormatError):
            assert tascore.Index.open(index.path).search("spot.wav", quick=turn % 2) == expected
        path.write_bytes(whole)
    index.verify()


def test_nonsense_under_valid_checksums_cannot_crash_a_kernel(index):
    rng, n_searched = np.random.default_rng(0), 0
    (manifest_path, listing), (pack_path, whole) = files_of(index).items()
    description, header_size = (
        header.unframe(manifest.MAGIC, listing, manifest_path)[0],
        header.unframe(pack.MAGIC, whole, pack_path)[1],
    )
    for _ in range(200):
        content = np.frombuffer(whole[: -4 * (len(whole) // pack.PAGE_BYTES + 1)], np.uint8).copy()
        places = rng.integers(header_size, len(content), rng.choice([3, 300]))
        content[places] = rng.choice([0, 127, 128, 255], len(places))
        pack_path.write_bytes(content := b"".join(pack._with_page_checksums([content])))
        description["packs"][0]["checksum"] = zlib.crc32(content)
        manifest_path.write_bytes(header.frame(manifest.MAGIC, description))
        try:
            for options in ({}, {"quick": True}, {"thorough": True}, {"histogram_threshold": 500}):
                n_searched += len(tascore.Index.open(index.path).search("spot.wav", **options))
        except tascore.IndexFormatError:
            continue
    assert n_searched > 100


def test_a_pack_that_is_cut_or_lost_under_an_open_index_gives_an_error(index):
    index.search("spot.wav")
    os.truncate(path := next(index.path.glob("*.pack")), 10)
    with pytest.raises(tascore.IndexFormatError, match="10 bytes"):
        index.search("spot.wav")
    path.unlink()
    with pytest.raises(tascore.IndexFormatError, match="missing"):
        tascore.Index.open(index.path)


def test_a_newer_format_asks_for_an_upgrade(index):
    content = (index.path / "manifest").read_bytes()
    (index.path / "manifest").write_bytes(content[:8] + struct.pack("<I", header.FORMAT_VERSION + 1) + content[12:])
    with pytest.raises(tascore.IndexFormatError, match="upgrade"):
        tascore.Index.open(index.path)
