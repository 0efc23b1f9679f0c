"""A small network that tells a clip's own sound from other sound that shares material with it.

``python -m tests.benchmarks.training`` makes its weights.
"""

from __future__ import annotations

import functools
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._network import LoadedNetwork

Floats = NDArray[np.float32]


class Answer(NamedTuple):
    """The probability of each explanation. They add up to 1."""

    #: It is the clip, and any difference comes from a channel, a room or noise.
    copy: float
    #: It is the clip, with a voice or music added on air.
    covered: float
    #: It is the clip's quieter layer alone.
    background: float
    #: It is another spot on the same music, another take of the same words, or another bar of the tune.
    other: float


class Network(NamedTuple):
    """One hidden layer. Each measure is first held within the range that training saw."""

    lowest: Floats
    highest: Floats
    centre: Floats
    scale: Floats
    hidden_weights: Floats
    hidden_biases: Floats
    output_weights: Floats
    output_biases: Floats

    def inputs(self, measures: Floats) -> Floats:
        return (np.minimum(np.maximum(measures, self.lowest), self.highest) - self.centre) * self.scale

    def hidden(self, inputs: Floats) -> Floats:
        return np.tanh(inputs @ self.hidden_weights + self.hidden_biases)

    def log_odds(self, hidden: Floats) -> Floats:
        return hidden @ self.output_weights + self.output_biases


def file_name(is_stand_in: bool) -> str:
    """A format 1 recording has no loudness, and other bits, so it has a network of its own."""
    return "stand_in_model.npz" if is_stand_in else "model.npz"


def network(is_stand_in: bool) -> Network:
    with (files(__package__) / file_name(is_stand_in)).open("rb") as file, np.load(file) as arrays:
        return Network(**{name: np.ascontiguousarray(array, np.float32) for name, array in arrays.items()})


@functools.cache
def _loaded(is_stand_in: bool) -> LoadedNetwork:
    return LoadedNetwork(network(is_stand_in))


def answer(measures: Floats, is_stand_in: bool) -> Answer:
    return Answer(*_loaded(is_stand_in).probabilities(measures))
