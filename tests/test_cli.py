import csv
import json
import os
import signal
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import pytest
import soundfile

from tascore import cli

from . import sounds
from .servers import serve
from .sounds import near

pytestmark = pytest.mark.usefixtures("folder")
TASCORE = [sys.executable, "-m", "tascore"]


def run(command, status=0, **options):
    result = subprocess.run([*TASCORE, *command.split()], capture_output=True, encoding="utf-8", timeout=120, **options)
    assert result.returncode == status, result.stderr
    return result


def starts(result):
    return [record["start"] for record in json.loads(result.stdout)]


def as_mp3(name):
    soundfile.write(f"{name}.mp3", *soundfile.read(f"{name}.wav"))
    return Path(f"{name}.mp3").read_bytes()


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


def test_monitor_reads_a_file_with_its_wall_clock():
    assert run("monitor spot.wav --input monday.wav --start-time 2026-03-02T18:00").stdout.startswith(
        "2026-03-02 18:00:20"
    )


@pytest.mark.parametrize("kind", ["wav", "mp3"])
def test_monitor_prints_while_standard_input_is_open_and_ctrl_c_is_quiet(kind):
    content = as_mp3("tuesday") if kind == "mp3" else Path("tuesday.wav").read_bytes()
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*TASCORE, "monitor", "spot.wav", "--input", "-"], **pipes) as process:
        process.stdin.write(content[: len(content) * 23 // 30])
        process.stdin.flush()
        assert b"0:00:05.0" in process.stdout.readline()
        # By now it is waiting for more input, inside FFmpeg.
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (cli.INTERRUPTED, b"")


def test_monitor_reconnects_when_a_stream_drops():
    with serve(as_mp3("tuesday"), None, as_mp3("monday")) as (url, requests):
        result = run(f"monitor spot.wav --input {url} --retries 2 --format json")
    assert starts(result) == near(5, 50, tolerance=0.2)
    assert len(requests) == 5
    assert datetime.fromisoformat(json.loads(result.stdout)[0]["start_time"]).tzinfo is not None


@pytest.mark.parametrize(("n_missing_bytes", "n_requests"), [(0, 1), (10**6, 2)])
def test_monitor_stops_after_a_whole_file_but_not_after_part_of_one(n_missing_bytes, n_requests):
    body = as_mp3("tuesday")
    with serve(body, length=len(body) + n_missing_bytes) as (url, requests):
        result = run(f"monitor spot.wav --input {url} --retries 1 --format json")
    assert (starts(result), len(requests)) == (near(5, tolerance=0.2), n_requests)


def test_monitor_refuses_input_that_it_could_not_decode():
    content = sounds.write_with_ffmpeg(Path("late-header.m4a"), [sounds.programme(0, 60)], "aac").read_bytes()
    result = subprocess.run([*TASCORE, "monitor", "spot.wav", "--input", "-"], input=content, capture_output=True)
    assert (result.returncode, result.stderr.count(b"\n")) == (2, 1)


def test_monitor_does_not_wait_for_a_stream_that_never_worked():
    with serve() as (url, _):
        assert "Cannot listen" in run(f"monitor spot.wav --input {url}", 2).stderr
