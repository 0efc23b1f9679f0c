import re
from datetime import date

import numpy as np
import pytest

import tascore
from tascore.report.page import players
from tascore.review import cards, chart

from ..catalog.study import BANK, COLA, SOAP, record, talk
from ..sounds import RATE, at
from .client import Client, card_ids, samples_of

AGAIN, NEXT = 'data-again="([^"]+)"', 'href="([^"]+)"[^>]* rel="next"'
LATER, EARLIER = 'href="([^"]+)"[^>]*>Later', 'href="([^"]+)"[^>]*>Earlier'
WIDE_PLAYER = '(?s)<figure class="wide".*? src="([^"]+)"'


def assert_holds(samples, seconds, sound):
    """The sound is there, to within 20 ms."""
    expected, slack = players.levelled(sound, RATE), players.RATE // 50
    first = round(seconds * players.RATE)
    likeness = [
        np.corrcoef(samples[start : start + 8000], expected[:8000])[0, 1]
        for start in range(max(0, first - slack), first + slack)
    ]
    assert np.nanmax(likeness) > 0.9


def test_new_spots_come_first_with_their_sound_words_and_days_and_then_the_doubts(client, catalog):
    catalog.transcribe(lambda excerpt: "Thirsty? Reach for Acme Cola.", spots=["cola"])
    page = client.page()
    [doubt] = catalog._browser.doubts().items
    assert card_ids(page) == [catalog["cola"].id, catalog["soap"].id, f"airing-{doubt.id}"]
    assert "Reach for Acme Cola" in page
    days = re.findall(r"<title>2026-03-0\d: (.*?)</title>", page)
    assert days[:3] == ["2 airings", "not recorded", "1 airing"]
    assert_holds(samples_of(client.follow(page, 'src="(/sounds/[^"]+)"')), 0, COLA)
    assert_holds(samples_of(client.follow(page, 'src="(/air/[^"]+)"')), 1, COLA)


def test_a_long_study_has_a_bar_for_each_week(index, catalog):
    record(index, talk(6), COLA, days=70)
    catalog.update(discover=False)
    with catalog._database.reading() as db:
        bars = chart.Chart(db).bars(db, catalog["cola"].id)
    assert [bar.n_airings for bar in bars] == [3, *[0] * 9, 1]
    assert bars[-1].first_day == date(2026, 5, 11)


def test_a_settled_card_stays_in_its_place_and_the_next_page_skips_none(client, catalog, monkeypatch):
    monkeypatch.setattr(cards, "CARDS_PER_PAGE", 1)
    page = client.page()
    assert card_ids(client.follow(page, NEXT).text)[0] == catalog["soap"].id
    version = client.page("/version")
    catalog.edit("cola", ignored=True)
    assert client.page("/version") != version
    again = client.follow(page, AGAIN).text
    assert card_ids(again)[0] == catalog["cola"].id
    assert card_ids(client.follow(again, NEXT).text)[0] == catalog["soap"].id
    catalog.merge("bank", "cola")
    assert "Merged into" in client.follow(page, AGAIN).text


def test_spots_are_searched_for_and_offered_for_a_merge(client, catalog):
    catalog.edit("soap", labels={"advertiser": "Müller"})
    assert card_ids(client.page("/spots", search="müller")) == [catalog["soap"].id]
    assert card_ids(client.page("/spots", group="ignored")) == []
    [half] = catalog.add({"half": COLA[: at(4)]}, sample_rate=RATE)
    catalog.update(discover=False)
    for search, offered in [("", "cola"), ("müller", "soap"), ("half", None)]:
        page = client.page(f"/spots/{half.id}/partners", search=search)
        assert re.findall('name="into" value="([^"]+)"', page) == ([catalog[offered].id] if offered else [])


@pytest.mark.filterwarnings("ignore:.*match the same airings")
def test_a_doubt_between_two_versions_names_the_other(client, catalog):
    catalog.add({"cola 2": np.concatenate([COLA[: at(7)], BANK[: at(1)]])}, sample_rate=RATE)
    catalog.update(discover=False)
    assert re.search("The next best fit is <b><bdi>cola", client.page())


def test_users_text_stays_text(client, catalog):
    odd = "\"'><b>{{ 7 * 7 }}</b>&\x1b"
    spot = catalog.edit("cola", name=odd, labels={odd: odd}, aliases=[odd * 2], words=odd, seen=False, by=odd)
    catalog.decide(catalog.matches[0], "accept", by=odd)
    for path in ("/", "/spots", f"/spots/{spot.id}", "/spots/soap/partners", "/history", "/listen"):
        page = client.page(path, search=odd)
        assert "&lt;b&gt;{{ 7 * 7 }}" in page
        assert "<b>{{" not in page
    assert "<b>" not in client.get("/spots/<b>", {"Accept": "text/html"}).text


def test_the_waveform_has_the_spot_in_its_place_even_at_the_start_of_a_recording(client, catalog):
    first = catalog._browser.airings("cola").items[0]
    samples = samples_of(client.follow(client.page("/spots/cola", edges=first.id), WIDE_PLAYER))
    assert len(samples) == 28 * players.RATE
    assert_holds(samples, 10, COLA)
    assert_holds(samples_of(client.follow(client.page("/spots/bank"), WIDE_PLAYER)), 0, BANK)


def test_any_moment_of_a_station_is_played_across_its_files(client, index, catalog):
    record(index, talk(6, 10), folder="tbs")
    record(index, talk(7), SOAP, seconds=10, folder="tbs")
    record(index, BANK, days=1, folder="tbs")
    catalog.update(discover=False)
    station = re.search(r'<option value="(\d+)"[^>]*>tbs', client.page("/listen"))[1]
    page = client.page("/listen", recording=station, day="2026-03-02", time="18:00:04")
    assert_holds(samples_of(client.follow(page, WIDE_PLAYER)), 11, SOAP)
    assert re.findall("<text[^>]*>(.*?)</text>", page) == ["soap"]
    later = client.follow(page, LATER).text
    assert "from 2026-03-03 18:00:00" in later
    assert "from 2026-03-02 18:00:00" in client.follow(later, EARLIER).text
    missed = client.page("/listen", recording=station, day="2026-03-02", time="23:00")
    assert "was not recorded at 2026-03-02 23:00:00" in missed


def test_a_recording_with_no_start_time_is_played_from_any_second(client, index, catalog, example_files):
    index.add(example_files / "tuesday.wav")
    catalog.update(discover=False)
    recording = re.search(r'<option value="(\d+)"[^>]*>[^<]*tuesday.wav', client.page("/listen"))[1]
    page = client.page("/listen", recording=recording, at="0:12")
    assert len(samples_of(client.follow(page, WIDE_PLAYER))) == pytest.approx(18 * players.RATE, rel=0.01)


def test_every_page_opens_in_a_study_that_is_empty_or_has_no_times(tmp_path, example_files):
    index = tascore.Index.create(tmp_path / "plain.tas")
    catalog = index.catalog()
    client = Client(catalog)
    for path in ("/", "/spots", "/listen", "/history"):
        assert card_ids(client.page(path)) == []
    index.add(example_files / "monday.wav")
    catalog.add(example_files / "spot.wav")
    catalog.update(discover=False)
    assert "no start times" in client.page("/spots")
    for path in ("/spots/spot", "/listen"):
        assert "monday.wav</bdi> · 0:00:20.00" in client.page(path)


def test_a_recording_that_has_gone_is_named_and_edges_can_still_be_set(client, index, catalog):
    path = record(index, talk(6), BANK, talk(7), days=1)
    catalog.update(discover=False)
    path.unlink()
    page = client.page("/spots/bank")
    assert_holds(samples_of(client.follow(page, WIDE_PLAYER)), 0, BANK)
    response = client.get(re.search(r"/air/\d+", page)[0], start=0, seconds=1)
    assert (response.status_code, path.name in response.text) == (404, True)


def test_a_player_can_ask_for_part_of_a_sound(client):
    part = client.get("/sounds/1", {"Range": "bytes=100-199"})
    assert (part.status_code, part.data) == (206, client.get("/sounds/1").data[100:200])


def test_only_audio_that_the_catalogue_lists_is_served(client, example_files):
    for path in ("/sounds/99", "/air/99", "/air/monday.wav", f"/air/{example_files}/monday.wav", "/sounds/../tv.tas"):
        response = client.get(path, start=0, seconds=1)
        assert (response.status_code in (400, 404), response.mimetype) == (True, "text/plain")


@pytest.mark.parametrize("odd", ["-1", "nan", "9" * 30, "9999-12-31", "0001-01-02", "é,", "500"])
def test_an_odd_value_in_an_address_is_no_crash(client, odd):
    pages = {
        "/": "new doubts shown_new shown_doubts",
        "/spots": "found group",
        "/spots/cola": "day edges airings",
        "/listen": "recording day time at",
        "/history": "changes",
        "/air/1": "start seconds bars height",
    }
    for path, names in pages.items():
        for name in names.split():
            values = {"recording": 1, "start": 0, "seconds": 1, "bars": 9, "height": 9, name: odd}
            assert client.get(path, **values).status_code in (200, 400)
    assert client.get("/", endpoint=odd, _anchor=odd).status_code == 200
