"""The page in a real browser, by the keyboard alone."""

import pytest
from selenium.webdriver import Keys

from ..report.test_page import Visit


class Work(Visit):
    def text(self, selector):
        return " ".join(self.values(selector))

    def sees(self, selector, text):
        self.until(lambda: text in self.text(selector))

    def stores(self, keys, description):
        self.press(keys)
        self.sees("#status span", description)

    def opens(self, keys, selector):
        """Press keys that lead to another page, and wait for its script."""
        self.browser.execute_script("document.body.id = 'left'")
        self.press(keys)
        self.until(lambda: not self.values("#left") and self.values(selector) and self.values(".current"))

    def hears(self, key, selector):
        self.press(key)
        self.until(lambda: self.values(f"{selector} audio", "!node.paused && node.currentTime > 0") == [True])


@pytest.fixture
def work(browser, served, tmp_path):
    browser.get(served[1])
    yield Work(browser, tmp_path)
    errors = [entry["message"] for entry in browser.get_log("browser") if entry["source"] != "network"]
    browser.get("about:blank")
    assert errors == []


def test_a_week_is_reviewed_with_the_keyboard(work, catalog):
    cola, soap = catalog["cola"].id, catalog["soap"].id
    work.hears("p", f"#{cola}")
    work.stores("n<b>Acme</b>\n", "name it <b>Acme</b>")
    work.stores("ladvertiser=Acme\n", "advertiser=Acme")
    work.sees(f"#{soap} .label", "advertiser")
    work.stores("j@Cy\ni", "soap: ignore it")
    work.hears("p", ".current .airing")
    work.stores("r", "reject: <b>Acme</b>")
    work.sees("#doubts .current", "Rejected by Cy")
    assert (catalog[cola].n_airings, catalog[cola].labels, catalog[soap].ignored) == (2, {"advertiser": "Acme"}, True)
    work.stores("uu", "Undone: soap")
    assert (catalog[cola].n_airings, catalog[soap].ignored) == (3, False)

    work.until(lambda: work.values(".current", "node.id") == [soap])
    work.press("mbank\n")
    work.sees("#merging .current", "bank")
    work.stores("\n", "merge soap into bank")
    work.sees(f"#{soap}", "Merged into bank")

    work.opens("/acme\n", "#found")
    work.opens("e", "#editor.current")
    work.stores(f"b{Keys.ARROW_DOWN * 10}e7\n", "trim <b>Acme</b> to -0.5 s – 7 s")
    work.sees("#spot .about", "7.5 s")
    work.stores("kwThirsty?\n", "correct its words")
    work.stores("x4\n", "split")
    assert (catalog[cola].duration, catalog[cola].words) == (4, "Thirsty?")

    work.opens("3", "#window")
    work.hears("p", "#window")
    work.opens(",", "#window")
    assert "from 2026-03-02 18:00:00" in work.text("#window h3")
    work.opens("4", "#changes")
    work.stores("\n", "Undone: split")
    assert catalog[cola].duration == 7.5


def test_another_persons_changes_appear_and_disturb_no_typing(work, served, catalog):
    work.press("nhalf a na")
    catalog.edit("cola", name="fizz", labels={"category": "drinks"}, by="Ann")
    work.sees(".current .label", "category")
    assert work.values(".current .name input", "node.value") == ["half a na"]
    work.stores("me\n", "Not stored. Somebody has just changed the name to 'fizz'")
    work.until(lambda: work.values(".current .name input", "node.value") == ["fizz"])
    served[0].kill()
    served[0].wait()
    work.stores("i", "Not stored. tascore review has stopped")
