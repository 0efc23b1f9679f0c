import errno
import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import tascore
from tascore.support import output

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "report.html").write_bytes(b"old")
    return tmp_path / "report.html"


def write(path, content=b"new"):
    with output.whole_file(path) as file:
        file.write(content)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with output.whole_file(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_bytes() == b"old"
    assert contents(old.parent) == {"report.html": b"new"}


@pytest.mark.parametrize("name", ["report.html", "other.html"])
def test_a_full_disk_leaves_the_old_file_and_no_part_of_a_new_one(old, monkeypatch, name):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(tascore.TascoreError, match=f"{name}: No space left"):
        write(old.parent / name)
    assert contents(old.parent) == {"report.html": b"old"}


def test_ctrl_c_leaves_the_old_file_and_no_draft(old):
    with pytest.raises(KeyboardInterrupt), output.whole_file(old):
        raise KeyboardInterrupt
    assert contents(old.parent) == {"report.html": b"old"}


def test_a_missing_folder_is_named_by_the_path_that_was_given(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"Cannot write .*nowhere.report\.html"):
        write(tmp_path / "nowhere" / "report.html")


@posix_only
def test_a_link_and_the_permissions_outlive_the_file(old):
    old.chmod(0o640)
    link = old.with_name("latest.html")
    link.symlink_to(old)
    write(link)
    assert link.is_symlink()
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", 0o640)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(pipe.read_bytes)
        write(pipe)
    assert received.result() == b"new"
    assert pipe.is_fifo()


def test_a_replace_that_a_reader_blocks_is_retried_but_not_for_ever(old, monkeypatch):
    refusals, replace = [PermissionError] * 3, os.replace

    def as_on_windows(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", as_on_windows)
    write(old)
    refusals += [PermissionError] * 999
    monkeypatch.setattr(output, "REPLACE_TIMEOUT_SECONDS", 0.05)
    with pytest.raises(PermissionError):
        write(old, b"newer")
    assert contents(old.parent) == {"report.html": b"new"}
