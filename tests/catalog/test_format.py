"""The catalogue here was written by the release that brought its format. Never write it again."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas
import pytest

from .study import aired, record, talk

HERE = Path(__file__).parent
MANUAL = HERE.parents[1] / "docs" / "reference" / "catalog-format.rst"


def test_a_catalogue_of_format_1_opens_whole_and_goes_on(index):
    catalog = index.catalog(shutil.copy(HERE / "format-1" / "catalog.sqlite", "old.sqlite"))
    cola = catalog["004512"]
    assert (cola.name, cola.labels, cola.words, cola.duration) == ("cola", {"advertiser": "Müller"}, "Drink Cola.", 2)
    assert [(spot.name, spot.ignored, spot.n_airings) for spot in catalog] == [("cola", False, 1), ("ident", True, 1)]
    assert aired(cola.airings) == [("cola", 19)]

    sound = cola.load().samples
    record(index, talk(0), sound, talk(1, 12), sound, talk(2), sound, talk(3))
    catalog.update()
    assert aired(catalog.matches) == [("cola", 19), ("cola", 26)]
    assert catalog.undo(by="coder 1").description.startswith("reject")
    assert catalog["cola"].n_airings == 3


def test_pandas_reads_the_airings_that_count(catalog):
    catalog.decide(catalog.matches[0], "reject")
    catalog.edit("soap", ignored=True)
    with closing(sqlite3.connect(catalog.path)) as db:
        airings = pandas.read_sql("SELECT spot, station, start_time FROM airings", db)
    assert airings.to_numpy().tolist() == [["cola", "nhk", "2026-03-02T18:00:31.000+09:00"]]


@pytest.mark.skipif(not MANUAL.exists(), reason="the manual is not in a source distribution")
def test_the_manual_lists_every_table_and_column(index):
    _, *parts = re.split(r"\n(\w+)\n~+\n", MANUAL.read_text("utf-8"))
    documented = {
        table: set(re.findall(r"\w+", " ".join(re.findall(r"^``.*``$", text, re.MULTILINE))))
        for table, text in zip(parts[::2], parts[1::2], strict=True)
    }
    with closing(sqlite3.connect(index.catalog().path)) as db:
        tables = db.execute("SELECT name FROM sqlite_master WHERE type != 'index' AND name NOT LIKE 'sqlite%'")
        stored = {table: {row[1] for row in db.execute(f"PRAGMA table_info({table})")} for [table] in tables.fetchall()}
    assert documented == stored
