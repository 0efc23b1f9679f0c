"""The settings of an index, with their units."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from .errors import SettingError
from .support import checks

SEGMENTATIONS = ("equal", "optimal", "local", "coarse-to-fine")
# Keeps a count within int16 and a squared distance, at most 2 * window², within int32.
MAX_WINDOW_FRAMES = 30_000
MAX_BLOCK_FRAMES = 1_000_000
# The analysis rate is at least this many times the centre of the highest band.
MIN_RATE_RATIO = 2.4


@dataclass(frozen=True, kw_only=True)
class Config:
    """How audio becomes codewords, and codewords an index.

    The defaults suit broadcasts. Indexes merge only when their settings are equal. A value out of range raises
    :class:`SettingError`.

    >>> tascore.Config(window=5.0).window
    5.0
    """

    #: ``"robust"`` removes the channel's colour and the level from each band. ``"paper"`` only scales the
    #: bands of a frame to unit length.
    features: str = "robust"
    #: Number of band-pass filters, 3 to 64, evenly spaced in log frequency.
    n_bands: int = 16
    #: Centre of the lowest band, in Hz.
    min_frequency: float = 220.0
    #: Centre of the highest band, in Hz.
    max_frequency: float = 3300.0
    #: Each filter's centre frequency over its bandwidth.
    q_factor: float = 10.0
    #: Seconds from one frame to the next, 0.002 to 0.05.
    hop: float = 0.01
    #: Seconds of audio in a frame, rounded to whole hops.
    frame_length: float = 0.06
    #: Size of the codebook, 16 to 256. Codeword 0 stands for silence.
    n_codewords: int = 128
    #: Seconds of audio in a histogram. Shorter clips are searched thoroughly.
    window: float = 10.0
    #: Seconds in a segment, before its boundaries move.
    segment: float = 40.0
    #: Share of a segment's variance that its KL basis keeps.
    contribution: float = 0.9
    #: Frames that share one stored representative.
    block: int = 50
    #: How boundaries are placed; see :meth:`PiecewiseTrajectory.fit`.
    segmentation: str = "coarse-to-fine"
    #: Frames that a boundary may move either way.
    max_shift: int = 200

    def __post_init__(self) -> None:
        checks.choice("features", self.features, ("robust", "paper"))
        checks.choice("segmentation", self.segmentation, SEGMENTATIONS)
        checks.integer("n_bands", self.n_bands, 3, 64)
        checks.integer("n_codewords", self.n_codewords, 16, 256)
        checks.integer("block", self.block, 1, MAX_BLOCK_FRAMES)
        checks.integer("max_shift", self.max_shift, 0, 1_000_000)
        checks.number("min_frequency", self.min_frequency, 20, 20_000)
        checks.number("max_frequency", self.max_frequency, self.min_frequency, 40_000, above=True)
        checks.number("q_factor", self.q_factor, 1, 50)
        checks.number("hop", self.hop, 0.002, 0.05)
        checks.number("frame_length", self.frame_length, self.hop, 0.25)
        checks.number("window", self.window, 0.5, MAX_WINDOW_FRAMES * self.hop)
        checks.number("segment", self.segment, 1, 86_400)
        checks.number("contribution", self.contribution, 0, 1, above=True)
        for name, value in vars(self).items():
            # NumPy scalars would not survive the trip to the index's manifest.
            object.__setattr__(self, name, type(getattr(Config, name))(value))

    @classmethod
    def paper(cls) -> Config:
        """The settings of the paper's experiments, whose histogram threshold is 85.

        They suit clean copies only: an equaliser or a phone line changes these features.

        >>> tascore.Config.paper().n_bands
        7
        """
        return cls(
            features="paper",
            n_bands=7,
            min_frequency=200.0,
            max_frequency=4000.0,
            window=15.0,
            segment=72.0,
            max_shift=500,
        )


def settle(config: Config | None) -> Config:
    if config is None:
        return Config()
    checks.instance("config", config, Config)
    return config


def to_frames(seconds: float, config: Config) -> int:
    return round(seconds / config.hop)


def hop_samples(config: Config) -> int:
    """A hop is a whole number of samples at the analysis rate, so that times never drift."""
    return 8 * math.ceil(MIN_RATE_RATIO * config.max_frequency * config.hop / 8 - 1e-9)


def analysis_rate(config: Config) -> float:
    return hop_samples(config) / config.hop


def require_equal(ours: Config, theirs: Config, action: str) -> None:
    differences = []
    for field in fields(Config):
        here = getattr(ours, field.name)
        there = getattr(theirs, field.name)
        if here != there:
            differences.append(f"{field.name} is {here!r} here and {there!r} there")
    if differences:
        raise SettingError(f"Cannot {action}: {'; '.join(differences)}.")
