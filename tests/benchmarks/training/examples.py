"""What the judge measures of each pair: the rows from which the networks learn."""

from typing import NamedTuple

import numpy as np

from tascore.audio.source import as_source
from tascore.errors import AudioError
from tascore.features.encoder import encoder_for
from tascore.features.fingerprint import STEP_SECONDS
from tascore.features.stand_in import stand_in_prints
from tascore.judge import model, rules, verdict
from tascore.judge.clip import Clip
from tascore.judge.options import Options
from tascore.judge.path import Air
from tascore.judge.query import Query

from . import pairs
from .material import RATE

OFFSET = round(pairs.MARGIN / RATE / STEP_SECONDS)
# A user's min_score brings the model pairs that are not significant, so it is shown those a little under the line too.
LEAST_STANDING = 0.7 * rules.SIGNIFICANCE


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


def _row(pair, evidence):
    standing = verdict.standing(evidence)
    if not evidence.parts or standing < LEAST_STANDING or not verdict.is_enough_heard(evidence, Options(min_heard=1)):
        return None
    answer = model.Answer._fields.index(pair.answer)
    return evidence.measures(), answer, pair.recipe, standing >= rules.SIGNIFICANCE, len(pair.clip) / RATE


def examples(seed):
    """Those of one batch of pairs: on true fingerprints, and on the stand-ins of a format 1 index."""
    encoder = encoder_for(None)
    true_rows, stand_in_rows = [], []
    for pair in pairs.batch(seed):
        try:
            clip = Clip(as_source(pair.clip, RATE, "clip"), encoder.config)
        except AudioError:
            continue
        query = Query(clip)
        true_rows.append(_row(pair, _evidence(query, pair.prints)))
        stand_ins = stand_in_prints(pair.codes, encoder, 0, len(pair.prints.words))
        stand_in_rows.append(_row(pair, _evidence(query.of_kind(True, encoder), stand_ins)))
    return [Examples(*map(np.array, zip(*filter(None, rows), strict=True))) for rows in (true_rows, stand_in_rows)]
