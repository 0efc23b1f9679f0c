"""Matches built by hand, with the searches behind them."""

from datetime import datetime
from zoneinfo import ZoneInfo

from tascore import Match, Recording, Span
from tascore.results.matches import with_scope
from tascore.results.recordings import Labels
from tascore.results.scope import Searched
from tascore.support.times import later

BERLIN = ZoneInfo("Europe/Berlin")


def recording(began="2026-03-23 18:00", hours=1.0, station="NHK", zone=None, name=None, **labels):
    time = began and datetime.fromisoformat(began)
    time = time.replace(tzinfo=zone) if zone else time
    return Recording(
        name or f"/{station}/{began}.mp3", 3600 * hours, time, Labels({"station": station, **labels}), station
    )


def airing(source, clip, start, seconds=15.0, heard=None, **fields):
    """``heard`` lists the parts of the clip that aired, if not all did."""
    parts = heard or [(0.0, seconds)]
    edges = [0.0, *(edge for part in parts for edge in part), seconds]
    unheard = [(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True) if first < last]
    share = sum(last - first for first, last in parts) / seconds
    spans, gaps = (tuple(Span(a, b, start + a, start + b) for a, b in pairs) for pairs in (parts, unheard))
    return Match(
        recording=source.name,
        clip=clip,
        start=start,
        end=start + seconds,
        coverage=share,
        spans=spans,
        gaps=gaps,
        start_time=source.start_time and later(source.start_time, start),
        labels=source.labels,
        **{"score": 0.95 * share, "kind": "part" if heard else "whole", "significance": 30.0, **fields},
    )


def found(recordings, matches=(), clips=()):
    clips = tuple(dict.fromkeys([*clips, *(match.clip for match in matches)]))
    searched = [Searched(source, 0.0, source.duration, clips) for source in recordings]
    return with_scope(matches, clips=clips, searched=searched, settings={"index": "tv.tas", "thorough": True})


def rows(table, *columns):
    chosen = table[list(columns)]
    return list(map(tuple, chosen.astype(object).where(chosen.notna(), None).to_numpy().tolist()))
