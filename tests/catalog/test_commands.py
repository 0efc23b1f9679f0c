import csv
import json
import os
import shlex
import warnings
from pathlib import Path

import pytest
import soundfile

from tascore import cli

from ..sounds import RATE, join
from .study import CARS, COLA, counts, record, talk


@pytest.fixture
def run(capsys):
    def run(command, status=0):
        with warnings.catch_warnings(action="always"):
            assert cli.main(shlex.split(command)) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


def test_update_adds_new_files_and_discovers_in_them(index, run):
    record(index, talk(0), CARS, talk(1))
    assert "spots: 0 discovered" in run("update tv.tas").err
    soundfile.write("nhk/20260309_180000.wav", join(talk(2), CARS, talk(3)), RATE)
    printed = run("update tv.tas")
    [spot] = index.catalog().spots
    assert spot.id in printed.out
    assert "recordings: 1 added" in printed.err
    assert "airings: +2, 2 in all" in printed.err
    assert spot.id in run("spots tv.tas --new").out


def test_update_fails_if_a_folder_has_gone_but_does_the_rest(index, run):
    record(index, talk(0), CARS, talk(1), CARS, talk(2))
    record(index, talk(3), folder="tbs")
    os.rename("tbs", "elsewhere")
    assert "Nothing was found in" in run("update tv.tas", 2).err
    assert len(index.catalog().spots) == 1


def test_spots_are_edited_listed_and_the_edits_undone(catalog, run):
    run("spots tv.tas cola --name fizz --label advertiser=Acme --alias 004512 --user Ann")
    run("spots tv.tas soap bank --ignore")
    run("spots tv.tas bank --no-ignore")
    listed = {row["name"]: row for row in json.loads(run("spots tv.tas --format json").out)}
    assert [listed["fizz"][column] for column in ("advertiser", "aliases", "airings")] == ["Acme", "004512", 2]
    assert (listed["soap"]["ignored"], listed["bank"]["ignored"]) == (True, False)
    assert len(json.loads(run("spots tv.tas 004512 soap --airings --format json").out)) == 3

    [naming] = [row for row in json.loads(run("spots tv.tas --history --format json").out) if row["by"] == "Ann"]
    run(f"spots tv.tas --undo {naming['change']}")
    assert catalog["cola"].labels == {}


def test_spots_are_split_merged_trimmed_saved_and_added(catalog, run):
    run("spots tv.tas cola --split 4")
    run("spots tv.tas soap bank --merge --name ../suds")
    run("spots tv.tas cola --trim 1 3")
    assert counts(catalog) == {"cola": 2, "cola-2": 2, "../suds": 1}
    run("spots tv.tas --save sounds")
    assert sorted(os.listdir("sounds")) == ["_._suds.wav", "cola-2.wav", "cola.wav"]
    run("spots tv.tas --add sounds --label source=agency --catalog other.sqlite")
    assert run("spots tv.tas --catalog other.sqlite").out.count("source=agency") == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "`tascore update` makes one"),
        ("--name x", "--name needs the name or id of a spot"),
        ("a b --name x", "--name takes one spot"),
        ("a --split 0 --merge", "not both"),
        ("a --undo 1", "takes no SPOT"),
        ("--model x", "no effect without --transcribe"),
        ("--export spots.txt", "must end in .xlsx or .csv"),
    ],
)
def test_a_command_that_makes_no_sense_makes_no_catalogue(index, run, arguments, message):
    assert message in run(f"spots tv.tas {arguments}", 2).err
    assert not Path("tv.tas/catalog.sqlite").exists()


def test_a_report_with_no_clips_counts_the_catalogue_within_the_chosen_times(index, catalog, run):
    def tally(options=""):
        rows = csv.DictReader(run(f"report tv.tas --by advertiser --format csv {options}").out.splitlines())
        return {row["advertiser"]: (float(row["airings"]), round(3600 * float(row["hours"]))) for row in rows}

    record(index, talk(4), COLA, talk(5), days=7)
    run("update tv.tas --no-discover")
    run("spots tv.tas cola soap bank --label advertiser=Acme")
    catalog.decide(catalog.matches[0], "reject")
    assert tally() == {"Acme": (3, 62)}
    assert tally("--start 2026-03-09") == {"Acme": (1, 18)}


def test_a_report_discovers_if_the_catalogue_was_never_used(index, run):
    record(index, talk(0), CARS, talk(1), CARS, talk(2))
    index.catalog()
    assert "spot-" in run("report tv.tas").out
