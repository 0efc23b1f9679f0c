import re
import unicodedata
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import tascore
from tascore import report

from ..sounds import near
from .made import airing, found, recording, rows

SAMPLE = Path(__file__).parent / "schedules" / "booked.csv"
TEXT = SAMPLE.read_text("utf-8")
NHK, COLOGNE = recording(), recording(station="Köln 1")
MATCHES = found(
    [NHK, COLOGNE],
    [airing(NHK, "ads/cola.wav", 605), airing(NHK, "ads/Café Müller.mp3", 1190), airing(COLOGNE, "ads/cola.wav", 1800)],
    ["ads/tea.wav"],
)
EXPECTED = [
    ("ads/cola.wav", "NHK", datetime(2026, 3, 23, 18, 10), "aired", 5),
    ("ads/Café Müller.mp3", "NHK", datetime(2026, 3, 23, 18, 20), "aired", -10),
    ("ads/cola.wav", "Köln 1", datetime(2026, 3, 23, 18, 30), "aired", 0),
    ("ads/tea.wav", "Köln 1", datetime(2026, 3, 23, 18, 40), "missed", None),
    ("ads/cola.wav", "NHK", datetime(2026, 3, 24, 7, 5), "not recorded", None),
]


@pytest.fixture
def audit(tmp_path):
    def run(content, matches=MATCHES, **options):
        if isinstance(content, str | bytes):
            (tmp_path / "booked.csv").write_bytes(content.encode() if isinstance(content, str) else content)
            content = tmp_path / "booked.csv"
        return rows(report.audit(matches, content, **options), "clip", "station", "booked", "verdict", "offset")

    return run


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for title, lines in sheets.items():
            sheet = book.create_sheet(title)
            for line in lines:
                sheet.append(line)
        book.save(tmp_path / "booked.xlsx")
        return tmp_path / "booked.xlsx"

    return save


SAVED = {
    "plain": TEXT,
    **{code: TEXT.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{code: TEXT.encode(code) for code in ("cp1252", "mac_roman", "cp850")},
    "decomposed": unicodedata.normalize("NFD", TEXT),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "semicolons": TEXT.replace(",", ";").replace(".", ","),
    "stated separator": "sep=|\n" + TEXT.replace(",", "|"),
    "tabs": TEXT.replace(",", "\t"),
    "title": 'Bookings, by station; time: local\n\n"March, week 4",,\n' + TEXT,
    "empty rows": TEXT.replace("\n", "\n\n , ,,,\n") + "\x1a",
    "empty columns": "".join(f",{line},,\n" for line in TEXT.splitlines()),
    "spaces": TEXT.replace(",", "\xa0 , "),
    "capitals": TEXT.upper(),
    "quoted": "".join('"' + line.replace(",", '" , "') + '"\n' for line in TEXT.splitlines()),
    "order": "".join(",".join(line.split(",")[::-1]) + "\n" for line in TEXT.splitlines()),
    "header again": TEXT.replace("tea,", TEXT.splitlines()[0] + "\ntea,"),
    "one column": TEXT.replace("date,", "").replace("-23,", "-23T").replace("-24,", "-24 "),
    "file names": TEXT.replace("cola", "COLA.wav").replace("tea", "ads\\tea"),
    "full stops": TEXT.replace("NHK", "NHK."),
    "stray zero byte": TEXT.replace("tea", "tea\0"),
    "totals": TEXT + "Total,,,5,1555.50\n,,,,1555.50\n",
    "subtotals": TEXT.replace("tea,", "cola Total,,,,1320.50\n,NHK total,,,200.50\ntea,"),
    "pages": "Log\n" + TEXT.replace("tea,", f"Page 1 of 2\n\fLog\n{TEXT.splitlines()[0]}\ntea,"),
    "trade's headings": TEXT.replace("spot,station,date,time", "Ad-ID,Channel,Air Date,Air Time"),
    "remark on two lines": TEXT.replace("80.00", '"agreed by phone,\nsee the order"'),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_audit(audit, name):
    assert audit(SAVED[name]) == EXPECTED


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "23.03.2026 18:10",
            "3/23/2026 6:10 PM",
            "23/3/26 18.10",
            "2026/03/23 18:10:00.0",
            "23-Mar-26 6:10:00\u202fpm",
        ),
        *("March 23rd, 2026 at 6:10 p.m.", "Mon 23 March 2026, 18h10", "20260323 1810", "2026年3月23日 18:10"),
        *("23. 3. 2026 18:10 Uhr", "46104.7569444", "2026-03-23T18:10"),
    ],
)
def test_dates_and_times_are_read_as_people_spell_them(audit, cell):
    assert audit(f'clip,station,time\ncola,nhk,"{cell}"')[0] == EXPECTED[0]


@pytest.mark.parametrize(
    ("cell", "hours"), [("12:00 AM", 0), ("12 pm", 12), ("24:00", 24), ("25:30", 25.5), ("0630", 6.5)]
)
def test_midnight_noon_and_a_broadcast_days_small_hours(audit, cell, hours):
    booked = audit(f"clip,station,date,time\ncola,NHK,2026-03-23,{cell}")[0][2]
    assert booked == datetime(2026, 3, 23) + timedelta(hours=hours)


def test_day_and_month_are_settled_by_another_row_by_dots_or_by_the_option(audit):
    text = "clip,station,time\ncola,NHK,03/04/2026 18:00\n"
    with pytest.raises(tascore.SettingError, match=r"line 2: day and month .*'03/04/2026 18:00'.*dayfirst=True"):
        audit(text)
    april, march = datetime(2026, 4, 3, 18), datetime(2026, 3, 4, 18)
    assert audit(text, dayfirst=True)[0][2] == audit(text.replace("/", "."))[0][2] == april
    assert audit(text, dayfirst=False)[0][2] == audit(text + "cola,NHK,3/23/2026 1:00")[0][2] == march


@pytest.mark.parametrize("page", ["cp932", "euc_jp", "gb18030", "cp1251", "koi8_r", "cp1250"])
def test_a_legacy_code_page_is_known_by_the_names_in_it(audit, page):
    name = {"cp1251": "Кола", "koi8_r": "Кола", "cp1250": "Żółć"}.get(page, "緑茶の表")
    matches = found([NHK], [airing(NHK, f"{name}.wav", 600)])
    assert audit(f"clip,time\n{name},2026-03-23 18:10".encode(page), matches)[0][3] == "aired"


def test_a_code_page_that_nothing_bears_out_gives_a_warning(audit):
    content = "clip,station,time\nКола,NHK,2026-03-23 18:10".encode("cp1251")
    with pytest.warns(UserWarning, match="read as cp1252.*encoding="):
        audit(content)
    assert audit(content, encoding="cp1251")[0][0] == "Кола"


def test_a_workbook_gives_the_same_audit_from_typed_cells(audit, workbook):
    lines = [
        ["Bookings"],
        [],
        [None, "Spot", "Station", "Date", "Time"],
        [None, "cola", "NHK", date(2026, 3, 23), time(18, 10)],
        [None, "Café Müller", "NHK", datetime(2026, 3, 23), timedelta(hours=18, minutes=20)],
        [],
        [None, "cola", "Köln 1", 46104, 18.5 / 24],
        [None, "tea", "Köln 1", "23.03.2026", datetime(2026, 3, 23, 18, 40)],
        [None, "cola", "NHK", 20260324, "7:05"],
    ]
    assert audit(workbook(notes=[["about the time"]], march=lines)) == EXPECTED
    with pytest.raises(tascore.SettingError, match=r"'march', 'april'.*sheet="):
        audit(workbook(march=lines, april=lines[:4]))
    assert audit(workbook(april=lines[:4], march=lines), sheet="March") == EXPECTED
    with pytest.raises(tascore.SettingError, match="row 10: it has no date"):
        audit(workbook(march=[*lines, [None, "cola", "NHK", None, "7:05"]]))


def test_a_dataframe_gives_the_same_audit_with_the_users_own_headings(audit):
    frame = pandas.read_csv(SAMPLE)
    frame["Slot"] = pandas.to_datetime(frame.pop("date") + " " + frame.pop("time"))
    frame = frame.rename(columns={"spot": "Creative"})
    assert audit(frame.set_index("Slot"), columns={"clip": "creative", "time": "Slot"}) == EXPECTED
    frame.loc[3, "Slot"] = pandas.NaT
    with pytest.raises(tascore.SettingError, match="row 3: it has no time"):
        audit(frame, columns={"spot": "Creative", "time": "Slot"})


def test_names_that_look_like_numbers_formulas_or_nothing_stay_names(audit, workbook):
    names = ["101", "NA", "=1+1", '"a,b"', "v1.2", "v1.3", "AC/DC"]
    matches = found([NHK], [airing(NHK, name, 600 + 15 * number) for number, name in enumerate(names)])
    lines = [["clip", "time"], *([name, "2026-03-23 18:10"] for name in [101.0, *names[1:]])]
    assert [(row[0], row[3]) for row in audit(workbook(s=lines), matches)] == [(name, "aired") for name in names]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("18:20:00", "soon"), "line 3: 'soon' cannot be read as a time"),
        (TEXT.replace("18:20:00", "18:61"), "line 3: '18:61'"),
        (TEXT.replace("18:20:00", "10-3"), "line 3: '10-3'"),
        (TEXT.replace("18:20:00", "prime"), "line 3: 'prime' .*overnight, morning.*dayparts="),
        ("Title\n\n" + TEXT.replace("2026-03-24", "2026-02-30"), "line 8: '2026-02-30' cannot be read as a date"),
        (TEXT.replace("tea,", ","), "line 5: it names no clip"),
        (TEXT + "tea,,,,1555.50\n", "line 7: it names no station"),
        (TEXT.replace("tea", "tea, green"), "line 5: it has 6 cells"),
        (TEXT.replace("80.00", '"80'), "line 3: a quotation mark is never closed"),
        (TEXT.replace("80.00", '"80').replace("95.00", '95"'), "line 3: a quotation mark is not closed"),
        (TEXT.replace("2026-03-23", "23/03/2026").replace("2026-03-24", "03/24/2026"), "line 6: .*line 2"),
        (TEXT.replace("18:20:00", "2026-03-25 18:20"), "line 3: the date is '2026-03-23', but"),
        (TEXT.replace("spot", "what"), "no column named 'clip' or 'spot'.*'what'.*columns="),
        (TEXT.replace("station", "where"), "no column named 'station'.*columns={'station'"),
        (TEXT.replace("time", "hour"), "no column named 'time'.*columns={'time'"),
        (TEXT.replace("date", "when"), "line 2: '18:10:00' has no date.*columns={'date'"),
        (TEXT.replace("price", "Time"), "two columns are named 'time'"),
        (TEXT.encode() + "cola,Köln 1,2026-03-23,18:30".encode("cp1252"), "line 7: this is not UTF-8"),
        ("\n \n", "is empty"),
        (b"\xd0\xcf\x11\xe0", r"\.xls workbook"),
        (b"PK\x03\x04", "not an Excel workbook"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_is_an_error_that_says_where_and_why(audit, content, message):
    with pytest.raises(tascore.SettingError, match=f"booked.csv.*{message}"):
        audit(content)


def test_another_format_is_the_same_clip_but_another_version_is_not(audit):
    text = "clip,station,time\ncola.mp3,NHK,2026-03-23 18:10\ncola.v2,NHK,2026-03-23 18:10"
    assert [row[3] for row in audit(text)[:2]] == ["aired", "not searched"]


def test_a_station_with_no_label_is_known_by_its_folder(audit, folder):
    index = tascore.Index.create("tv.tas")
    for station, file in (("nhk", "monday.wav"), ("tbs", "tuesday.wav")):
        (folder / station).mkdir()
        (folder / file).rename(folder / station / "20260323_1800.wav")
        index.add(station, time_pattern="%Y%m%d_%H%M", timezone="Asia/Tokyo")
    table = audit("spot,station,time\nspot,TBS,2026-03-23 18:00\nspot,NHK,2026-03-23 18:00", index.search("spot.wav"))
    assert [row[4] for row in table] == near(5, 20)


def test_a_stem_that_two_clips_share_is_refused(audit):
    matches = found([NHK], clips=["march/cola.wav", "april/cola.wav"])
    with pytest.raises(tascore.SettingError, match=r"'cola' could be march/cola.wav or april/cola.wav"):
        audit("clip,time\ncola,2026-03-23 18:10", matches)
    assert audit("clip,time\napril/cola,2026-03-23 18:10", matches)[0][0] == "april/cola.wav"


@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm", "h:mm AM/PM"])
@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_a_workbooks_time_past_24_hours_is_on_the_next_date(audit, tmp_path, number_format, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["spot", "station", "date", "time"])
    for hours in (18.5, 24, 25.5):
        book.active.append(["cola", "NHK", "2026-03-23", hours / 24])
        book.active.cell(book.active.max_row, 4).number_format = number_format
    book.save(tmp_path / "late.xlsx")
    expected = [datetime(2026, 3, 23, 18, 30), datetime(2026, 3, 24), datetime(2026, 3, 24, 1, 30)]
    assert [row[2] for row in audit(tmp_path / "late.xlsx")[:3]] == expected
    if epoch == CALENDAR_WINDOWS_1900:
        assert [row[2] for row in audit(pandas.read_excel(tmp_path / "late.xlsx"))[:3]] == expected


def test_a_time_that_was_parsed_without_a_date_stays_on_its_rows_date(audit, workbook):
    frame = pandas.read_csv(SAMPLE)
    frame["time"] = pandas.to_datetime(frame["time"], format="%H:%M:%S")
    assert audit(frame) == EXPECTED
    assert audit(workbook(s=[list(frame.columns), *frame.to_numpy().tolist()])) == EXPECTED


def rewritten(path, change):
    """The workbook, with the XML of its last sheet changed."""
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    name = max(name for name in parts if name.startswith("xl/worksheets/"))
    parts[name] = change(parts[name].decode()).encode()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in parts.items():
            book.writestr(name, content)
    return path


def test_a_workbook_costs_only_the_cells_that_it_holds(audit, workbook):
    lines = [line.split(",") for line in TEXT.splitlines()]
    formatted = "".join(f'<row r="{row}"><c r="XFD{row}" s="0"/></row>' for row in range(7, 3000))
    wide = rewritten(workbook(s=lines), lambda xml: xml.replace("</sheetData>", f"{formatted}</sheetData>"))
    assert audit(wide) == EXPECTED
    far = rewritten(workbook(s=lines), lambda xml: re.sub(r'r="([A-E]?)6"', r'r="\g<1>4000000000"', xml))
    assert audit(far) == EXPECTED


def test_a_workbook_that_is_too_large_as_a_table_is_refused(audit, workbook):
    diagonal = "".join(f'<row r="{n}"><c r="{get_column_letter(n)}{n}"><v>1</v></c></row>' for n in range(2, 4000))
    path = rewritten(workbook(s=[["spot"]]), lambda xml: xml.replace("</sheetData>", f"{diagonal}</sheetData>"))
    with pytest.raises(tascore.SettingError, match="3,999 rows and 3,999 columns"):
        audit(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=150)
@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.binary(max_size=6))
def test_a_damaged_schedule_is_read_or_refused_but_never_crashes(tmp_path_factory, place, length, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(TEXT.encode()[:place] + noise + TEXT.encode()[place + length :])
    try:
        outcome = report.audit(MATCHES, path).booked.count() >= 4
    except tascore.SettingError as error:
        outcome = "damaged.csv" in str(error)
    assert outcome
