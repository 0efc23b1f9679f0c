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


def polyphase(samples, taps, down):
    up, n_taps = taps.shape
    padded = np.pad(samples, (n_taps // 2 - 1, n_taps))
    places = down * np.arange(int(len(samples) * up / down + 0.5))
    return np.array([padded[place // up :][:n_taps] @ taps[place % up] for place in places])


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


def contrasts(samples, starts, n_window, edges):
    """Each band's log power less the mean of the five around it, and the log of the mean power."""
    window, n_fft = np.sin(np.pi * (np.arange(n_window) + 0.5) / n_window) ** 2, 1 << (n_window - 1).bit_length()
    spectra = np.fft.rfft([samples[start : start + n_window] * window for start in starts], n_fft)
    triangles = np.array([np.interp(np.fft.rfftfreq(n_fft), edges[k : k + 3], [0, 1, 0]) for k in range(32)])
    powers = 2 * np.abs(spectra) ** 2 @ triangles.T / (n_fft * (window**2).sum())
    logs = np.log(powers + 0.003 * powers.mean(axis=1, keepdims=True))
    padded = np.pad(logs, ((0, 0), (2, 2)), "symmetric")
    return logs - np.mean([padded[:, k : k + 32] for k in range(5)], axis=0), np.log(powers.mean(axis=1))


def whitened(contrast, spacing):
    rows = np.arange(len(contrast))
    near = (np.abs(rows[:, None] - rows) <= 4 * spacing) & ((rows[:, None] - rows) % spacing == 0)
    return contrast - 0.9 * near @ contrast / near.sum(axis=1, keepdims=True)


def bits_of(words):
    return np.asarray(words, np.int64)[:, None] >> np.arange(32) & 1


def stand_in_bits(codes, directions, frames_per_step, first_centre, reach, n_prints):
    frames = np.floor((np.arange(4 * n_prints) - 2) * frames_per_step - first_centre + 0.5).astype(int)
    points, frames = directions[codes].astype(np.int64), frames.clip(0, len(codes) - 1)
    near = [points[max(0, t - reach) : t + reach + 1] for t in frames]
    values = [
        len(rows) * points[t] - rows.sum(axis=0) if reach else points[t] for t, rows in zip(frames, near, strict=True)
    ]
    return np.reshape(values, (n_prints, 2, 2, 16)).sum(axis=2).reshape(n_prints, 32) > 0


def screened(bits, sure, probe, positions, check_margin):
    """The (span, position) pairs that pass. A clue holds where all its bits agree."""
    padded, positions, passed = np.pad(bits, ((2000, 2000), (0, 0))), np.array(positions), set()
    frames, bands = probe.bits.T
    if probe.clue_bits == 1:
        wanted, n_clues, least_in_group = np.arange(len(frames)) % 31 < 16, 31, 27
    else:
        wanted, n_clues, least_in_group = np.arange(len(frames)) % 2 == 0, 15, 12
    agree = padded[2000 + positions[:, None] + frames, bands] == wanted
    counts = agree.reshape(len(positions), -1, n_clues, probe.clue_bits).all(axis=3).sum(axis=2)
    passes = [counts.sum(axis=1) >= probe.least_sum, counts >= least_in_group - probe.is_lenient]
    for row, span in np.argwhere(np.column_stack(passes)):
        (first, stop), at = probe.spans[span], 2000 + positions[row]
        values = sure[first:stop, probe.bands]
        votes = np.sign(values) * (np.abs(values) > 0.6 * np.abs(values).mean())
        least = int(min(check_margin * np.sqrt(np.abs(votes).sum()), 0.6 * np.abs(votes).sum())) + 1
        leads = votes * (2 * padded[at + first : at + stop, probe.bands] - 1)
        by_band, n_votes = leads.sum(axis=0), np.abs(votes).sum(axis=0)
        stages = [(len(by_band) // 4, 4), (len(by_band) // 2, 6)] * int(len(by_band) * -((first - stop) // 56) >= 20)
        keeps_pace = all(
            8 * by_band[:n].sum() * n_votes.sum() >= least * pace * n_votes[:n].sum() for n, pace in stages
        )
        if keeps_pace and by_band.sum() >= least:
            passed.add((span, positions[row]))
    return passed


def frame_totals(values, is_calm, prints, offset):
    """Frame t meets step 4t − offset. Silence counts for nothing, and so does a steady sound against a changing one."""
    steps = 4 * np.arange(len(prints.words)) - offset
    inside = steps.clip(0, len(values) - 1)
    counts = (steps == inside) & (prints.loudness > 0) & ((prints.loudness % 2 == 0) | is_calm[inside])
    return (values[inside] * (2 * bits_of(prints.words) - 1)).sum(axis=1) * counts


def gains(totals, weights, levels, bits_per_weight):
    """The log-likelihood ratio of heard against unheard."""
    return bits_per_weight * ((weights + totals) * np.log1p(levels) + (weights - totals) * np.log1p(-levels)) / 2


def turn_costs(width, edge_cost, drift_cost):
    """From each column to each other. The last stands for being unheard."""
    apart = np.abs(np.arange(width + 1)[:, None] - np.arange(width + 1))
    costs = np.select([apart == 0, apart == 1], [0, drift_cost], np.inf)
    costs[-1, :-1] = costs[:-1, -1] = edge_cost
    return costs


def best_path_gain(frame_gains, costs):
    best = np.zeros(len(costs))
    for row in frame_gains:
        best = (best[:, None] - costs).max(axis=0) + np.append(row, 0)
    return best.max()
