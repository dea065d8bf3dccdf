"""All that an operator may ask of the daemon can be asked on the page, and is answered in both languages."""

import re

from playwright.sync_api import expect

from daemon.web.page import FOLDER
from schemas.topics import INBOUND
from tests.brokers import wait_for
from tests.web.sentences import sentences
from tests.web.sites import EVERY_DESK
from tests.web.test_browser import browser, button, fact, page, pytestmark, row, visit  # noqa: F401

# Only the thing itself can say these.
_NOT_FOR_PEOPLE = {"vehicles/+/position", "doors/+/state", "lifts/+/state"}
_EXPLAIN = "async (texts) => texts.map((await import('./static/js/language/explain.js')).explain)"


def submit(page, opener, fields, chosen=()):  # noqa: F811
    """Opens a form, fills it in and sends it."""
    button(page, opener).click()
    form = page.get_by_role("dialog").filter(has=page.locator("footer .primary, footer .danger"))
    form.wait_for()
    for folded in form.get_by_text("More options").all():
        folded.click()
    for name, value in dict(chosen).items():
        form.locator(f"select[name={name}]").select_option(value)
    for name, value in fields.items():
        form.locator(f"input[name={name}]").fill(value)
    form.locator("footer .primary, footer .danger").click()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_every_desk_is_operated(page, visit):  # noqa: F811
    site = visit(**EVERY_DESK)
    scripts = "".join(path.read_text() for path in FOLDER.rglob("*.js") if "language" not in path.parts)
    assert [name for name in site.gateway.commands if f'"{name}"' not in scripts] == []
    for topic in set(INBOUND) - _NOT_FOR_PEOPLE:
        assert re.search('["`]' + topic.replace("+", ".+") + '["`]', scripts), topic

    terms = {"id": "c1", "release": "60", "after": "a, b", "load_type": "KLT", "weight": "40"}
    submit(page, "New call", terms, {"from": "A", "to": "B"})
    button(page, "c1").click()
    expect(fact(page, "After call")).to_have_text("a b")
    button(page, "Story").click()
    expect(page.locator("main.history")).to_contain_text("c1")
    page.get_by_role("link", name="Floor").click()
    button(page, "Site").click()
    submit(page, "Change prices", {"balance": "5"})
    assert site.view("fleet").prices["balance"] == 5
    with site.vehicle():
        button(page, "Vehicles").click()
        button(page, "agv1").click()
        page.get_by_text("More commands").click()
        submit(page, "Instant action", {"action": "stateRequest", "parameters": '{"why": "test"}'})
        expect(fact(page, "Actions sent")).to_have_text("stateRequest: FINISHED")

    page.get_by_role("link", name="Production").click()
    submit(page, "Ask for material", {"id": "m1", "material0": "70"}, {"station": "B"})
    button(page, "Demands").click()
    expect(row(page, "m1")).to_contain_text("0/2")
    submit(page, "Stocktake at D", {"material0": "37"})
    expect(page.locator(".stations li").filter(has_text="D").locator("strong").last).to_have_text("37")

    page.get_by_role("link", name="Command post").click()
    report = {
        "id": "R1",
        "first": "3",
        "second": "4",
        "part0": "20",
        "part1": "5",
        "sequence": "power, comms",
    }
    submit(page, "Report damage", report)
    row(page, "R1").click()
    submit(page, "Change", {"importance": "3", "sequence": ""})
    (amended,) = site.view("repair").reports
    assert (amended.importance, amended.sequence, amended.damage) == (3, [], {"engine": 20, "radio": 5})
    submit(page, "Use prices", {"importance": "2"})
    assert site.view("repair").prices.importance == 2
    button(page, "Crews").click()
    row(page, "power-1").click()
    submit(page, "Speak for the crew", {}, {"saying": "It is unavailable"})
    expect(fact(page, "State")).to_have_text("Unavailable")

    button(page, "中文").click()
    english = sentences()
    assert len(english) > 150
    untranslated = [
        text
        for text, chinese in zip(english, page.evaluate(_EXPLAIN, english), strict=True)
        if re.search("[a-z]{2} [a-z]{2}", chinese) or not re.search("[一-鿿]", chinese)
    ]
    assert untranslated == [], "add these to js/language/chinese_reasons.js"


def test_a_shop_without_vehicles_is_run_from_a_phone(page, visit):  # noqa: F811
    page.set_viewport_size({"width": 360, "height": 740})
    site = visit(layout=None, production={})
    submit(page, "New job", {"id": "J1", "operation0": "M1 = 90"})
    button(page, "J1").click()
    submit(page, "Change", {"operation0": "M1 = 600", "family": "gear"})
    wait_for(lambda: site.view("production").jobs[0].times == [{"M1": 600}])
    page.locator(".gantt").get_by_role("button", name="M1").click()
    button(page, "Work has begun").click()
    button(page, "Work is finished").click()
    wait_for(lambda: site.status("jobs", "J1")["state"] == "done")
    submit(page, "It is down", {})
    expect(fact(page, "State")).to_have_text("Down")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
