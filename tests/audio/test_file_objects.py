import gzip
import io
import pickle
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import tascore
from tascore.audio import folders
from tascore.audio.source import as_source, as_sources

from ..sounds import near, starts
from .media import coded, mono, read


def in_zip(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("member", content)
    return zipfile.ZipFile(buffer).open("member")


def at_its_end(content):
    (file := io.BytesIO()).write(content)
    return file


WRAPPERS = {
    "bytes": io.BytesIO,
    "just written": at_its_end,
    "zip": in_zip,
    "gzip": lambda content: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(content, 1))),
    "unseekable": lambda content: SimpleNamespace(read=io.BytesIO(content).read),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("kind", ["wav", "mp3", "m4a"])
def test_a_file_object_reads_as_its_file_does_and_again_in_another_process(kind, wrapper, tmp_path):
    (tmp_path / "file").write_bytes(content := coded(kind, 0, 6))
    source = as_source(WRAPPERS[wrapper](content), None, "clip")
    for each in (source, source, pickle.loads(pickle.dumps(source))):
        np.testing.assert_array_equal(mono(each.blocks()), read(tmp_path / "file")[0])


def test_an_open_file_is_named_by_its_name_and_left_as_it_was(folder):
    with open("spot.wav", "rb") as clip, open("monday.wav", "rb") as recording:
        recording.seek(7)
        (match,) = tascore.find(clip, [recording])
        assert (match.clip, match.recording, round(match.start), recording.tell()) == ("spot.wav", "monday.wav", 20, 7)


def test_an_index_takes_a_file_object_with_a_name(folder):
    index = tascore.Index.create("objects.tas")
    index.add(io.BytesIO(Path("tuesday.wav").read_bytes()), name="night")
    matches = index.search(io.BytesIO(Path("spot.wav").read_bytes()))
    assert (starts(matches), matches[0].recording) == (near(5), "night")


def closed():
    (file := io.BytesIO(b"RIFF")).close()
    return file


@pytest.mark.parametrize(
    ("audio", "cause"),
    [
        (io.StringIO("Hi"), 'open it with "rb"'),
        (closed(), "audio is closed"),
        (io.BytesIO(), "audio is empty"),
        (gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(bytes(999))[:-9])), "Cannot read audio"),
        (coded("wav"), r"io\.BytesIO"),
        (b"x" * 10**6, r"io\.BytesIO"),
        ("x" * 10**6, "cannot be a path"),
        ("x" * 5000, "cannot be a path|too long"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_refused_in_one_line(audio, cause):
    with pytest.raises(tascore.TascoreError, match=cause) as caught:
        tascore.load(audio)
    assert len(str(caught.value)) < 200


def test_a_folder_keeps_its_unreadable_files_and_reports_if_it_has_none(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "full").mkdir()
    (tmp_path / "full/gone.wav").symlink_to("nowhere")
    (tmp_path / "full/notes").write_text("Hi")
    failures = {}
    sources = folders.expand(as_sources([tmp_path / "empty", tmp_path / "full"], None, "it"), failures.__setitem__)
    assert ([source.name for source in sources], list(failures)) == (
        [str(tmp_path / "full/gone.wav")],
        [str(tmp_path / "empty")],
    )
