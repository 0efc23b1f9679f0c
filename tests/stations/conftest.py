import pytest

import tascore


@pytest.fixture
def archive(tmp_path, monkeypatch):
    """An empty index, in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tascore.Index.create("a.tas")
