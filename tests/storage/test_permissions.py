"""An index on a lab's shared machine."""

import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import tascore

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
LAB, ANN, BOB = 54_000, 54_001, 54_002
# All is imported and tried once as root, since the others may not be able to read this Python.
AS_USERS = f"""
import os, tascore
tascore.Index.create("warm.tas").add("monday.wav")
tascore.Index.open("warm.tas").search("spot.wav")

def act(user, umask, recording):
    os.seteuid(0), os.setgroups([{LAB}]), os.setegid(user), os.seteuid(user), os.umask(umask)
    index = tascore.Index.open("shared.tas", create=True)
    index.add(recording)
    print(len(index.search("spot.wav")))

act({ANN}, 0o022, "monday.wav")
act({BOB}, 0o077, "tuesday.wav")
act({ANN}, 0o077, "spot.wav")
"""


@pytest.fixture
def umask():
    before = os.umask(0o022)
    yield os.umask
    os.umask(before)


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="only root can act as two users")
@pytest.mark.parametrize("mode", [0o770, 0o2775])
def test_two_users_of_one_group_both_add_and_search(example_files, mode):
    with tempfile.TemporaryDirectory() as name:
        shutil.copytree(example_files, name, dirs_exist_ok=True)
        os.chmod(name, 0o755)
        (shared := Path(name, "shared.tas")).mkdir()
        os.chown(shared, 0, LAB)
        shared.chmod(mode)
        assert subprocess.check_output([sys.executable, "-c", AS_USERS], cwd=name, text=True).split() == ["1", "2", "3"]


@posix_only
@pytest.mark.parametrize(("first", "later", "mode"), [(0o022, 0o077, 0o644), (0o077, 0o022, 0o600)])
def test_new_files_keep_the_permissions_of_the_index(folder, umask, first, later, mode):
    umask(first)
    index = tascore.Index.create("own.tas")
    umask(later)
    index.add("monday.wav")
    assert {stat.S_IMODE(path.stat().st_mode) for path in index.path.iterdir()} == {mode}
