import os

import pytest
import soundfile

from ..sounds import RATE
from .live import SPOT


@pytest.fixture
def beside_the_spot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("spot.wav", SPOT, RATE)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
