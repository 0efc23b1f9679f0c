import pytest

import tascore

from ..sounds import RATE

both_routes = pytest.mark.parametrize("thorough", [False, True])


@pytest.fixture
def indexed(tmp_path_factory):
    def build(samples, config=None):
        index = tascore.Index.create(tmp_path_factory.mktemp("index"), config)
        index.add(samples if isinstance(samples, dict) else {"air": samples}, sample_rate=RATE)
        return index

    return build


@pytest.fixture
def search(indexed):
    def run(clip, recording, config=None, **options):
        return indexed(recording, config).search(clip, sample_rate=RATE, **options)

    return run
