"""A station's day: are the repeats the adverts, idents and songs of the playout log, with the right counts?"""

from collections import defaultdict

from . import archive
from .report import cpu_timed, row

EDGE_SECONDS = 1.5
# A song's edges are crossfaded or talked over, so a repeat is the whole song if it holds this much of it.
WHOLE_SONG_SHARE = 0.8
MIN_WHOLE_AIRINGS = 3


def _edge_errors(match, played):
    start = (match.start_time - played.time).total_seconds()
    return start, start + match.end - match.start - played.seconds


def _shared_seconds(match, played):
    """Between what was heard of a match and a row of the log."""
    origin = (match.start_time - played.time).total_seconds() - match.start
    return min(origin + match.spans[-1].end, played.seconds) - max(origin + match.spans[0].start, 0)


class Marks:
    """Matches against the playout log."""

    def __init__(self, log):
        self._log = log
        self._by_name = defaultdict(list)
        for played in log:
            self._by_name[played.name].append(played)
        self.adverts = {played.name for played in log if played.kind == "advert"}
        self.frequent = {name for name in self.adverts if len(self._whole(name)) >= MIN_WHOLE_AIRINGS}

    def _whole(self, name):
        return [played for played in self._by_name[name] if played.is_whole]

    def played_at(self, match):
        rows = (played for played in self._log if played.station == match.labels["station"])
        return max(rows, key=lambda played: _shared_seconds(match, played))

    def _holds_just(self, name, matches):
        """Every whole airing once, and nothing else but stopped airings.

        An advert that is stopped before its tag cannot be told from its other version.
        """
        rows = [self.played_at(match) for match in matches]
        is_own = all(played.name == name or (not played.is_whole and played.name[:-1] == name[:-1]) for played in rows)
        return is_own and [played for played in sorted(rows) if played.is_whole] == sorted(self._whole(name))

    def identify(self, matches):
        """The name of the exact advert, the ident or the whole song that these airings are, or None for junk."""
        pairs = [(match, played) for match in matches if (played := self.played_at(match)).is_whole]
        if not pairs or len({played.name for _, played in pairs}) > 1:
            return None
        name, kind = pairs[0][1].name, pairs[0][1].kind
        errors = [_edge_errors(match, played) for match, played in pairs]
        if kind == "song":
            is_inside = all(start > -EDGE_SECONDS and end < EDGE_SECONDS for start, end in errors)
            is_most = all(match.end - match.start >= WHOLE_SONG_SHARE * played.seconds for match, played in pairs)
            return name if is_inside and is_most else None
        has_edges = all(abs(error) <= EDGE_SECONDS for pair in errors for error in pair)
        is_right = kind == "ident" or (kind == "advert" and self._holds_just(name, matches))
        return name if has_edges and is_right else None

    def miscounted(self, matches):
        """The adverts whose matches, which go by their names, are not just their airings."""
        by_name = defaultdict(list)
        for match in matches:
            by_name[match.clip].append(match)
        return sorted(name for name in self.adverts if not self._holds_just(name, by_name[name]))

    def n_counted(self, matches):
        """How many whole airings of adverts have a match by their own name, and how many there are."""
        counted = {played for match in matches if (played := self.played_at(match)).name == match.clip}
        whole = {played for name in self.adverts for played in self._whole(name)}
        return len(counted & whole), len(whole)

    def sort(self, repeats):
        """Return the repeats by their true names, and the junk. A second repeat of one thing is junk."""
        named, junk = {}, []
        for repeat in repeats:
            name = self.identify(repeat.airings)
            if name is None or name in named:
                junk.append(repeat)
            else:
                named[name] = repeat
        return named, junk


def main(stations, arguments):
    index = archive._finished_index(stations.folder / "both.tas", lambda index: stations.index(index.path))
    marks, masters = Marks(stations.log), stations.masters()
    seconds, repeats = cpu_timed(index.discover, n_threads=1)
    named, junk = marks.sort(repeats)
    songs = [played for played in stations.log if played.kind == "song" and played.seconds <= 180]
    names = [played.name for played in songs]
    repeated_songs = {name for name in names if names.count(name) > 1}
    searched = index.search_many(masters, n_threads=1).deduplicate()
    miscounted = marks.miscounted(index.discover(known=masters, n_threads=1).matches)

    row(f"Seed {arguments.seed}", f"{archive.hours_of(index):.1f} h")
    row("Airings counted, given the masters", "{} of {}".format(*marks.n_counted(searched)))
    row("Adverts exact, with no clip", f"{len(marks.frequent & named.keys())} of {len(marks.frequent)}")
    row("Songs of up to 180 s, found whole", f"{len(repeated_songs & named.keys())} of {len(repeated_songs)}")
    row("Junk", f"{len(junk)} of {len(repeats)}")
    row("Adverts miscounted, with known=", f"{len(miscounted)} of {len(marks.adverts)}")
    row("CPU time of discovery", f"{seconds:.1f} s")
    for name in sorted((marks.frequent | repeated_songs) - named.keys()):
        print(f"Not found exactly: {name}")
    for repeat in junk:
        held = sorted({marks.played_at(match).name for match in repeat.airings})
        print(f"Junk: {repeat.duration:.1f} s, {len(repeat.airings)} airings, in {', '.join(held)}")
    for name in miscounted:
        print(f"Miscounted: {name}")
