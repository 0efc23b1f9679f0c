import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tascore

from ..catalog.study import BANK, COLA, SOAP, add, record, talk
from ..report.conftest import browser  # noqa: F401
from ..sounds import at
from .client import Client


@pytest.fixture(scope="session")
def first_index(tmp_path_factory):
    """Cola airs 5 s and 31 s after 18:00 on Monday, and soap at 18 s. On Wednesday, cola is cut short at 5 s."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("review"))
        index = tascore.Index.create(Path("tv.tas").resolve())
        record(index, talk(0), COLA, talk(1), SOAP, talk(2), COLA, talk(3))
        record(index, talk(4), COLA[: at(5)], talk(5), days=2)
    catalog = index.catalog()
    add(catalog, cola=COLA, soap=SOAP, bank=BANK)
    catalog.update(discover=False)
    for name in ("cola", "soap"):
        catalog.edit(name, seen=False)
    return index


@pytest.fixture
def index(first_index, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tascore.Index.open(shutil.copytree(first_index.path, tmp_path / "tv.tas"))


@pytest.fixture
def catalog(index):
    return index.catalog()


@pytest.fixture
def client(catalog):
    return Client(catalog)


@pytest.fixture
def served(index):
    """The command's process, and the address that it printed."""
    command = [sys.executable, "-m", "tascore", "review", "tv.tas", "--no-browser", "--port", "0", "--user", "Bea"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()
