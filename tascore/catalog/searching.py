"""Search for each sound where it has not been searched for, and store the matches batch by batch."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from ..audio.source import as_source
from ..judge.options import Options
from ..results.match import Match
from ..search import cluster, engine
from ..stations.selection import Chosen
from ..storage.remote import Address
from ..storage.store import Snapshot, Store
from ..storage.timeline import Timeline
from ..support import work
from . import method, recordings, rows, sounds
from .counts import Counter
from .database import LIST, Connection, Database, Row, insert, listed, restored, update
from .method import Method
from .neighbours import MAX_STRETCH_SECONDS, Stretch, shared_part

#: The sounds of one batch last at most this many seconds in all. It bounds the memory, and the work that a kill costs.
BATCH_SECONDS = 4000.0
#: An executor has many workers to keep busy, so its batches are this many times as large.
EXECUTOR_BATCHES = 8
#: A match that is found again shares more than this of the shorter with its stored self.
SAME_MATCH_SHARE = 0.5


class Job(NamedTuple):
    """A catalogue, its index as one commit left it, and who does the work."""

    database: Database
    store: Store
    snapshot: Snapshot
    n_threads: int
    executor: Executor | None

    @property
    def address(self) -> Address:
        return Address.of(self.store, self.snapshot)


class OvertakenError(Exception):
    """Another update has moved the catalogue on, so what this one found is out of date."""


def check_not_overtaken(db: Connection, job: Job) -> None:
    if not recordings.is_following(db, job.snapshot):
        raise OvertakenError


def unsearched(db: Connection) -> list[Row]:
    """The sounds that have not been searched for in every recording."""
    query = """
        SELECT sounds.id, duration, searched_through, name FROM sounds JOIN spots ON spots.id = spot_id
        WHERE searched_through < ? ORDER BY searched_through, sounds.id
    """
    return db.execute(query, [recordings.last_serial(db)]).fetchall()


def _batches(pending: Sequence[Row], size: int) -> Iterator[list[Row]]:
    """A batch of size 1 is searched for in one pass through the index."""
    for _, alike in itertools.groupby(pending, lambda sound: sound["searched_through"]):
        batch: list[Row] = []
        seconds = 0.0
        for sound in alike:
            is_full = len(batch) == size * engine.QUERIES_PER_BATCH
            if is_full or (batch and seconds + sound["duration"] > size * BATCH_SECONDS):
                yield batch
                batch, seconds = [], 0.0
            batch.append(sound)
            seconds += sound["duration"]
        yield batch


def stretches_to_search(timeline: Timeline, names: Collection[str], longest: float) -> Chosen:
    """These recordings, and as much of their neighbours as can hold the start of an airing that reaches into them."""
    reach = math.ceil((longest + MAX_STRETCH_SECONDS) / timeline.hop)
    first_frames: dict[int, int] = {}
    waiting = [timeline.numbers[name] for name in names]
    whole = set(waiting)
    while waiting:
        number = waiting.pop()
        start = int(timeline.starts[number])
        # Where recordings overlap, a match belongs to the earliest, so that one is searched too.
        for other in timeline.within(start - reach, start + 1):
            first_frames[other] = min(start - reach, first_frames.get(other, start))
        first_frames.setdefault(number, start)
        clashing = {timeline.numbers[name] for name in timeline.clashing_names.get(timeline.entries[number].name, ())}
        waiting += clashing - whole
        whole |= clashing
    chosen = {}
    for number, first_frame in first_frames.items():
        seconds = (first_frame - int(timeline.starts[number])) * timeline.hop
        chosen[timeline.entries[number].name] = (-math.inf if number in whole or seconds <= 0 else seconds, math.inf)
    return chosen


def _search(job: Job, batch: Sequence[Row], chosen: Chosen, used: Method) -> dict[int, list[Match]]:
    """Return the matches of each sound, by its id."""
    ids = {f"{sound['name']} (sound {sound['id']})": sound["id"] for sound in batch}
    with job.database.reading() as db:
        flacs = [sounds.flac_of(db, sound_id) for sound_id in ids.values()]
    excerpts = work.parallel_map(sounds.decode, flacs, job.n_threads, "Reading")
    clips = [as_source(excerpt, None, name) for name, excerpt in zip(ids, excerpts, strict=True)]
    timeline = job.snapshot.timeline
    is_everything = len(chosen) == len(timeline.entries) and all(start < 0 for start, _ in chosen.values())
    options = Options(thorough=used.thorough, quick=used.quick)
    request = timeline, clips, options, None if is_everything else chosen, job.n_threads
    found = engine.search(*request) if job.executor is None else cluster.search(job.executor, job.address, *request)
    by_sound: dict[int, list[Match]] = {sound_id: [] for sound_id in ids.values()}
    for match in sorted(found, key=lambda match: (match.recording, match.start)):
        by_sound[ids[match.clip]].append(match)
    return by_sound


class _Writer:
    """Puts the matches of a search in place of those that were stored for the same stretches."""

    def __init__(self, db: Connection, chosen: Chosen) -> None:
        self._db = db
        self._ids = {restored(row["name"]): row["id"] for row in recordings.present(db)}
        self._searched_from = {self._ids[name]: start for name, (start, _) in chosen.items()}
        self._searched_ids = listed(self._searched_from)
        self.counter = Counter(db)

    def replace(self, sound_id: int, spot_id: str, matches: Sequence[Match]) -> None:
        query = f"SELECT * FROM matches WHERE sound_id = ? AND +recording_id IN {LIST}"
        stored = self._db.execute(query, [sound_id, self._searched_ids]).fetchall()
        old = defaultdict(list)
        for row in stored:
            if row["start_seconds"] >= self._searched_from[row["recording_id"]]:
                old[row["recording_id"]].append(row)
                self.counter.note([row])

        for match in matches:
            values = {"spot_id": spot_id, "sound_id": sound_id, "recording_id": self._ids[match.recording]}
            values |= rows.as_values(match)
            stretch = Stretch.of(values)
            self.counter.note([values])
            earlier = old[stretch.recording_id]
            same = next((row for row in earlier if shared_part(stretch, Stretch.of(row), 0.0) > SAME_MATCH_SHARE), None)
            if same is None:
                insert(self._db, "matches", values)
            else:
                # It keeps its id, which somebody may have on their screen.
                earlier.remove(same)
                update(self._db, "matches", {"id": same["id"]}, values)

        for row in itertools.chain.from_iterable(old.values()):
            # A person has heard an accepted airing, even if a lighter search does not.
            if row["decision"] in (None, "reject"):
                self._db.execute("DELETE FROM matches WHERE id = ?", [row["id"]])


def _store(job: Job, batch: Sequence[Row], found: dict[int, list[Match]], chosen: Chosen, used: Method) -> None:
    with job.database.writing() as db:
        check_not_overtaken(db, job)
        if not method.stored(db).searches_like(used):
            raise OvertakenError
        writer = _Writer(db, chosen)
        serial = recordings.last_serial(db)
        for sound in batch:
            current = db.execute("SELECT * FROM sounds WHERE id = ?", [sound["id"]]).fetchone()
            # During the search, a person may have merged or trimmed the spot.
            if current["spot_id"] is not None and current["searched_through"] == sound["searched_through"]:
                writer.replace(sound["id"], current["spot_id"], found[sound["id"]])
                update(db, "sounds", {"id": sound["id"]}, {"searched_through": serial})
        writer.counter.recount()


def search_pending(job: Job, sound_ids: Collection[int] | None = None) -> set[str]:
    """Bring these sounds up to date, or all. Return the names of the recordings that were searched."""
    with job.database.reading() as db:
        check_not_overtaken(db, job)
        pending = [sound for sound in unsearched(db) if sound_ids is None or sound["id"] in sound_ids]
        if not pending:
            return set()
        serials = {restored(row["name"]): row["serial"] for row in recordings.present(db)}
        used = method.stored(db)
    searched: set[str] = set()
    with work.progress("Searching for spots", len(pending), "spot") as advance:
        for batch in _batches(pending, EXECUTOR_BATCHES if job.executor else 1):
            names = [name for name, serial in serials.items() if serial > batch[0]["searched_through"]]
            chosen = stretches_to_search(job.snapshot.timeline, names, max(sound["duration"] for sound in batch))
            _store(job, batch, _search(job, batch, chosen, used), chosen, used)
            searched.update(names)
            advance(len(batch))
    return searched
