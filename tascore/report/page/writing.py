"""One HTML file to read, listen to and review."""

from __future__ import annotations

import base64
import hashlib
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

import pandas
from markupsafe import Markup

from ...results import export
from ...results.counting import evidence, first_heard
from ...results.match import Match
from ...results.matches import rejected
from ...support import checks, tables
from ...support.sheets import Source
from ...support.text import writable
from ...version import __version__
from .. import frames, review
from ..airtime import time_at
from ..audits import TOLERANCE_SECONDS, checked_terms
from ..completeness import GRACE_SECONDS
from ..dayparts import Dayparts
from ..findings import Findings
from ..log import Log, TimedAiring
from ..names import short_names, station_names
from ..runs import MAX_GAP_SECONDS
from ..schedule.reading import Options
from ..tallies import tally_of
from . import templating
from .audit import AuditView, booked_text, cell_text
from .chart import Chart
from .doubts import Doubt, doubts
from .listings import MAX_ROWS, download, listing
from .players import MAX_SECONDS, N_BARS, NO_ROOM, Players, Sound

TITLE = "What aired, and when"

# These keep a page of any result under 50 MB, and quick to open.
AUDIO_BYTES = 20e6
MAX_DOUBTFUL = 500
MAX_SURE = 200
MAX_SURE_WITH_AUDIO = 25

N_COLOURS = 10
# The tally's darkest shade is this quantile of its rates. A few minutes of recording can give a far higher rate, beside
# which all the others would be pale.
DARKEST_QUANTILE = 0.95


def write(
    matches: Iterable[Match],
    path: str | os.PathLike[str],
    *,
    schedule: Source | None = None,
    title: str = TITLE,
    dayparts: Mapping[str, Any] | None = None,
    max_gap: float = MAX_GAP_SECONDS,
    tolerance: float | timedelta = TOLERANCE_SECONDS,
    columns: Mapping[str, str | None] | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    grace: float | timedelta = GRACE_SECONDS,
    day_start: str | time | float | None = None,
) -> None:
    """Write the findings as one page, which holds its own audio and needs no server or network.

    With a ``schedule`` it includes the audit. The other options are those of :func:`tally`, :func:`breaks` and
    :func:`audit`. Audio that cannot be read, or that does not fit, is left out, and the page says so.

    >>> tascore.report.write(index.search("spot.wav"), "report.html", title="Monday's commercials")
    """
    name = checks.path("path", path)
    checks.instance("title", title, str)
    terms = checked_terms(tolerance, grace, day_start, dayparts, Options(columns, dayfirst, encoding, sheet))
    max_gap = checks.number("max_gap", max_gap, 0)
    findings = Findings(Log(matches), dayparts=Dayparts(dayparts), max_gap=max_gap, schedule=schedule, terms=terms)
    export.deliver(render(findings, title), name)


@dataclass
class Spot:
    name: str
    number: int
    colour: int
    #: Its row of the tally by clip.
    counts: Any
    sound: Sound | None = None


@dataclass
class Card:
    """An airing, to be heard and judged."""

    airing: TimedAiring
    spot: Spot
    doubt: Doubt | None
    #: Whether it lacks some of its spot, or of its booked length, so that a person may say that it aired in full.
    is_cut: bool
    sound: Sound | None = None
    #: A later part of a long clip, where the spot's player does not reach what was heard.
    clip_sound: Sound | None = None

    @property
    def start(self) -> float:
        return first_heard(self.airing.match)

    @property
    def runner_up(self) -> Match | None:
        return max(self.airing.rivals, key=evidence, default=None)

    def unheard(self, sound: Sound) -> list[tuple[float, float]]:
        """The place and width, in the outline of the clip's sound, of each part that did not air."""
        scale = N_BARS / sound.seconds if sound.seconds else 0
        gaps = self.airing.match.gaps if scale else ()
        return [((gap.clip_start - sound.start) * scale, (gap.clip_end - gap.clip_start) * scale) for gap in gaps]


def _spots(log: Log, dayparts: Dayparts) -> dict[str, Spot]:
    """The most aired first. Those have a colour each, and the rest share the last."""
    table = tally_of(log, "clip", dayparts).sort_values("airings", ascending=False, kind="stable")
    rows = frames.named_rows(table)
    return {row["clip"]: Spot(row["clip"], n, min(n, N_COLOURS), row) for n, row in enumerate(rows)}


def _cards(
    log: Log,
    spots: Mapping[str, Spot],
    doubtful: Mapping[TimedAiring, Doubt],
    lacking: Collection[TimedAiring],
    audited: Collection[TimedAiring],
) -> list[Card]:
    """The doubtful airings, those that the audit calls cut short, and the weakest of the others."""
    sure = sorted((airing for airing in log.airings if airing not in doubtful), key=lambda airing: airing.match.score)
    chosen = {*list(doubtful)[:MAX_DOUBTFUL], *list(audited)[:MAX_DOUBTFUL], *sure[:MAX_SURE]}
    cards = []
    for airing in (airing for airing in (*doubtful, *sure) if airing in chosen):
        is_cut = airing in lacking or airing in audited or airing.match._decision == "in full"
        cards.append(Card(airing, spots[airing.clip], doubtful.get(airing), is_cut))
    return cards


def _add_audio(log: Log, spots: list[Spot], cards: list[Card], audit: AuditView | None) -> Players:
    """Half of the room goes to the spots first, and half of the rest to missed bookings.

    Doubtful and cut airings come next, then the other missed bookings and spots, and then sure airings.
    """
    players = Players(AUDIO_BYTES)
    matches = defaultdict(list)
    for match in [*log.matches, *rejected(log.matches)]:
        matches[match.clip].append(match)

    def add_spot(spot: Spot) -> None:
        spot.sound = spot.sound or players.clip(spot.name, matches[spot.name])

    def add_card(card: Card) -> None:
        add_spot(card.spot)
        card.sound = players.airing(card.airing.match)
        begins = min((span.clip_start for span in card.airing.match.spans), default=0.0)
        if begins > MAX_SECONDS / 2 and card.spot.sound and card.spot.sound.seconds >= MAX_SECONDS - 1:
            card.clip_sound = players.clip(card.spot.name, matches[card.spot.name], begins)

    for spot in spots:
        if players.room > AUDIO_BYTES / 2:
            add_spot(spot)
    if audit:
        audit.add_audio(players, room_to_leave=players.room / 2)
    for card in (card for card in cards if card.doubt or card.is_cut):
        add_card(card)
    if audit:
        audit.add_audio(players, room_to_leave=0)
    for spot in spots:
        add_spot(spot)
    for number, card in enumerate(card for card in cards if card.sound is None):
        if number < MAX_SURE_WITH_AUDIO:
            add_card(card)
        else:
            card.sound = Sound(note=NO_ROOM)
    return players


def _crosstab(findings: Findings, spots: Mapping[str, Spot]) -> dict[str, Any]:
    """The tally with a row for each spot and station, and a column for each daypart."""
    cells: dict[tuple[str, str], dict[Any, Any]] = defaultdict(dict)
    for row in frames.named_rows(findings.tally):
        if row["station"] is not None:
            cells[row["clip"], row["station"]][row.get("daypart")] = row
    has_untimed = any(None in row for row in cells.values())
    keys = sorted(cells, key=lambda key: spots[key[0]].number)[:MAX_ROWS]
    rates = sorted(cell["per_hour"] for row in cells.values() for cell in row.values() if cell["per_hour"])
    return {
        "columns": [*(findings.dayparts.names if "daypart" in findings.tally else []), *[None] * has_untimed],
        "rows": [(spots[clip], station, cells[clip, station]) for clip, station in keys],
        "n_rows": len(cells),
        "darkest": rates[int(DARKEST_QUANTILE * len(rates))] if rates else 1.0,
        "download": download(findings.tally),
    }


def _recordings(log: Log) -> pandas.DataFrame:
    searched: dict[str, float] = defaultdict(float)
    reached: dict[str, float] = {}
    for name, start, end in log.airtime.stretches(log.airtime.all_searches):
        searched[name] += max(0.0, end - max(start, reached.get(name, start)))
        reached[name] = max(end, reached.get(name, end))
    rows = []
    positions = log.airtime.positions
    for name in sorted(positions, key=lambda name: (positions[name].axis.station, positions[name].origin)):
        position = positions[name]
        recording = log.airtime.recordings.get(name)
        began = time_at(position.origin, position.zone) if position.axis.has_clock else None
        lengths = (recording.duration, round(searched[name], 3)) if recording else (None, None)
        rows.append((name, position.axis.station, began, *lengths, tables.label_text(position.labels)))
    return pandas.DataFrame(rows, columns=["recording", "station", "start_time", "duration", "searched", "labels"])


def _period(log: Log) -> str:
    positions = log.airtime.positions
    dates = [airing.time.date() for airing in log.airings if airing.time]
    for name, start, end in log.airtime.stretches(log.airtime.all_searches):
        if positions[name].axis.has_clock:
            dates += [time_at(instant, positions[name].zone).date() for instant in (start, max(start, end - 1))]
    if not dates:
        return ""
    first, last = min(dates), max(dates)
    # What both ends share is said once: 23 to 27 March 2026.
    ending = f"{last.day} {last:%B %Y}"
    if first.year != last.year:
        return f"{first.day} {first:%B %Y} to {ending}"
    if first.month != last.month:
        return f"{first.day} {first:%B} to {ending}"
    return ending if first == last else f"{first.day} to {ending}"


def render(findings: Findings, title: str) -> str:
    log = findings.log
    airtime = log.airtime
    spots = _spots(log, findings.dayparts)
    names = short_names(airtime.positions) | station_names(airtime.stations) | short_names(spots)
    audit = AuditView(findings.audit, log) if findings.audit else None
    lacking = findings.completeness.lacking
    audited = audit.cut_airings() if audit else {}
    doubtful = doubts(log, lacking, audited, names)
    cards = _cards(log, spots, doubtful, lacking, audited)
    # A card borrows the audio of its spot's row, so that row must be there.
    needed = {card.spot.name for card in cards}
    listed = [spot for spot in spots.values() if spot.number < MAX_ROWS or spot.name in needed]
    players = _add_audio(log, listed, cards, audit)
    coverage = airtime.coverage(airtime.all_searches)

    state: dict[str, Any] = {
        "header": ",".join(review.COLUMNS),
        "rows": [review.row_of(card.airing.match) for card in cards],
        "earlier": review.earlier_decisions(log.matches),
    }
    # Decisions are kept under this name, so that one report's never show in another.
    state["key"] = "tascore-" + hashlib.sha256(writable(repr([title, state])).encode()).hexdigest()[:16]
    script = templating.source("page.js")
    environment = templating.environment()
    environment.filters.update(short=lambda name: names.get(name, name), booked=booked_text, cell=cell_text)
    return environment.get_template("page.html").render(
        title=title,
        version=__version__,
        written=datetime.now().astimezone(),
        findings=findings,
        period=_period(log),
        stations=airtime.stations,
        n_airings=len(log.counted),
        n_waiting=len(log.airings) - len(log.counted),
        n_doubtful=len(doubtful),
        n_rejected=len(rejected(log.matches)),
        n_unlisted=len(airtime.unlisted),
        seconds_aired=sum(airing.seconds for airing in log.counted),
        seconds_searched=sum(end - start for intervals in coverage.values() for start, end in intervals),
        all_spots=list(spots.values()),
        spots=listed,
        spot_named=spots,
        cards=cards,
        problems=players.problems,
        no_room=NO_ROOM,
        n_bars=N_BARS,
        n_colours=N_COLOURS,
        chart=Chart(log, {name: spot.colour for name, spot in spots.items()}, names),
        crosstab=_crosstab(findings, spots),
        audit=audit,
        card_numbers={card.airing: number for number, card in enumerate(cards)},
        breaks=listing(findings.breaks),
        recordings=listing(_recordings(log)),
        state=state,
        style=Markup(templating.source("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
