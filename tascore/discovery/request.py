"""From a user's arguments to ``Repeats``."""

from __future__ import annotations

import functools
import os
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Executor
from datetime import datetime
from typing import Any

from ..audio import folders
from ..audio.source import ManyAudio, as_sources
from ..errors import SettingError, WrongTypeError
from ..results.match import attach
from ..results.matches import Matches, with_scope
from ..results.repeats import Cleanest, Repeat, Repeats, of_clips
from ..stations import selection
from ..stations.selection import Choice
from ..storage.remote import Address
from ..storage.store import Snapshot
from ..support import checks, times, work
from . import engine
from .judging import Clip
from .limits import Limits
from .workers import Workers


def _known_clips(
    known: ManyAudio | None, sample_rate: float | None, snapshot: Snapshot, n_threads: int
) -> dict[str, Clip]:
    """A file goes by its stem, unless two share one. A folder with no clips yet is no mistake."""

    def unless_empty(name: str, error: Exception) -> None:
        if isinstance(error, OSError):
            raise error

    given = [] if known is None else as_sources(known, sample_rate, "known clip")
    sources = list({source.name: source for source in folders.expand(given, unless_empty)}.values())
    keys = set(known) if isinstance(known, Mapping) else set()
    stems = [
        source.name if source.name in keys or not source.path else os.path.splitext(os.path.basename(source.name))[0]
        for source in sources
    ]
    counts = Counter(stems)
    names = [stem if counts[stem] == 1 else source.name for stem, source in zip(stems, sources, strict=True)]
    clips = work.parallel_map(lambda source: Clip(source, snapshot.encoder.config), sources, n_threads, "Reading")
    return dict(zip(names, clips, strict=True))


def _moment(around: Any, snapshot: Snapshot) -> tuple[int, str]:
    """Return its frame on the timeline, and its description."""
    if not isinstance(around, tuple | list) or len(around) != 2:
        raise WrongTypeError(f'around is {checks.quoted(around)}; it must be a pair such as ("monday.mp3", "3:20").')
    names = selection.resolve([around[0]], snapshot.entries)
    time = times.as_time("The time in around", around[1])
    if not isinstance(time, datetime):
        checks.number("The time in around", time, 0)
        if len(names) > 1:
            raise SettingError(f"{around[0]} holds {len(names)} recordings; name one, or give a date and time.")
    holders = {name: low for name, (low, _) in (selection.choose(snapshot.entries, names, None, time) or {}).items()}
    inside = sorted(name for name, seconds in holders.items() if seconds > -1e-3)
    if not inside:
        lasts = f", which lasts {times.clock(snapshot.entries[min(names)].duration)}" if len(names) == 1 else ""
        raise SettingError(f"around asks for {around[1]}, but that is not in {around[0]}{lasts}.")
    timeline, name = snapshot.timeline, inside[0]
    frame = int(timeline.starts[timeline.numbers[name]]) + round(holders[name] / timeline.hop)
    return frame, f"{times.clock(max(holders[name], 0))} in {name}"


def _why_none(limits: Limits, place: str | None) -> str:
    lengths = f"of {limits.min_duration:g} to {limits.max_duration:g} s"
    return (
        f"No sound {lengths}{f' at {place}' if place else ''} airs {limits.min_airings:,} times or more. "
        "Silence, steady tones, loops within one piece of music and reruns of longer programmes do not count."
    )


def _as_repeat(found: engine.Found, whole: Matches) -> Repeat:
    load = Cleanest(found.name, found.matches, found.known.loader if found.known else None)
    for match in found.matches:
        attach(match, clip_loader=found.known.loader if found.known else load)
    return Repeat(found.name, found.duration, of_clips(whole, found.matches, [found.name]), not found.known, load)


def discover(
    snapshot: Snapshot,
    address: Address,
    limits: Limits,
    choice: Choice,
    known: ManyAudio | None,
    sample_rate: float | None,
    around: Any,
    n_threads: int,
    executor: Executor | None,
) -> Repeats:
    entries = snapshot.entries
    chosen = selection.choose(entries, *choice)
    moment, place = (None, None) if around is None else _moment(around, snapshot)
    clips = _known_clips(known, sample_rate, snapshot, n_threads)
    if not entries or chosen == {}:
        found, why_empty = [], selection.why_nothing(entries, *choice)
    else:
        found = engine.discover(snapshot.timeline, chosen, limits, clips, moment, Workers(n_threads, executor, address))
        why_empty = _why_none(limits, place)
    found.sort(key=lambda repeat: (-len(repeat.matches), -repeat.duration, repeat.name))
    # A known clip that is no repeat never aired, and so has a zero in a tally, unless a limit left it out.
    unaired = clips if around is None and limits.min_airings == 2 else ()
    names = tuple(dict.fromkeys([*(repeat.name for repeat in found), *unaired]))
    whole = with_scope(
        (match for repeat in found for match in repeat.matches),
        clips=names,
        searched=functools.partial(selection.searched, entries, chosen, names),
        settings={"index": str(address.folder), **vars(limits), "around": place, **choice.settings()},
        why_empty=None if found else why_empty,
    )
    return Repeats((_as_repeat(repeat, whole) for repeat in found), whole, bool(clips))
