import inspect
import json
from pathlib import Path

import pandas
import pytest

from tascore import cli, report
from tascore.cli.arguments.parser import make_parser


@pytest.fixture
def run(index, capsys):
    index.add("monday.wav", start_time="2026-03-02 18:00", labels={"station": "NHK"})
    Path("booked.csv").write_text("Title;Station;Time\nspot;nhk;02/03/2026 18:00\nunaired;nhk;02/03/2026 18:00:30\n")

    def report(options, status=0):
        assert cli.main(["report", "tv.tas", *options.split()]) == status
        return capsys.readouterr()

    return report


def test_one_command_writes_the_page_and_the_tables_and_prints_the_tally(run):
    audit = "--schedule booked.csv --column clip=Title --day-first --tolerance 30 --grace 1 --day-start 05:00"
    printed = run(f"spot.wav unaired.wav {audit} --by clip,daypart --daypart tea=17-19 --tables out --format json")
    tally = [(row["clip"], row["daypart"], row["airings"]) for row in json.loads(printed.out)]
    assert tally == [("spot.wav", "tea", 1), ("unaired.wav", "tea", 0)]
    assert "audit: 1 aired, 1 missed." in printed.err
    assert "--thorough" in printed.err
    assert list(pandas.read_csv("out/audit.csv").verdict) == ["aired", "missed"]
    assert list(pandas.read_csv("out/breaks.csv").spots) == ['["spot.wav"]']
    assert list(pandas.read_csv("out/delivery.csv").missed) == [0, 1]
    assert list(pandas.read_csv("out/airings.csv").start.round()) == [20]
    assert "data:audio/mpeg" in Path("report.html").read_text("utf-8")


def test_known_spots_keep_their_names_among_what_discovery_finds(run, index):
    index.add("tuesday.wav")
    tally = json.loads(run("--known spot.wav --by clip --format json").out)
    assert [(Path(row["clip"]).stem, row["airings"]) for row in tally] == [("spot", 2)]


def test_a_review_changes_the_printed_tally(run):
    Path("review.csv").write_text("recording,clip,start,decision\nmonday.wav,spot.wav,20,reject\n")
    assert run("spot.wav").out.splitlines()[1].split()[:3] == ["spot.wav", "NHK", "1"]
    assert run("spot.wav --review review.csv", 1).out.splitlines()[1].split()[:3] == ["spot.wav", "NHK", "0"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("spot.wav --output spot.wav", "must end in .html"),
        ("spot.wav --output nowhere/a.html", "no folder nowhere"),
        ("spot.wav --schedule gone.csv", "Cannot read gone.csv"),
        ("spot.wav --schedule booked.csv --column clip=Title", "--day-first"),
        ("spot.wav --by city", "'city'"),
        ("spot.wav --known spot.wav", "give it without clips"),
        ("spot.wav --schedule booked.csv --day-start late", "day_start is 'late'"),
        ("--thorough", "--thorough has no effect without clips"),
    ],
)
def test_a_mistake_is_named_and_no_page_is_written(run, options, message):
    assert message in run(options, 2).err
    assert not Path("report.html").exists()


@pytest.mark.parametrize(("name", "seconds"), [("tolerance", 300.0), ("grace", 2.0), ("max_gap", 30.0)])
def test_the_command_has_the_same_defaults_as_the_library(name, seconds):
    assert getattr(make_parser().parse_args(["report", "tv.tas"]), name) == seconds
    assert inspect.signature(report.write).parameters[name].default == seconds
