"""The judge's kernels in plain NumPy."""

import numpy as np

from tascore.features.fingerprint import DECIBELS_PER_LEVEL, SILENT_DECIBELS
from tascore.judge import rules

from .. import naive

RANK_EDGES = np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1])
QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]


def top_share(keys, weights, totals, share):
    """The key that this share of the weight reaches, in half decibels from the greatest, and that share's total."""
    bins = np.floor(2 * (keys.max() - keys) + np.float32(0.5)).astype(int).clip(0, 511)
    weight, total = (np.cumsum([0, *np.bincount(bins, column)]) for column in (weights, totals))
    wanted = share * weight[-1]
    if wanted <= 0:
        return keys.max(), 0
    number = min(np.searchsorted(weight[1:], wanted), bins.max())
    inside = (wanted - weight[number]) / (weight[number + 1] - weight[number])
    return keys.max() - np.float32(number / 2), total[number] + inside * (total[number + 1] - total[number])


def gain(excess, totals):
    return top_share(excess, totals * totals.clip(0), totals, 0.5)[0]


def unmasked_shares(louder):
    return np.exp2((2.5 - louder) / 6).clip(rules.LEAST_UNMASKED, 1)


def excess_of(query, prints, frames, steps):
    levels = np.pad(prints.loudness, 1).take(frames + 1, mode="clip") >> 1
    return levels * DECIBELS_PER_LEVEL + SILENT_DECIBELS - query.decibels.take(steps, mode="clip")


def _baselines(query, words, path):
    signs = 2 * naive.bits_of(words.take(path.frames, mode="clip")) - 1
    return (signs @ query.values.mean(axis=0)) * (path.totals != 0)


def weigh(query, words, path):
    is_inside = path.weights > 0
    score = np.clip(path.totals[is_inside].sum() / max(query.weight, path.weights.sum()), 0, 1)
    above = path.totals - _baselines(query, words, path)
    variances = query.chance.variances.take(path.steps, mode="clip")

    def deviations(shares):
        typical = shares @ shares / max(shares.sum(), 1)
        return shares @ above / np.sqrt(max(shares**2 @ variances + typical**2 * query.least_variance, 1))

    ways = [1.0 * (path.is_heard & is_inside), 1.0 * is_inside]
    if score < rules.SURE_SCORE:
        least = top_share(path.excess, is_inside, path.totals, 0.9)[0]
        ways.append(is_inside * unmasked_shares(path.excess - least))
    return score, max(0, *map(deviations, ways))


def _heard_and_unheard(query, words, path):
    heard, unheard = (path.weights > 0) & path.is_heard, (path.weights > 0) & ~path.is_heard
    weight, missed, per_frame = path.weights[heard].sum(), path.weights[unheard].sum(), 4 * query.weight_per_step
    baselines = _baselines(query, words, path)
    variances, decibels = (column.take(path.steps, mode="clip") for column in (query.chance.variances, query.decibels))
    left = (path.totals - baselines)[unheard].sum()
    return [
        path.totals[heard].sum() / weight,
        baselines[heard].sum() / weight,
        np.log(weight / per_frame),
        np.log(query.n_sounding),
        per_frame / (127 * 32),
        np.log(1 + variances[heard].sum() / weight),
        missed / (missed + weight),
        left / (missed + 5 * per_frame),
        np.arcsinh(left / np.sqrt(variances[unheard].sum() + query.least_variance + 1)),
        np.arcsinh(np.average(decibels, weights=path.weights) - np.average(decibels, weights=path.weights * heard)),
    ]


def _by_band_and_strength(values, signs):
    products, sizes = values * signs, np.abs(values * signs)

    def score(chosen):
        return (products * chosen).sum() / (1 + (sizes * chosen).sum())

    bands = np.arange(32)
    ranks = np.argsort(np.argsort([score(bands == band) for band in bands], kind="stable"))
    chosen = [sizes < 48, sizes >= 96, *(bands // 4 == k for k in range(8)), *(ranks // 8 == k for k in range(4))]
    return list(map(score, chosen))


def _moments(ours, theirs, weights):
    (our_variance, shared), (_, their_variance) = np.cov(ours, theirs, ddof=0, aweights=weights) + np.eye(2)
    correlation = shared / np.sqrt(our_variance * their_variance)
    return [*np.log([our_variance, their_variance]), correlation, np.log(our_variance + their_variance - 2 * shared)]


def measures(evidence):
    """Of an alignment whose frames are all free."""
    query, words, path = evidence.query, evidence.air.prints.words, evidence.path
    columns = path.frames, path.steps, path.totals, path.weights, path.excess
    frames, steps, totals, weights, excess = (column[path.is_heard & (path.weights > 0)] for column in columns)
    excess = (excess - gain(excess, totals)).clip(-30, 30)
    ours = query.decibels[steps]
    signs = (2 * naive.bits_of(words.take(frames, mode="clip")) - 1) * (totals != 0)[:, None]

    def averaged(sums, reach):
        near = np.abs(np.arange(len(steps))[:, None] - np.arange(len(steps))) <= reach
        return (near @ sums).astype(np.float32) / (near @ weights).astype(np.float32)

    def quantiles(keys, spacing):
        return np.array([top_share(keys, weights, totals, share)[0] for share in QUANTILES[::spacing]])

    def by_rank(*all_keys):
        reached = [[top_share(keys, weights, totals, edge)[1] for edge in RANK_EDGES] for keys in all_keys]
        return list((np.diff(reached) / np.diff(RANK_EDGES) / weights.sum()).ravel())

    found = [np.log(1 + evidence.significance), np.arcsinh(evidence.cost * 4 * query.weight_per_step / weights.sum())]
    found += _heard_and_unheard(query, words, path)
    found += by_rank(ours, ours + excess, excess)
    found += _by_band_and_strength(query.values[steps], signs)
    padded = np.pad(query.values, ((8, 8), (0, 0)))
    found += [(padded[steps + 8 + lag] * signs).sum() / weights.sum() for lag in (-8, -4, 4, 8)]
    found += [*quantiles(averaged(50 * totals, 5), 1) / 50, *quantiles(averaged(50 * totals, 20), 4) / 50]
    moving_gain = averaged((excess * weights.astype(np.float32)).astype(int), 12)
    found += [*quantiles(excess, 1), *quantiles(excess - moving_gain, 2)]
    earlier = (np.arange(len(steps)) - 2).clip(0)
    theirs = ours + excess
    found += _moments(ours, theirs, weights)
    found += _moments(ours - ours[earlier], theirs - theirs[earlier], np.minimum(weights, weights[earlier]))
    found += by_rank(2 * (ours - ours[earlier]), 2 * (theirs - theirs[earlier]), weights / 32)
    return np.array(found)
