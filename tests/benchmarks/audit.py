"""The stations' adverts, booked to the minute, as windows and as a weekly plan: does each verdict agree with the log?

Every schedule also books spots that never aired, and times that were not recorded.
"""

import tempfile
import time
from collections import Counter, defaultdict
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas

from tascore import report

from ..report import made
from . import archive
from .report import row
from .station import DAYS_BETWEEN_SESSIONS, FIRST_DAY

TOLERANCE = timedelta(minutes=5)
HALF_HOUR = timedelta(minutes=30)
# One line in this many orders a spot more than aired.
ONE_MISSED_IN = 5
N_MANY = 100_000


class Schedule(NamedTuple):
    #: Each line's cells, and how many of its spots deserve each verdict.
    lines: list[tuple[dict, Counter]]
    n_unbooked: int = 0


def _deserved(airings, n_missed=0):
    return Counter("aired" if played.is_whole else "cut short" for played in airings) + Counter(missed=n_missed)


def _adverts(log):
    return [played for played in log if played.kind == "advert"]


def _recorded(log):
    """For each station and date, from when to when."""
    sessions = defaultdict(list)
    for played in log:
        sessions[played.station, played.time.date()].append(played)
    return {key: (rows[0].time, rows[-1].time + timedelta(seconds=rows[-1].seconds)) for key, rows in sessions.items()}


def to_the_minute(log, rng):
    adverts = _adverts(log)

    def line(name, station, booked):
        return {"Cart": name, "Station": station, "Air Date": f"{booked:%d %b %Y}", "Air Time": f"{booked:%I:%M %p}"}

    lines = [(line(played.name, played.station, played.time), _deserved([played])) for played in adverts]
    names = sorted({played.name for played in adverts})
    for (station, _), (began, ended) in _recorded(log).items():
        for name in rng.choice(names, len(names) // ONE_MISSED_IN + 1, replace=False):
            booked = began + TOLERANCE + rng.random() * (ended - began - 2 * TOLERANCE)
            # Near a true airing, nobody could say which of the two bookings was the one missed.
            own = (played for played in adverts if (played.name, played.station) == (name, station))
            if all(abs(played.time - booked) > TOLERANCE + timedelta(minutes=1) for played in own):
                lines.append((line(name, station, booked), Counter(missed=1)))
        lines.append((line(names[0], station, ended + 2 * TOLERANCE), Counter({"not recorded": 1})))
    return Schedule(lines)


def as_windows(log, rng):
    recorded, windows = _recorded(log), defaultdict(list)
    for played in _adverts(log):
        start = FIRST_DAY + (played.time - FIRST_DAY) // HALF_HOUR * HALF_HOUR
        windows[played.name, played.station, start].append(played)
    lines = []
    for (name, station, start), airings in windows.items():
        n_extra = int(rng.integers(ONE_MISSED_IN) == 0)
        is_recorded = start + HALF_HOUR <= recorded[station, start.date()][1]
        deserved = _deserved(airings) + Counter({"missed" if is_recorded else "not recorded": n_extra})
        cells = {"Spot": name, "Station": station, "Date": f"{start:%Y-%m-%d}", "Start time": f"{start:%H:%M}"}
        lines.append((cells | {"End time": f"{start + HALF_HOUR:%H:%M}", "Spots": deserved.total()}, deserved))
    return Schedule(lines)


def as_weekly_plan(log, rng):
    """For the days that were recorded, and the time that every session lasted. What aired later is unbooked."""
    recorded, weeks = _recorded(log), defaultdict(list)
    length = min(ended - began for began, ended in recorded.values()) // timedelta(minutes=10) * timedelta(minutes=10)
    weekdays = {day.weekday() for _, day in recorded}
    assert weekdays <= {0, DAYS_BETWEEN_SESSIONS}
    days = "".join(letter if number in weekdays else "-" for number, letter in enumerate("MTWTFSS"))
    adverts = _adverts(log)
    within = [played for played in adverts if (played.time - FIRST_DAY) % timedelta(1) < length]
    for played in within:
        weeks[played.name, played.station, played.week].append(played)
    lines = []
    for (name, station, week), airings in weeks.items():
        deserved = _deserved(airings, int(rng.integers(ONE_MISSED_IN) == 0))
        monday = FIRST_DAY + timedelta(weeks=week - 1)
        dates = {"Start Date": f"{monday:%Y-%m-%d}", "End Date": f"{monday + timedelta(6):%Y-%m-%d}", "Days": days}
        hours = f"{FIRST_DAY:%H%M}-{FIRST_DAY + length:%H%M}"
        cells = {"ISCI": name, "Channel": f"{station}-FM", **dates, "Time": hours, "Spots/Week": deserved.total()}
        lines.append((cells, deserved))
    return Schedule(lines, len(adverts) - len(within))


LAYOUTS = {"To the minute": to_the_minute, "As windows": as_windows, "As a weekly plan": as_weekly_plan}


def disagreements(matches, schedule, folder):
    """Each line whose verdicts are not those that it deserves, with both."""
    path = Path(folder) / "schedule.csv"
    pandas.DataFrame(cells for cells, _ in schedule.lines).to_csv(path, index=False)
    audit = report.audit(matches, path, tolerance=TOLERANCE)
    wrong = []
    for (cells, deserved), line in zip(schedule.lines, report.delivery(audit).to_dict("records"), strict=True):
        verdicts = ("aired", "cut short", "missed", "not recorded", "not searched")
        given = +Counter({verdict: line[verdict.replace(" ", "_")] for verdict in verdicts})
        if given != deserved:
            wrong.append((cells, deserved, given))
    n_unbooked = int((audit["verdict"] == "unbooked").sum())
    if n_unbooked != schedule.n_unbooked:
        wrong.append(({}, Counter(unbooked=schedule.n_unbooked), Counter(unbooked=n_unbooked)))
    return wrong


def _many(rng, n_spots, seconds_apart):
    """Made-up matches that run up to four minutes late, of which one in twenty is missing, and their exact times."""
    source = made.recording("2026-03-02 00:00", N_MANY * seconds_apart / 3600 + 24 * 7, "KMUS")
    booked = [(f"spot {number % n_spots}", 600 + number * seconds_apart) for number in range(N_MANY)]
    aired = [made.airing(source, name, at + 240 * rng.random(), 0.5) for name, at in booked if rng.random() < 0.95]
    times = [(name, f"{source.start_time + timedelta(seconds=at)}") for name, at in booked]
    return made.found([source], aired), pandas.DataFrame(times, columns=["Spot", "Time"])


def _time_many(rng, folder):
    matches, log = _many(rng, 200, 60)
    mondays = pandas.date_range("2026-03-02", periods=10, freq="7D")
    plan = pandas.DataFrame(
        {"Spot": f"spot {number}", "Week of": f"{monday:%Y-%m-%d}", "Time": hours, "Spots": 25}
        for number in range(200)
        for monday in mondays
        for hours in ("M-F 6a-7p", "ROS")
    )
    cases = {"exact, 200 spots": (matches, log), "weekly plan": (matches, plan), "exact, one spot": _many(rng, 1, 60)}
    for name, (matches, schedule) in cases.items():
        schedule.to_csv(Path(folder) / "many.csv", index=False)
        began = time.process_time()
        audit = report.audit(matches, Path(folder) / "many.csv")
        seconds = time.process_time() - began
        row(f"{(audit['verdict'] != 'unbooked').sum():,} bookings, {name}", f"{seconds:.1f} s of CPU")


def main(stations, arguments):
    index = archive._finished_index(stations.folder / "both.tas", lambda index: stations.index(index.path))
    rng = np.random.default_rng(arguments.seed)
    schedules = {name: layout(stations.log, rng) for name, layout in LAYOUTS.items()}
    adverts = _adverts(stations.log)
    n_stopped = sum(not played.is_whole for played in adverts)
    print(f"Seed {arguments.seed}: {len(adverts)} airings of adverts, of which {n_stopped} were stopped")
    row("", "Bookings", "Wrong verdicts")
    with tempfile.TemporaryDirectory() as folder:
        for thorough in (False, True):
            matches = index.search_many(stations.masters(), thorough=thorough, n_threads=1)
            for name, schedule in schedules.items():
                wrong = disagreements(matches, schedule, folder)
                n_wrong = sum(max((a - b).total(), (b - a).total()) for _, a, b in wrong)
                row(name + ", thorough" * thorough, sum(deserved.total() for _, deserved in schedule.lines), n_wrong)
                for cells, deserved, given in wrong:
                    print(f"  {', '.join(map(str, cells.values()))}: {dict(given)}, not {dict(deserved)}")
        if arguments.part != "verdicts":
            _time_many(rng, folder)
