"""The formulas, slowly and plainly. Every kernel is tested against its twin here."""

import itertools

import numpy as np
from scipy import signal


def histograms(codes, window, n_codewords):
    counts = np.cumsum(np.eye(n_codewords, dtype=np.int64)[np.asarray(codes, int)], axis=0)
    counts = np.concatenate([np.zeros((1, n_codewords), np.int64), counts])
    return counts[window:] - counts[: max(len(counts) - window, 0)]


def distances(codes, query, n_codewords):
    excess = histograms(codes, len(query), n_codewords) - np.bincount(query, minlength=n_codewords)
    return np.sqrt((excess**2).sum(axis=1))


def count_active_comparisons(all_distances, threshold):
    position = count = 0
    while position < len(all_distances):
        count += 1
        position += max(1, int(np.ceil((all_distances[position] - threshold) / np.sqrt(2) - 1e-9)))
    return count


def kl_transform(points, contribution):
    """Return the centroid and the selected eigenvectors, as rows."""
    centred = points - points.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred)
    if values.sum() < 0.5:
        return points.mean(axis=0), vectors[:0]
    count = 1 + np.argmax(np.cumsum(values[::-1]) >= contribution * values.sum() * (1 - 1e-10))
    return points.mean(axis=0), vectors.T[::-1][:count]


def dimension(points, contribution):
    return len(kl_transform(points, contribution)[1])


def compress(points, mean, basis):
    projected = (points - mean) @ basis.T
    residual = np.sqrt(np.maximum(((points - mean) ** 2).sum(axis=1) - (projected**2).sum(axis=1), 0))
    return np.column_stack([projected, residual])


def cost(points, boundaries, contribution):
    return sum((b - a) * dimension(points[a:b], contribution) for a, b in itertools.pairwise(boundaries))


def equal_boundaries(points, n_segments):
    return [j * len(points) // n_segments for j in range(n_segments + 1)]


def local_boundaries(points, n_segments, shift, contribution):
    boundaries = equal_boundaries(points, n_segments)
    for j in range(1, n_segments):
        places = range(boundaries[j] - shift, boundaries[j] + shift + 1)
        costs = [cost(points, [boundaries[j - 1], place, boundaries[j + 1]], contribution) for place in places]
        boundaries[j] = places[np.argmin(costs)]
    return boundaries


def least_cost(points, n_segments, shift, contribution):
    ranges = [range(place - shift, place + shift + 1) for place in equal_boundaries(points, n_segments)[1:-1]]
    return min(cost(points, [0, *inner, len(points)], contribution) for inner in itertools.product(*ranges))


def halve(samples):
    taps = np.array([3, 0, -25, 0, 150, 256, 150, 0, -25, 0, 3]) / 512
    return np.convolve(np.append(samples, 0), taps)[5 : 5 + len(samples) : 2]


def band_energies(samples, centres, q_factor, hop):
    bands = []
    for centre in centres:
        damping = np.sin(2 * np.pi * centre) / (2 * q_factor)
        poles = [1 + damping, -2 * np.cos(2 * np.pi * centre), 1 - damping]
        filtered = signal.lfilter([damping, 0, -damping], poles, samples)
        bands.append((filtered[: len(samples) // hop * hop].reshape(-1, hop) ** 2).sum(axis=1))
    return np.array(bands).T


def running_mean(rows, reach):
    return np.array([rows[max(0, t - reach) : t + reach + 1].mean(axis=0) for t in range(len(rows))])


def features(energies, frame_hops, reach, is_robust):
    frames = np.array([energies[t : t + frame_hops].sum(axis=0) for t in range(len(energies) - frame_hops + 1)])
    if is_robust:
        means = running_mean(frames, reach)
        logs = np.log(frames + 0.4 * means + 0.01 * means.mean(axis=1, keepdims=True))
        change = np.pad(logs - running_mean(logs, reach), ((0, 0), (1, 1)), "edge")
        frames = change[:, 1:-1] - 0.3 * (change[:, :-2] + change[:, 2:]) - 0.4 * change[:, 1:-1].mean(axis=1)[:, None]
    return frames / np.linalg.norm(frames, axis=1, keepdims=True)


def nearest(vectors, codewords):
    return ((vectors[:, None].astype(float) - codewords) ** 2).sum(axis=2).argmin(axis=1)


def aligned_total(table, codes, position):
    return sum(int(row[codes[position + t]]) for t, row in enumerate(table) if 0 <= position + t < len(codes))


def passes_screen(sketch, position, offsets, taps, ends, thresholds):
    symbols = [sketch[position + offset] if 0 <= position + offset < len(sketch) else 0 for offset in offsets]
    sums = np.cumsum(taps[np.arange(len(taps)), symbols], dtype=int)
    return bool(np.all(sums[ends - 1] >= thresholds))


def similarities(features, origins, codewords):
    if origins is None:
        return features @ codewords.T
    directions = codewords - origins[:, None]
    values = (features[:, None] * directions).sum(axis=2) / np.linalg.norm(directions, axis=2).clip(1e-2)
    return values * (np.arange(len(codewords)) > 0)


def chosen_taps(worth, n_stretches, n_taps):
    """The best of each stretch, then the second best of each, and so on."""
    stretch = np.arange(len(worth)) * n_stretches // max(len(worth), 1)
    rank = [np.sum((stretch == stretch[at]) & (worth > worth[at])) for at in range(len(worth))]
    return np.lexsort((stretch, rank))[:n_taps]
