from datetime import date

from ..sounds import at
from .study import COLA, SOAP, record, talk


def names(page):
    return [spot.name for spot in page.items], page.total


def test_spots_come_a_page_at_a_time_with_the_new_ones_first(catalog):
    catalog.edit("bank", seen=False)
    assert names(catalog._browser.spots(limit=2)) == (["bank", "cola"], 3)
    assert names(catalog._browser.spots(offset=2)) == (["soap"], 3)
    assert names(catalog._browser.spots(group="new")) == (["bank"], 1)


def test_spots_are_searched_by_name_alias_label_and_words(catalog):
    catalog.edit("soap", labels={"advertiser": "Müller"}, aliases=["004512"], words="100% clean")
    for text in ("SOA", "müller clean", "4512", "%"):
        assert names(catalog._browser.spots(text)) == (["soap"], 1)
    assert names(catalog._browser.spots("müller cola")) == ([], 0)
    assert catalog._browser.label_values() == {"advertiser": ["Müller"]}


def test_a_doubt_leaves_the_list_once_it_is_decided(index, catalog):
    record(index, talk(4), COLA[: at(5)], talk(5), SOAP, days=1)
    catalog.update(discover=False)
    [doubt] = catalog._browser.doubts().items
    assert (doubt.match.clip, doubt.match.kind, doubt.station) == ("cola", "part", "nhk")
    catalog.decide(doubt.id, "accept", by="Ann")
    assert catalog._browser.overview().n_doubts == 0
    assert catalog._browser.airing(doubt.id).decided_by == "Ann"


def test_a_spots_airings_are_listed_by_day_with_the_rejected_ones(index, catalog):
    path = record(index, talk(4), COLA, days=1)
    catalog.update(discover=False)
    catalog.decide(catalog.matches[0], "reject")
    browser = catalog._browser
    assert [airing.status for airing in browser.airings("cola", date(2026, 3, 2)).items] == ["rejected", "counted"]
    assert [airing.match.start for airing in browser.airings_in(str(path), 0, 60)] == [5]
