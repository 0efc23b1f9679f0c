import doctest
import inspect
import warnings

import numpy as np
import pytest
import soundfile

import tascore

PUBLIC = {name: getattr(tascore, name) for name in tascore.__all__}
for prefix in ("demo", "plot", "report"):
    module = PUBLIC.pop(prefix)
    PUBLIC |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
EXAMPLES = [
    test
    for name, value in PUBLIC.items()
    for test in doctest.DocTestFinder().find(value, name, inspect.getmodule(value), globs={})
    if test.examples
]


def test_every_public_name_has_an_example():
    assert set(PUBLIC) <= {test.name for test in EXAMPLES}


@pytest.mark.parametrize("test", EXAMPLES, ids=lambda test: test.name)
def test_the_examples_print_what_they_show(test, index):
    test.globs.update(tascore=tascore, np=np, soundfile=soundfile, index=index)
    with warnings.catch_warnings():
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0
