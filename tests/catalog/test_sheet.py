from pathlib import Path

import openpyxl
import pandas
import pytest

import tascore
from tascore import cli

from .study import BANK, COLA, SOAP, add

AWKWARD = ["=1+1", "004512", "1.50", "Müller; Söhne", 'a "b", c', "two\nlines", "TRUE", "'quoted", "-5", "NA"]


@pytest.fixture
def catalog(index):
    catalog = index.catalog()
    add(catalog, cola=COLA, soap=SOAP, bank=BANK)
    return catalog


def labels(catalog):
    return {spot.name: dict(spot.labels) for spot in catalog.spots if spot.labels}


@pytest.mark.parametrize("name", ["spots.csv", "spots.xlsx"])
def test_a_table_that_comes_back_as_it_went_changes_nothing(catalog, name):
    catalog.edit("cola", name="=HYPERLINK()", aliases=["007", "a;b"], labels=dict(zip(AWKWARD, AWKWARD, strict=True)))
    catalog.edit("soap", ignored=True, labels={"name": "x", "id": "y", "Duration": "z", "alias": "w", "na": "v"})
    assert cli.main(["spots", "tv.tas", "--export", name]) == 0
    assert catalog.read_labels(name) == catalog.read_labels(catalog.to_pandas()) == []


def test_a_workbook_holds_no_formula(catalog):
    catalog.edit("cola", name="=1+1", labels={"=2+2": "=3+3"})
    cli.main(["spots", "tv.tas", "--export", "spots.xlsx"])
    cells = [cell for row in openpyxl.load_workbook("spots.xlsx").active for cell in row]
    assert [cell.data_type for cell in cells if str(cell.value).startswith("=")] == ["s"] * 3


def test_names_aliases_and_labels_come_back_as_one_change(catalog):
    catalog.edit("bank", labels={"advertiser": "Mint"})
    before = catalog.spots
    table = catalog.to_pandas().set_index("name", drop=False)
    table.loc["cola", ["name", "aliases", "advertiser"]] = "fizz", "004512; C1", "Acme"
    table.loc["soap", "ignored"] = True
    table.loc["bank", "advertiser"] = None
    table.to_excel("coded.xlsx", index=False)
    assert len(catalog.read_labels("coded.xlsx", by="Ann")) == 3
    assert (catalog["C1"].name, catalog["soap"].ignored) == ("fizz", True)
    assert labels(catalog) == {"fizz": {"advertiser": "Acme"}}
    assert catalog.undo().by == "Ann"
    assert catalog.spots == before


def test_a_table_of_ones_own_needs_only_names(catalog):
    Path("coded.csv").write_bytes("Codebook\r\n\r\nSpot;Catégorie\r\nCOLA ;boissons\r\n;\r\n".encode("utf-16"))
    catalog.read_labels("coded.csv")
    assert labels(catalog) == {"cola": {"Catégorie": "boissons"}}


def test_a_code_whose_zeros_a_spreadsheet_dropped_keeps_them(catalog):
    catalog.edit("cola", aliases=["004512"], labels={"code": "007"})
    catalog.to_pandas().to_csv("spots.csv")
    assert catalog.read_labels(pandas.read_csv("spots.csv")) == []


def test_what_r_and_a_failed_look_up_write_for_nothing_is_no_label(catalog):
    table = catalog.to_pandas().assign(maker=[None, "#N/A", "Mu\u0308ller"])
    table.replace("", None).to_csv("coded.csv", na_rep="NA")
    catalog.read_labels("coded.csv")
    assert labels(catalog) == {"soap": {"maker": "Müller"}}
    Path("regions.csv").write_text("name,region\ncola,NA\n")
    assert catalog.read_labels("regions.csv")[0].labels == {"region": "NA"}


def test_two_coders_can_fill_in_copies_of_one_table(catalog):
    catalog.edit("bank", labels={"category": "money"})
    for coder, spot in (("ann", "cola"), ("ben", "soap")):
        table = catalog.to_pandas()
        table.loc[table.name == spot, "category"] = coder
        table.to_csv(f"{coder}.csv")
    catalog.edit("bank", name="mint", aliases=["M1"], ignored=True)
    with pytest.warns(UserWarning, match="mint changed after this table was written"):
        catalog.read_labels("ann.csv")
    with pytest.warns(UserWarning, match="cola, mint changed|mint, cola changed"):
        catalog.read_labels("ben.csv")
    assert labels(catalog) == {"mint": {"category": "money"}, "cola": {"category": "ann"}, "soap": {"category": "ben"}}
    assert catalog["M1"].ignored


def test_a_table_can_be_corrected_and_read_again(catalog):
    table = catalog.to_pandas()
    for category in ("drinks", None):
        table.assign(category=category).to_csv("coded.csv")
        catalog.read_labels("coded.csv")
    assert labels(catalog) == {}


def test_two_spots_can_swap_names(catalog):
    cola = catalog["cola"]
    catalog.read_labels(catalog.to_pandas().replace({"name": {"cola": "soap", "soap": "cola"}}))
    assert catalog["soap"].id == cola.id


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,a\ncola,1\ntea,2\n", "line 3: the catalogue has no spot called 'tea'"),
        ("name,a\ncola,1\ncola,2\n", "line 3: it contradicts line 2"),
        ("name,a,ignored\ncola,1,\nsoap,2,perhaps\n", "line 3: ignored is 'perhaps'"),
        ("name,a,aliases\ncola,1,soap\n", "would stand for two spots"),
        ("name,a,A\ncola,1,2\n", "two columns named"),
        ("name,a\n,1\n", "line 2: its name is empty"),
        ("title,a\ncola,1\n", "no column named"),
    ],
)
def test_a_table_with_a_fault_changes_nothing(catalog, text, message):
    Path("coded.csv").write_text(text)
    with pytest.raises(tascore.SettingError, match=message):
        catalog.read_labels("coded.csv")
    assert labels(catalog) == {}
