import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tascore import cli

from ..sounds import near

pytestmark = pytest.mark.usefixtures("folder")
TASCORE = [sys.executable, "-m", "tascore"]


def run(command, status=0, **options):
    result = subprocess.run([*TASCORE, *command.split()], capture_output=True, encoding="utf-8", timeout=120, **options)
    assert result.returncode == status, result.stderr
    return result


def starts(result):
    return [record["start"] for record in json.loads(result.stdout)]


def test_the_demo_finds_everything():
    assert "Found 6 of 6 airings, with 0 false hits" in run("demo").stdout


@pytest.mark.parametrize("command", ["", *cli.COMMANDS])
def test_help_has_examples_and_loads_no_numpy(command):
    result = run(f"{command} --help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert "examples:" in result.stdout
    assert "numpy" not in result.stderr


def test_the_life_of_an_index():
    assert not run("add a.tas monday.wav --label station=NHK --start-time 2026-03-02T18:00").stdout
    run("add b.tas tuesday.wav")
    run("merge all.tas a.tas b.tas")
    assert "station=NHK" in run("list all.tas").stdout
    rows = list(
        csv.DictReader(run("search all.tas spot.wav unaired.wav --format csv --plot a.png").stdout.splitlines())
    )
    assert [row["start_time"] for row in rows] == ["2026-03-02T18:00:20", ""]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert starts(run("search all.tas spot.wav --format json --end 0:00:10")) == near(5)
    run("remove all.tas tuesday.wav")
    assert len(json.loads(run("list all.tas --format json").stdout)) == 1
    assert "intact" in run("verify all.tas").stdout


def test_find_prints_a_table_or_labels():
    assert "0:00:20.00" in run("find spot.wav monday.wav tuesday.wav").stdout
    assert run("find spot.wav monday.wav --format audacity").stdout == "20.000000\t35.000000\tspot.wav\n"


def test_nothing_found_is_status_1_and_suggests_thorough(index):
    result = run("search tv.tas unaired.wav --format json", 1)
    assert starts(result) == []
    assert "--thorough" in result.stderr


@pytest.mark.parametrize(
    "command",
    [
        "search gone.tas spot.wav",
        "find gone.wav monday.wav",
        "find spot.wav monday.wav --min-score 7",
        "find spot.wav monday.wav --plot a.doc",
        "add a.tas gone.wav",
        "monitor spot.wav --input gone.wav",
        "search",
    ],
)
def test_an_error_is_one_line_and_status_2(command):
    result = run(command, 2)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert "unexpected" not in result.stderr


def test_a_closed_pipe_is_quiet():
    process = subprocess.Popen(
        [*TASCORE, "find", "spot.wav", "monday.wav"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", cli.PIPE_CLOSED)
