import csv
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from tascore import cli
from tascore.cli.arguments.parser import COMMANDS

from .. import sounds
from ..sounds import near
from ..stations.logger import PATTERN, log, tape, write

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


@pytest.mark.parametrize("command", ["", *COMMANDS])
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
        "add a.tas monday.wav --timezone Mars",
        "add a.tas monday.wav --scheduler nonsense://",
        "search gone.tas spot.wav --start noon",
        "cut monday.wav a.wav --start 2:00",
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


@pytest.fixture
def call(capsys):
    """Run a command in this process, which is much quicker."""

    def call(command, status=0):
        with warnings.catch_warnings():
            assert cli.main(command.split()) == status
        return capsys.readouterr()

    return call


def test_a_loggers_folder_from_adding_to_relinking(call):
    log("nhk", tape(), [(0, 20), (20, 42), (39, 62), (65, 70)])
    call(f"add a.tas nhk --time-pattern {PATTERN} --timezone Asia/Tokyo --label station=NHK")
    call("add a.tas monday.wav tuesday.wav --consecutive")
    joins = [line.partition("  NHK")[2].strip() for line in call("list a.tas").out.splitlines() if "NHK" in line]
    assert joins == ["", "joined", "overlap 0:00:03.00, joined", "gap 0:00:03.00"]
    listed = {Path(record["name"]).name: record for record in json.loads(call("list a.tas --format json").out)}
    assert Path(listed["tuesday.wav"]["follows"]).name == "monday.wav"
    assert listed["20260302_180105.wav"]["gap"] == pytest.approx(3, abs=0.05)

    output = call(
        "search a.tas spot.wav --label station=NHK --end 2026-03-02T18:00:30 --format csv --expand-labels"
    ).out
    (row,) = csv.DictReader(output.splitlines())
    assert (row["station"], row["kind"], row["end_time"]) == ("NHK", "whole", "2026-03-02T18:00:25+09:00")
    assert float(row["significance"]) > 7
    os.rename("nhk", "moved")
    assert "4 relinked" in call("relink a.tas nhk moved").err
    os.rename("moved", "again")
    assert "0 added, 0 replaced, 0 unchanged, 4 moved" in call("add a.tas again").err
    call("remove a.tas again")
    assert len(call("list a.tas --format csv").out.splitlines()) == 3


@pytest.mark.parametrize(("flags", "words"), [("--start 09:40:00", "longest lasts"), ("--label a=b", "any label")])
def test_a_choice_of_nothing_is_status_1_and_says_why(index, call, flags, words):
    assert words in call(f"search tv.tas spot.wav {flags}", 1).err


def test_a_cut_serves_as_a_clip_and_never_overwrites_its_recording(call):
    call("cut monday.wav cut.flac --start 0:20 --end 35")
    assert "0:00:05.00  0:00:20.00" in call("find cut.flac tuesday.wav").out
    before = Path("monday.wav").read_bytes()
    assert "itself" in call("cut monday.wav ./monday.wav --end 1", 2).err
    assert Path("monday.wav").read_bytes() == before


def test_find_prints_what_it_found_and_names_what_it_could_not_read(call):
    Path("empty.mp3").touch()
    result = call("find spot.wav empty.mp3 monday.wav", 2)
    assert "0:00:20.00" in result.out
    assert "empty.mp3 is empty" in result.err


@pytest.mark.parametrize(
    "command", ["find spot.wav part.wav", "search a.tas spot.wav --thorough", "monitor spot.wav --input part.wav"]
)
def test_min_heard_finds_a_small_part(call, command):
    write("part.wav", sounds.between_programme(sounds.spot()[: sounds.at(2.5)]))
    call("add a.tas part.wav")
    call(command, 1)
    (record,) = json.loads(call(f"{command} --min-heard 2 --format json").out)
    assert (record["kind"], round(record["start"])) == ("part", 20)


def test_a_scheduler_adds_and_searches(call):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        call(f"add a.tas monday.wav tuesday.wav --scheduler {cluster.scheduler_address}")
        n_tasks = cluster.scheduler.n_tasks
        assert call(f"search a.tas spot.wav --scheduler {cluster.scheduler_address}") == call("search a.tas spot.wav")
        assert cluster.scheduler.n_tasks > n_tasks >= 2


def test_a_search_imports_only_what_it_needs(index):
    lines = run("search tv.tas spot.wav", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "pandas", "scipy", "av", "tqdm", "tascore.demo"}
