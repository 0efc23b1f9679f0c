"""Fixtures for the tests, and the files that the docstrings' examples speak of."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import hypothesis
import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile

import tascore
from tascore.support import _cpu

from . import sounds
from .benchmarks import sources

plt.switch_backend("agg")
# A shell starts background jobs with Ctrl-C ignored, which the tests that send it would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(params=_cpu.available())
def instruction_set(request):
    before = _cpu.current()
    _cpu.use(request.param)
    yield request.param
    _cpu.use(before)


@pytest.fixture(scope="session")
def example_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    files = {
        "spot": sounds.spot(),
        "jingle": sounds.spot()[: sounds.at(5)],
        "unaired": sounds.spot(9),
        "monday": sounds.join(sounds.programme(1), sounds.spot(), sounds.programme(2, 25)),
        "tuesday": sounds.join(sounds.programme(3, 5), sounds.spot(), sounds.programme(4, 10)),
    }
    for name, samples in files.items():
        soundfile.write(folder / f"{name}.wav", samples, sounds.RATE)
    return folder


@pytest.fixture
def folder(example_files, tmp_path, monkeypatch):
    """Work beside spot.wav, which airs 20 s into monday.wav and 5 s into tuesday.wav."""
    monkeypatch.chdir(shutil.copytree(example_files, tmp_path / "work"))
    yield Path.cwd()
    plt.close("all")


@pytest.fixture
def index(folder):
    index = tascore.Index.create("tv.tas")
    index.add("monday.wav")
    return index


@pytest.fixture(scope="session")
def real_speech():
    """Twenty-five minutes of English prompts from the Asterisk project, fetched from Debian."""
    try:
        paths = sources.prompts(sources.VOICES[0])
    except (FileNotFoundError, subprocess.CalledProcessError):
        if os.environ.get("CI"):
            raise
        pytest.skip("real audio needs `apt-get download`, after `apt-get update`")
    return [sources.decode(path) for path in paths]


@pytest.fixture(scope="session")
def real_codes(real_speech):
    return tascore.encode(np.concatenate(real_speech), sample_rate=sources.RATE, config=tascore.Config.paper())
