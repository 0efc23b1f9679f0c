import base64
import csv
import io
import json
import os
import re
from datetime import datetime, timedelta

import numpy as np
import pandas
import pytest
import soundfile
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

import tascore
from tascore import report
from tascore.report.page import writing
from tascore.results.match import attach

from .. import sounds
from .made import BERLIN, airing, found, recording, rows

EVENING = recording()
ODD_NAMES = ["<script>alert(1)</script>", "=1+1", "'=1+1", '"a,b"', "<img src=x>", "{{ 1 }}", "<!--", "緑茶 & é"]


def audible(match, seconds=2):
    excerpt = tascore.Excerpt(sounds.spot(seconds=seconds), sounds.RATE)
    return attach(match, loader=lambda start, end: excerpt, clip_loader=lambda: excerpt)


class Visit:
    """A page in the browser, and what a person does with it."""

    def __init__(self, browser, folder):
        self.browser, self.path, self.downloads = browser, folder / "report.html", folder / "downloads"
        browser.execute_cdp_cmd(
            "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(self.downloads)}
        )

    def open(self, matches, width=1280, **options):
        # Every local file shares one storage, in which a report's title keeps its decisions apart.
        report.write(matches, self.path, **{"title": str(self.path), **options})
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.browser.get("about:blank")
        self.complaints()
        self.browser.get(self.path.as_uri())

    def complaints(self):
        """What the console showed, and every address that was asked for but the page's own."""
        events = [json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance")]
        asked = [
            event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"
        ]
        others = [url for url in asked if not url.startswith(("data:", "blob:")) and url != self.path.as_uri()]
        return others + [entry["message"] for entry in self.browser.get_log("browser")]

    def values(self, selector, expression="node.textContent.trim()"):
        script = f"return [...document.querySelectorAll(arguments[0])].map(node => {expression})"
        return self.browser.execute_script(script, selector)

    def press(self, keys):
        ActionChains(self.browser).send_keys(keys).perform()

    def click(self, selector):
        element = self.browser.find_element("css selector", selector)
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def until(self, condition):
        return WebDriverWait(self.browser, 60, 0.05).until(lambda _: condition())

    def save(self):
        path = self.downloads / "review.csv"
        path.unlink(missing_ok=True)
        self.press("s")
        self.until(lambda: path.exists() and path.stat().st_size and not list(self.downloads.glob("*.crdownload")))
        return path


@pytest.fixture
def visit(browser, tmp_path):
    opened = Visit(browser, tmp_path)
    yield opened
    assert opened.complaints() == []


@pytest.fixture
def doubtful():
    aired = [
        airing(EVENING, "cola", 100),
        airing(EVENING, "cola", 200, heard=[(0, 9)]),
        airing(EVENING, "soap", 300, kind="background"),
        airing(EVENING, "soap", 400, significance=7.5),
        airing(EVENING, "soap", 500),
        airing(EVENING, "soap 2", 500, score=0.93),
    ]
    return found([EVENING], list(map(audible, aired)))


def test_a_real_airing_is_heard_and_rejected_and_the_saved_review_changes_the_tally(visit, index):
    index.add("tuesday.wav")
    matches = index.search_many(["spot.wav", "unaired.wav"])
    visit.open(matches)
    assert visit.values("#n-airings") == ["2"]
    for key, side in (("c", "clip"), ("p", "airing")):
        visit.press(key)
        player = f".current .{side} audio"
        visit.until(lambda player=player: visit.values(player, "node.currentTime")[0] > 0)
        samples, rate = soundfile.read(io.BytesIO(base64.b64decode(visit.values(player, "node.src")[0].split(",")[1])))
        [heard] = tascore.find("spot.wav", tascore.Excerpt(samples.astype(np.float32), rate))
        assert heard.start == pytest.approx(1 if side == "airing" else 0, abs=0.2)
    assert len(visit.values("#spots audio")) == 2
    visit.press("r")
    assert list(report.tally(matches).airings) == [2, 0]
    assert list(report.tally(report.apply_review(matches, visit.save())).airings) == [1, 0]


def test_doubtful_matches_come_first_and_decisions_survive_a_reload(visit, doubtful):
    visit.open(doubtful)
    labels = visit.values(".card", "node.querySelector('.tag')?.textContent")
    assert labels == ["Background only", "Faint", "Two versions", "Cut short", None]
    assert visit.values(".card", "node.querySelectorAll('audio').length") == [2] * 5
    visit.press("arruj")
    visit.click(".current [value=reject]")
    visit.browser.refresh()
    assert visit.values(".card", "node.dataset.decision") == ["accept", "reject", "", "reject", ""]
    assert visit.values("#progress") == ["1 accepted · 2 rejected · 1 to decide"]
    table = report.tally(report.apply_review(doubtful, visit.save()))
    assert rows(table, "clip", "airings", "waiting") == [("cola", 1, 0), ("soap", 2, 0), ("soap 2", 0, 0)]


def test_the_audit_leads_with_delivery_and_plays_its_evidence_and_follows_a_review(visit, doubtful):
    matches = doubtful + found([recording("2026-03-30 18:00")], [airing(recording("2026-03-30 18:00"), "cola", 9)])
    lines = [("cola", "18:00-18:30", 3, "<b>A-1"), ("cola", "18:40", 1, "A-2")]
    plan = pandas.DataFrame(lines, columns=["spot", "time", "spots", "order"]).assign(date="2026-03-23")
    visit.open(matches, schedule=plan)
    assert visit.values("#delivery tbody tr:first-child :is(.number, .own)")[:7] == [
        *("3", "1", "1", "1"),
        *("18:00-18:30", "3", "<b>A-1"),
    ]
    # The airing of 30 March is outside the plan's dates.
    assert visit.values("#audit .legend b") == ["1", "1", "2", "0", "0", "2"]
    assert visit.values("#audit tbody tr", "node.querySelectorAll('audio').length")[:3] == [0, 1, 1]
    visit.click("#audit [data-card]")
    visit.until(lambda: visit.values("#audit .cut-short audio", "node.duration")[0])
    assert visit.values("#progress")[0].startswith("1 aired in full")
    reviewed = report.apply_review(matches, visit.save())
    assert list(report.delivery(report.audit(reviewed, plan)).aired) == [2, 0]


def test_a_missed_booking_plays_the_track_that_was_on_air_in_a_recording_with_no_match(index, folder):
    aired, _ = soundfile.read("monday.wav", dtype="float32")
    sounds.write_with_ffmpeg("two.mka", [aired[::-1], aired], "flac", "matroska")
    index.remove("monday.wav")
    index.add("two.mka", start_time="2026-03-23 18:00", track=1)
    schedule = pandas.DataFrame({"spot": ["unaired"], "time": "2026-03-23 18:00:25"})
    report.write(index.search("unaired.wav"), "page.html", schedule=schedule, tolerance=10)
    address = re.search(r'booked time" src="[^,]*,([^"]*)', (folder / "page.html").read_text("utf-8"))[1]
    samples, rate = soundfile.read(io.BytesIO(base64.b64decode(address)), dtype="float32")
    [heard] = tascore.find("spot.wav", tascore.Excerpt(samples, rate))
    assert heard.start == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize(
    ("stations", "shown"),
    [
        (["/home/lab/KAAA/KAAA_*_*.mp3", "/home/lab/nhk/*/*.mp3"], "KAAA, nhk"),
        (["/logs/KAAA_*.mp3"], "KAAA"),
        (["/logs/one_*.mp3", "/logs/two_*.mp3", "/x/three/log_*.mp3"], "one, two, three"),
        (["/a/KAAA/*.mp3", "/b/KAAA/*.mp3"], "/a/KAAA/*.mp3, /b/KAAA/*.mp3"),
    ],
)
def test_a_station_with_no_label_is_shown_by_its_own_name(tmp_path, stations, shown):
    matches = found([recording(station=station) for station in stations], clips=["cola"])
    report.write(matches, tmp_path / "page.html")
    assert re.search(r'class="lead">\s*(.*?)\s*·', (tmp_path / "page.html").read_text("utf-8"))[1] == shown
    assert list(report.tally(matches, "station").station) == stations


def test_a_second_review_keeps_the_decisions_of_the_first(visit, doubtful):
    visit.open(doubtful)
    visit.press("ar")
    visit.open(report.apply_review(doubtful, visit.save()))
    assert visit.values(".tag") == ["Two versions", "Cut short"]
    visit.press("jr")
    table = report.tally(report.apply_review(doubtful, visit.save()))
    assert rows(table, "airings", "waiting") == [(1, 0), (2, 0), (0, 0)]


def test_odd_names_stay_text_in_the_page_its_tables_and_its_review(visit):
    sources = [recording(station=name, name=name) for name in ODD_NAMES]
    aired = [airing(source, source.name, 600, significance=8) for source in sources]
    matches = found(sources, aired)
    schedule = pandas.DataFrame({"spot": ODD_NAMES, "station": ODD_NAMES, "time": "2026-03-23 18:10", "=2+2": "@x"})
    visit.open(matches, schedule=schedule, title="</title><script>alert(2)</script>", dayparts={"<b>": (18, 19)})
    assert visit.browser.title == "</title><script>alert(2)</script>"
    for selector in (".card .spot", "#spots .spot", "#tally .name", "#audit tbody th", "#breaks .spot", ".path"):
        assert set(visit.values(selector)) == set(ODD_NAMES)
    assert visit.values(".verdict") == ["aired"] * len(ODD_NAMES)
    assert len(visit.values("script, img")) == 2

    visit.press("r" * len(ODD_NAMES))
    saved = visit.save()
    assert not report.apply_review(matches, saved)
    tables = [base64.b64decode(address.split(",")[1]) for address in visit.values("a[download]", "node.href")]
    assert len(tables) == 5
    for content in [saved.read_bytes(), *tables]:
        cells = {cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row}
        assert {'"a,b"', "'=1+1", ODD_NAMES[0]} <= cells
        assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_the_page_shows_gaps_and_verdicts_and_fits_a_phone(visit):
    sources = [recording(began, zone=BERLIN) for began in ("2026-03-23 06:00", "2026-03-23 08:00", "2026-03-25 06:00")]
    long_name = "a_spot_with_a_long_name_" * 5
    aired = [
        audible(airing(source, clip, start)) for source in sources for clip, start in (("a", 600), (long_name, 900))
    ]
    times = [f"2026-03-23 0{hour}:10" for hour in (6, 7)] + ["2026-03-23 08:40"]
    visit.open(found(sources, aired), 360, schedule=pandas.DataFrame({"spot": "a", "time": times}))
    assert set(visit.values("html, section:not(#method) .sheet", "node.scrollWidth - node.clientWidth")) == {0}
    assert visit.values(".panel h3 small") == ["6 airings · 3 h searched · 2 gaps, 46 h in all"]
    strips = visit.values(".strip", "[node.firstElementChild.title, node.querySelector('.recorded').getAttribute('d')]")
    assert [(label, re.findall(r"M(\S+) 0H(\S+?)V", path)) for label, path in strips] == [
        ("Mon 23 Mar", [("0", "333.3"), ("666.7", "1000")]),
        ("Tue 24 Mar", []),
        ("Wed 25 Mar", [("0", "333.3")]),
    ]
    assert visit.values("#tally tbody tr:first-child .cell") == ["–", "3 1.00/h", "–", "–", "–"]
    visit.click("#audit [value=not-recorded]")
    assert visit.values("#audit .row:not([hidden]) [data-label=Booked]") == ["2026-03-23 07:10:00"]
    visit.click("#timeline [value=c0]")
    assert len(visit.values(".mark.faded")) == 3


@pytest.mark.parametrize(
    "matches", [[], found([recording(None)], clips=["tea"]), [airing(recording(None), "\udcff", 5)]]
)
def test_a_page_is_written_with_no_matches_no_clock_or_no_search(visit, matches):
    visit.open(matches)
    visit.press("jcpu")
    assert visit.values("#n-airings") == [str(len(matches))]


def test_a_page_whose_audio_is_gone_is_written_and_says_so(index, folder):
    matches = index.search("spot.wav", thorough=True)
    os.remove("monday.wav")
    os.remove("spot.wav")
    report.write(matches, "report.html")
    text = (folder / "report.html").read_text("utf-8")
    assert "Some audio is missing" in text
    assert re.search(r"No audio\. [^<]*monday\.wav", text)
    assert f"<dd>{tascore.__version__}</dd>" in text
    assert "<dt>thorough</dt><dd>True</dd>" in text


def test_the_best_airing_stands_in_for_a_clip_that_cannot_be_read(tmp_path):
    match = audible(airing(EVENING, "cola", 10))
    attach(match, clip_loader=lambda: tascore.load(tmp_path / "gone.wav"))
    report.write([match], tmp_path / "report.html")
    assert "Its best airing, in place of the clip." in (tmp_path / "report.html").read_text("utf-8")


def test_a_long_clip_is_played_from_where_it_was_heard(visit):
    song = tascore.Excerpt(np.tile(sounds.spot(seconds=2)[::2], 45), sounds.RATE // 2)
    match = audible(airing(EVENING, "song", 10, 90, heard=[(70, 80)]))
    attach(match, clip_loader=lambda: song)
    visit.open([match])
    assert visit.values(".clip figcaption") == ["Clip Seconds 70 to 90."]
    assert visit.values(".clip rect", "node.x.baseVal.value")[-1] == 48


def test_a_large_result_gives_a_small_page_that_says_what_it_left_out(visit, monkeypatch):
    budget = writing.AUDIO_BYTES
    monkeypatch.setattr(writing, "AUDIO_BYTES", 300_000)
    began = datetime(2026, 3, 1)
    sources = [recording(str(began + timedelta(day)), 24, f"station {n}") for n in range(5) for day in range(20)]
    aired = [
        audible(airing(source, f"spot {slot % 50}", 80.0 * slot, kind="whole" if slot % 100 else "background"))
        for source in sources
        for slot in range(1000)
    ]
    booked = [(match.clip, match.labels["station"], match.start_time + timedelta(seconds=7)) for match in aired]
    visit.open(found(sources, aired), schedule=pandas.DataFrame(booked, columns=["spot", "station", "time"]))
    assert visit.path.stat().st_size + budget < 30e6
    assert visit.values(".headline dt + dd")[::3] == ["99,000", "99,000 of 100,000"]
    assert 0 < sum(visit.values("audio:not([data-source])", "node.src.length")) <= 300_000
    assert re.search(r"of 100,000 airings.*left out to keep the page small", visit.values("#audio + p")[0], re.S)
    assert len(visit.values(".row:not([hidden])")) < 100


def test_bad_arguments_leave_an_earlier_page_as_it_was(tmp_path):
    (path := tmp_path / "report.html").write_text("earlier")
    with pytest.raises(FileNotFoundError, match=r"booked\.csv"):
        report.write(found([EVENING]), path, schedule=tmp_path / "booked.csv")
    with pytest.raises(TypeError, match="Matches that a search returned, not DataFrame"):
        report.write(pandas.DataFrame(), path)
    assert path.read_text() == "earlier"


def test_the_demo_writes_a_page(visit):
    assert tascore.demo.run(visit.path)
    visit.browser.get(visit.path.as_uri())
    assert set(visit.values(".verdict")) == {"aired", "missed", "not recorded", "unbooked"}
    assert len(visit.values(".airing audio")) == 6
