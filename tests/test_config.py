import numpy as np
import pytest

import tascore


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("hop", 0),
        ("hop", float("nan")),
        ("hop", "0.01"),
        ("n_bands", 2.5),
        ("n_bands", True),
        ("n_codewords", 257),
        ("max_frequency", 100),
        ("window", float("inf")),
        ("contribution", 0),
        ("block", 0),
        ("segmentation", "best"),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(tascore.SettingError, match=name):
        tascore.Config(**{name: value})


def test_numpy_settings_survive_the_disk(tmp_path):
    config = tascore.Config(window=np.float32(5), block=np.int64(20))
    tascore.Index.create(tmp_path / "a.tas", config)
    assert tascore.Index.open(tmp_path / "a.tas").config == config
