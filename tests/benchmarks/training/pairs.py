"""Pairs of a clip and a stretch of air, each labelled by how it was made."""

import functools
import pickle
from typing import NamedTuple

import numpy as np
from scipy import signal

from tascore.audio.source import as_source
from tascore.errors import AudioError
from tascore.features.encoder import encoder_for
from tascore.features.fingerprint import PHASES, STEP_SECONDS, Prints
from tascore.judge.clip import Clip
from tascore.judge.query import Query

from .. import sources
from . import damage, material
from .damage import added, gain
from .material import RATE, at

PAIRS_PER_BATCH = 1000
# Air on either side of the clip's place.
MARGIN = at(1)
# Two sounds are one spot if either has no layer of its own above the first level, in decibels re what they share.
# They are two spots if both have one above the second. Between these nobody could say, so no such pair is made.
SLIGHT_LAYER, FULL_LAYER = -10, -4


class Scene(NamedTuple):
    """Clean sounds. The clip's place in the air begins at MARGIN."""

    clip: np.ndarray
    air: np.ndarray
    answer: str


class Pair(NamedTuple):
    clip: np.ndarray
    prints: Prints
    codes: np.ndarray
    answer: str
    recipe: str


def _length(rng):
    return at(np.exp(rng.uniform(*np.log((0.5, 2) if rng.random() < 0.12 else (1.8, 22)))))


def _amid(sound, rng):
    before, after = (material.anything(MARGIN, rng) * gain(rng.uniform(-20, 6)) for _ in range(2))
    return np.concatenate([before, sound, after])


def _level(layer, shared):
    return 20 * np.log10(max(sources.rms(layer), 1e-9) / max(sources.rms(shared), 1e-9))


def _foreground(n_samples, rng, music_share=0.15):
    return (material.music if rng.random() < music_share else material.speech)(n_samples, rng)


def copy(rng):
    air = material.anything(_length(rng) + 2 * MARGIN, rng)
    clip = air[MARGIN:-MARGIN]
    return Scene(clip, air if rng.random() < 0.5 else _amid(clip, rng), "copy")


def tones(rng):
    clip = material.tones(min(_length(rng), _length(rng)), rng)
    return Scene(clip, _amid(clip, rng) if rng.random() < 0.5 else np.pad(clip, MARGIN), "copy")


def part(rng):
    """Stopped early, joined late, or with a stretch replaced, as in a version with another tag on the same music."""
    n_samples = max(_length(rng), at(4))
    bed = material.music(n_samples, rng) * gain(rng.uniform(-16, 0)) * (rng.random() < 0.5)
    top = material.speech(n_samples, rng) if bed.any() else material.anything(n_samples, rng)
    n_lost = round(n_samples * rng.uniform(0.05, 0.7))
    first = rng.choice([0, n_samples - n_lost, rng.integers(n_samples - n_lost)], p=[0.3, 0.5, 0.2])
    aired = top + bed
    if bed.any() and n_lost < 0.45 * n_samples and rng.random() < 0.6:
        other = (bed + material.speech(n_samples, rng))[first : first + n_lost]
    else:
        other = material.anything(n_lost, rng) * (rng.random() < 0.85)
    aired[first : first + n_lost] = other
    return Scene(top + bed, _amid(aired, rng), "copy")


def talked_over(rng):
    clip, air, _ = copy(rng)
    layer = added(air, _foreground(len(air), rng), rng.uniform(-12, 18)) - air
    if rng.random() < 0.3:
        first, stop = np.sort(rng.integers(len(air), size=2))
        is_under = (np.arange(len(air)) >= first) & (np.arange(len(air)) < stop + RATE)
        is_under = ~is_under if rng.random() < 0.4 else is_under
        layer, air = layer * is_under, air * np.where(is_under, gain(rng.uniform(-14, 0)), 1)
    return Scene(clip, air + layer, "covered")


def music_under_a_host(rng):
    air = material.music(_length(rng) + 2 * MARGIN, rng)
    return Scene(
        air[MARGIN:-MARGIN], added(air, material.unbroken_speech(len(air), rng), rng.uniform(2, 18)), "covered"
    )


def in_company(rng):
    """Played in a room where people talk."""
    clip, air, _ = copy(rng)
    voices = sum(material.unbroken_speech(len(air), rng) for _ in range(rng.integers(2, 7)))
    return Scene(clip, added(damage.in_a_room(air, rng), voices, rng.uniform(-12, 0)), "copy")


def crossfaded(rng):
    clip, air, _ = copy(rng)
    fades = (at(rng.uniform(0.2, 3)) for _ in range(2))
    rise, fall = (min(fade, len(clip) // 3) for fade in fades)
    corners = MARGIN + np.array([0, rise, len(clip) - fall, len(clip)])
    share = np.interp(np.arange(len(air)), corners, [0, 1, 1, 0])
    return Scene(clip, air * share + material.anything(len(air), rng) * (1 - share), "covered")


def clip_under_a_voice(rng):
    clip, air, _ = copy(rng)
    level = rng.uniform(-14, 15)
    if rng.random() < 0.5:
        air = material.music(len(air), rng)
        clip = air[MARGIN:-MARGIN]
    if rng.random() < 0.2:
        air = added(air, _foreground(len(air), rng, 0.5), rng.uniform(-20, SLIGHT_LAYER))
    return Scene(added(clip, _foreground(len(clip), rng), level), air, "background" if level > 1 else "copy")


def shared_bed(rng):
    """Two spots on one piece of music, or now and then one voice over two."""
    n_samples = _length(rng) + 2 * MARGIN
    is_music_shared, inside = rng.random() < 0.93, slice(MARGIN, -MARGIN)
    shared = (material.music if is_music_shared else material.speech)(n_samples, rng)
    level = rng.uniform(-1, 14)
    ours, theirs = (
        _foreground(n_samples, rng, 0.03 if is_music_shared else 1) * gain(level + rng.uniform(-2, 2)) for _ in range(2)
    )
    if rng.random() < 0.12:
        ours = added(ours + shared, material.speech(n_samples, rng), rng.uniform(-6, 2)) - shared
    if min(_level(layer[inside], shared[inside]) for layer in (ours, theirs)) < FULL_LAYER:
        return None
    air = shared + theirs
    return Scene((shared + ours)[inside], air if rng.random() < 0.5 else _amid(air[inside], rng), "other")


def _query(samples):
    return Query(Clip(as_source(samples.astype(np.float32), RATE, "clip"), encoder_for(None).config))


def _encoded(samples):
    return encoder_for(None).encode(as_source(samples.astype(np.float32), RATE, "air"))


def _is_same_recording(clip, air):
    """Whether the waveforms agree, as where a sampler loops or a prompt is used again."""
    near = air[MARGIN - at(0.03) : at(0.03) - MARGIN]
    peak = np.abs(signal.correlate(near, clip, "valid", "fft")).max()
    return peak > 0.9 * np.linalg.norm(clip) * np.linalg.norm(near)


def _likeness(clip, reel, prints, rng, own_place=None):
    """One of the places in a reel that the clip resembles far beyond chance."""
    query = _query(clip)
    n_places = PHASES * len(prints.words) - query.n_steps
    scores = query.scorer.totals(prints, 0, max(n_places, 1), 0, query.n_steps) / query.weight
    peaks, _ = signal.find_peaks(scores, height=0.85 * query.cutoff, distance=max(query.n_steps // 2, 1))
    places = np.rint(peaks * STEP_SECONDS * RATE).astype(int)
    if own_place is not None:
        places = places[np.abs(places - own_place) > len(clip) // 2]
    if not len(places):
        return None
    air = np.pad(reel, (MARGIN, 2 * MARGIN))[rng.choice(places) :][: len(clip) + 2 * MARGIN]
    return None if _is_same_recording(clip, air) else Scene(clip, air, "other")


@functools.cache
def _reels(kind):
    """Tracks, or five minutes of one voice, each with its fingerprints."""
    if kind == "music":
        reels = [track[: at(300)] for track in material.tracks()]
    else:
        reels = [reel for voice in material.voices() for reel in np.array_split(voice, len(voice) // at(300))]
    return [(reel, _encoded(reel).prints) for reel in reels]


def _elsewhere_in_a_reel(kind, n_samples, rng):
    reel, prints = _reels(kind)[rng.integers(len(_reels(kind)))]
    place = rng.integers(len(reel) - n_samples)
    return _likeness(reel[place : place + n_samples], reel, prints, rng, place)


def other_bar(rng):
    return _elsewhere_in_a_reel("music", _length(rng), rng)


def phrase_said_again(rng):
    return _elsewhere_in_a_reel("speech", min(_length(rng), _length(rng)), rng)


def other_take(rng):
    sentence = material.takes()[rng.integers(material.N_SENTENCES)]
    ours, theirs = (sentence[number] for number in rng.permutation(material.N_TAKES)[:2])
    n_samples = min(_length(rng), len(ours))
    first = rng.integers(len(ours) - n_samples + 1)
    reel = np.pad(theirs, MARGIN)
    return _likeness(ours[first : first + n_samples], reel, _encoded(reel).prints, rng)


# Each recipe, how often it is used, and the shares of its clips and of its air that are damaged.
RECIPES = [
    (copy, 0.31, 0.55, 0.55),
    (part, 0.07, 0.15, 0.3),
    (talked_over, 0.13, 0.08, 0.25),
    (crossfaded, 0.03, 0.1, 0.4),
    (clip_under_a_voice, 0.1, 0.15, 0.2),
    (shared_bed, 0.2, 0.3, 0.25),
    (other_bar, 0.1, 0.15, 0.2),
    (phrase_said_again, 0.035, 0.15, 0.2),
    (other_take, 0.025, 0.15, 0.2),
]
# Most airings are clear, and to miss one of those is the worst fault. So they have batches of their own.
CLEAR_RECIPES = [
    (copy, 0.2, 0.05, 0.1),
    (tones, 0.2, 0.05, 0.1),
    (part, 0.4, 0.05, 0.15),
    (crossfaded, 0.2, 0.05, 0.15),
]
# So have clean clips on hard air, beside the sound that is most easily taken for them.
HARD_AIR_RECIPES = [
    (music_under_a_host, 0.3, 0, 0.1),
    (in_company, 0.4, 0, 0.1),
    (shared_bed, 0.3, 0.3, 0.2),
]
# Each list of recipes has the seeds from this one up to the next list's.
MIXED_SEED, CLEAR_SEED, HARD_AIR_SEED = 0, 10_000, 20_000


def _scene_of(recipe, rng):
    while True:
        try:
            if scene := recipe(rng):
                return scene
        except AudioError:
            # The clip fell on a silence.
            continue


def _pair(recipes, rng):
    recipe, _, clip_share, air_share = recipes[rng.choice(len(recipes), p=[row[1] for row in recipes])]
    clip, air, answer = _scene_of(recipe, rng)
    if rng.random() < clip_share:
        clip = damage.damaged(clip, rng)
    if rng.random() < air_share:
        air = damage.damaged(air, rng)
    # A recording's fingerprints fall anywhere between two of the clip's steps.
    air = np.roll(damage.as_recorded(air, rng), rng.integers(-at(0.02), at(0.02)))
    codes, prints, _ = _encoded(air)
    return Pair(damage.as_recorded(clip, rng), prints, codes, answer, recipe.__name__)


def batch(seed):
    """The same pairs for the same seed. They are made once."""
    path = sources.CACHE / "training" / f"pairs-{seed}.pickle"
    if not path.exists():
        rng = np.random.default_rng(seed)
        recipes = HARD_AIR_RECIPES if seed >= HARD_AIR_SEED else CLEAR_RECIPES if seed >= CLEAR_SEED else RECIPES
        made = [tuple(_pair(recipes, rng)) for _ in range(PAIRS_PER_BATCH)]
        unfinished = path.with_suffix(".unfinished")
        unfinished.write_bytes(pickle.dumps(made))
        unfinished.replace(path)
    return [Pair(*fields) for fields in pickle.loads(path.read_bytes())]
