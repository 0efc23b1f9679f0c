"""audfprint, at its defaults but for the options that long files and repeated airings need. It needs ffmpeg."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from .sources import RATE

SAME_AIRING_SECONDS = 0.5


def index(database, recordings):
    command = [sys.executable, "-m", "audfprint2", "-u", "18", "-d", database, "new", *recordings]
    subprocess.run(command, check=True, capture_output=True)


class Audfprint:
    """Loads the database once, so that a search is timed without it."""

    def __init__(self, folder, name, recordings):
        from audfprint2 import cli
        from audfprint2.core.hash_table import HashTable

        self._folder, self._name = folder, name
        if not (database := folder / f"audfprint-{name}.pklz").exists():
            index(database, recordings)
        self._table = HashTable(str(database))
        # These are the defaults of its command line, with -x 100 -R.
        self._analyzer = cli.setup_analyzer(20.0, True, 5, 3, 30.0, 0, 11025, False, None)
        self._matcher = cli.setup_matcher(2, 100, 5, 100, False, True, 0.05, False, False, False)

    def search_file(self, path):
        """Return (recording, start) pairs, with repeated reports of one airing merged into the strongest."""
        rows, _, _ = self._matcher.match_file(self._analyzer, self._table, str(path))
        hop, duration = self._analyzer.n_hop / self._analyzer.target_sr, soundfile.info(path).duration
        found = []
        for number, _, offset, *_ in sorted(rows, key=lambda row: -row[1]):
            recording, start = Path(self._table.names[number]).name, float(offset * hop)
            if all(name != recording or abs(start - other) > duration - SAME_AIRING_SECONDS for name, other in found):
                found.append((recording, start))
        return found

    def search_many(self, clips, condition):
        """Return (clip, recording, start) rows. They take minutes and never change, so they are kept."""
        kept = self._folder / f"audfprint-{self._name}" / f"{condition}.json"
        if not kept.exists():
            found = []
            with tempfile.TemporaryDirectory() as scratch:
                for name, samples in clips.items():
                    soundfile.write(path := Path(scratch, "clip.wav"), samples, RATE, subtype="FLOAT")
                    found += [(name, *match) for match in self.search_file(path)]
            kept.parent.mkdir(exist_ok=True)
            kept.write_text(json.dumps(found))
        return json.loads(kept.read_text())
