"""What the judge measures of each pair: the rows from which the networks learn."""

import copy
from typing import NamedTuple

import numpy as np

from tascore.audio.source import as_source
from tascore.errors import AudioError
from tascore.features.encoder import encoder_for
from tascore.features.fingerprint import (
    DECIBELS_PER_LEVEL,
    PHASES,
    SILENT_DECIBELS,
    STEADY,
    STEP_SECONDS,
    PrintStream,
    Values,
)
from tascore.features.stand_in import stand_in_prints
from tascore.judge import model, rules, verdict
from tascore.judge.air import Air
from tascore.judge.clip import Clip
from tascore.judge.options import Options
from tascore.judge.query import Query

from . import pairs
from .material import RATE

OFFSET = round(pairs.MARGIN / RATE / STEP_SECONDS)
# A user's min_score brings the model pairs that are not significant, so it is shown those a little under the line too.
LEAST_STANDING = 0.7 * rules.SIGNIFICANCE
DISCOVERY_EVERY = 6
# Another bar that scores this much where it is heard is a loop that airs the same sound again.
LOOP_SCORE = 0.88


class Examples(NamedTuple):
    measures: np.ndarray
    #: Numbers of the fields of model.Answer.
    answers: np.ndarray
    recipes: np.ndarray
    is_significant: np.ndarray
    seconds: np.ndarray

    @classmethod
    def joined(cls, parts):
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def is_true(self):
        return self.answers != model.Answer._fields.index("other")


def _evidence(query, prints):
    totals = query.scorer.totals(prints, OFFSET - 4, OFFSET + 5, 0, query.n_steps)
    return verdict.examine(query, Air(prints), OFFSET - 4 + int(totals.argmax()))


def _as_discovery_knows_it(clip, samples):
    """Discovery has no audio, so its clips are made of a recording's bits."""
    words, loudness = PrintStream(clip.config).feed(samples, True)
    places = np.arange(len(clip.values.decibels)) / PHASES
    signs = (2.0 * (words[:, None] >> np.arange(32) & 1) - 1) * (loudness[:, None] > 0)
    values = np.column_stack([np.interp(places, np.arange(len(words)), band) for band in signs.T])
    nearest = loudness.take(np.rint(places).astype(int), mode="clip")
    decibels = (nearest >> 1) * DECIBELS_PER_LEVEL + SILENT_DECIBELS
    is_steady = nearest & STEADY > 0
    bits_only = copy.copy(clip)
    bits_only.values = Values(values.astype(np.float32), decibels.astype(np.float32), is_steady, is_steady)
    return bits_only


def _row(pair, evidence):
    standing = verdict.standing(evidence)
    if not evidence.parts or standing < LEAST_STANDING or not verdict.is_enough_heard(evidence, Options(min_heard=1)):
        return None
    if pair.answer == "other" and evidence.heard_score >= LOOP_SCORE:
        return None
    answer = model.Answer._fields.index(pair.answer)
    return evidence.measures(), answer, pair.recipe, standing >= rules.SIGNIFICANCE, len(pair.clip) / RATE


def examples(seed):
    """Those of one batch of pairs: on true fingerprints, and on the stand-ins of a format 1 index."""
    encoder = encoder_for(None)
    true_rows, stand_in_rows = [], []
    for number, pair in enumerate(pairs.batch(seed)):
        try:
            clip = Clip(as_source(pair.clip, RATE, "clip"), encoder.config)
        except AudioError:
            continue
        query = Query(clip)
        true_rows.append(_row(pair, _evidence(query, pair.prints)))
        if number % DISCOVERY_EVERY == 0:
            true_rows.append(_row(pair, _evidence(Query(_as_discovery_knows_it(clip, pair.clip)), pair.prints)))
        stand_ins = stand_in_prints(pair.codes, encoder, 0, len(pair.prints.words))
        stand_in_rows.append(_row(pair, _evidence(query.of_kind(True, encoder), stand_ins)))
    return [Examples(*map(np.array, zip(*filter(None, rows), strict=True))) for rows in (true_rows, stand_in_rows)]
