import pytest

import tascore

from .study import BANK, COLA, SOAP, add, record, talk


@pytest.fixture
def index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tascore.Index.create("tv.tas")


@pytest.fixture
def catalog(index):
    """On Monday, cola airs 5 s and 31 s after 18:00, and soap at 18 s. The bank's spot never does."""
    record(index, talk(0), COLA, talk(1), SOAP, talk(2), COLA, talk(3))
    catalog = index.catalog()
    add(catalog, cola=COLA, soap=SOAP, bank=BANK)
    catalog.update(discover=False)
    return catalog
