"""The recipe's test: the installed package takes a logger's MP3 files to a page of findings."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

from tascore.demo import sound

RATE = 16_000


def tascore(arguments: str) -> str:
    return subprocess.check_output([sys.executable, "-m", "tascore", *arguments.split()], text=True)


spot = sound("commercial", 15)
soundfile.write("cola.wav", spot, RATE)
Path("recordings").mkdir()
for day in (1, 2, 3):
    aired = np.concatenate([sound("speech", 20, seed=day), spot, sound("music", 10, seed=day)])
    soundfile.write(f"recordings/2026030{day}_1800.mp3", 0.7 * aired, RATE)

tascore("add tv.tas recordings --time-pattern %Y%m%d_%H%M --timezone Asia/Tokyo")
tally = tascore("report tv.tas cola.wav --format csv")
assert [row["airings"] for row in csv.DictReader(tally.splitlines())] == ["3"], tally
assert "cola" in Path("report.html").read_text("utf-8")
