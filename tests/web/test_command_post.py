"""Crews' links and page, the field map's roads, and the plan as files, on a real daemon."""

import csv
import io
import time

import httpx
import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from schemas.base import iso
from tests.brokers import wait_for
from tests.repair.maps import place, valley
from tests.repair.posts import PARTS, crew
from tests.web.browser import CHROMIUM, chromium, watch_errors
from tests.web.sites import OPERATOR, TOKENS, VIEWER, Site

in_browser = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")
expect.set_options(timeout=30_000)
CREW = "power-一/1"
NOTE = "=1+1 <b>Gate</b> 门口有狗"


def bearer(token):
    return {"Authorization": f"Bearer {token}".encode()}


@pytest.fixture
def site(tmp_path):
    crews = [crew(CREW, place(4, 0)), crew("comms", place(9, 1))]
    repair = {"parts": PARTS, "crews": crews, "roads": str(valley(tmp_path)), "notice_seconds": 0}
    with Site(tmp_path, layout=None, repair=repair, http=TOKENS) as running:
        running.http.headers.update(bearer(OPERATOR))
        for name, east, importance in (("007", 2, 9), ("second", 3, 1)):
            report = {"id": name, "at": place(east, 1), "importance": importance, "note": NOTE}
            running.send("damage", report | {"due": iso(time.time() + 7200), "damage": {"engine": 20}})
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_a_link_sees_and_speaks_for_its_own_crew_until_it_is_revoked(site):
    link = site.http.get(f"crews/{CREW}/link", params={"base": "https://post.example/a/"}).json()
    assert link["url"] == f"https://post.example/a/crew#{link['token']}" and link["qr"][0].startswith(
        "1111111"
    )

    def status(path, token=link["token"], **message):
        return site.http.request(
            "POST" if message else "GET", path, json=message or None, headers=bearer(token)
        ).status_code

    assert status(f"crews/{CREW}/assignment") == status("repair/roads") == 200
    assert status(f"crews/{CREW}/state", state="late", minutes=5) == 200
    reads = ["crews/comms/assignment", f"crews/{CREW}/link", "state", "damage/007/status", "repair/plan.csv"]
    assert {status(path) for path in reads} == {403}
    assert status("crews/comms/state", state="unavailable") == status("commands", command="pause") == 403
    assert httpx.get(f"{site.url}/metrics", headers=bearer(link["token"]), trust_env=False).status_code == 403
    assert status(f"crews/{CREW}/link", VIEWER) == 403
    assert status(f"crews/{CREW}/assignment", link["token"][:-1]) == status("state", "crew.") == 401
    site.send("commands", {"command": "revoke_crew_link", "crew": CREW})
    assert status(f"crews/{CREW}/assignment") == 401
    assert status(f"crews/{CREW}/assignment", site.http.get(f"crews/{CREW}/link").json()["token"]) == 200
    assert (status("crews/nobody/link", OPERATOR), status("repair/roads?bbox=1,2", OPERATOR)) == (404, 422)


def test_the_plan_is_exported_with_users_text_as_text(site):
    site.send(
        "damage",
        {"id": "far", "at": place(0, 50), "importance": 1, "due": iso(time.time()), "damage": {"radio": 5}},
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(site.http.get("repair/plan.xlsx").content))
    header, *lines = book.get_sheet_by_index(0).to_python()
    rows = [dict(zip(header, line, strict=True)) for line in lines]
    assert [(row["crew"], row["report"]) for row in rows] == [(CREW, "007"), (CREW, "second"), ("", "far")]
    assert rows[0]["note"] == NOTE and "nearest road" in rows[2]["reason"]
    assert (rows[0]["finish (UTC)"] - rows[0]["begin (UTC)"]).total_seconds() == 1200
    text = site.http.get("repair/plan.csv").content.decode("utf-8-sig")
    assert next(csv.DictReader(io.StringIO(text)))["note"] == f"'{NOTE}"
    features = site.http.get("repair/plan.geojson").json()["features"]
    legs = [each for each in features if each["properties"]["kind"] == "leg"]
    assert [len(leg["geometry"]["coordinates"]) for leg in legs] == [4, 2]
    assert features[0]["properties"]["note"] == NOTE
    assert features[0]["geometry"]["coordinates"] == [place(2, 1)["lon"], place(2, 1)["lat"]]


@in_browser
def test_a_phone_keeps_taps_out_of_reach_and_sends_them_with_their_times(site, browser):
    with browser.new_context(viewport={"width": 360, "height": 640}, locale="en", has_touch=True) as phone:
        page = phone.new_page()
        errors = watch_errors(page)
        page.goto(site.http.get(f"crews/{CREW}/link").json()["url"])
        job = page.get_by_label("Next job")
        expect(job).to_contain_text(NOTE)
        expect(page.get_by_text("Then second")).to_be_attached()
        expect(job.locator(".way .roads")).not_to_have_attribute("d", "")
        for name in ("Began", "Finished", "Running late", "Unavailable"):
            box = button(page, name).bounding_box()
            assert box["height"] >= 48 and box["y"] + box["height"] <= 640
        assert page.evaluate("document.documentElement.scrollWidth") == 360 and errors == []
        wait_for(lambda: page.evaluate("caches.match('crew').then(Boolean)"), what="the page being kept")

        phone.set_offline(True)
        button(page, "Began").tap()
        expect(button(page, "Began")).to_be_disabled()
        button(page, "Finished").tap()
        tapped = time.time()
        page.reload()
        expect(page.get_by_role("status")).to_contain_text("Taps kept to send later: 2")
        expect(job.get_by_role("heading")).to_have_text("second")
        assert site.status("damage", "007")["state"] == "planned"
        phone.set_offline(False)
        wait_for(lambda: page.evaluate("1") and site.status("damage", "007")["state"] == "done")
        # A slow answer can be taken for a few seconds of error in the phone's clock.
        assert site.status("damage", "007")["completion"] <= iso(tapped + 10)
        assert site.view("repair").crews[1].past[0].finish == pytest.approx(tapped, abs=30)

        button(page, "中文").tap()
        button(page, "将延误").tap()
        button(page, "30 分").tap()
        wait_for(
            lambda: page.evaluate("1") and site.status("damage", "second")["completion"] > iso(tapped + 3000)
        )
        button(page, "不可用").tap()
        button(page, "确认无法出动").tap()
        expect(page.get_by_text("已报告无法出动")).to_be_visible()
        site.send("commands", {"command": "revoke_crew_link", "crew": CREW})
        expect(page.get_by_role("status")).to_contain_text("此链接已失效")


@in_browser
def test_a_click_on_the_field_map_closes_a_road_and_another_opens_it(site, browser):
    with browser.new_context(viewport={"width": 1440, "height": 900}, locale="en") as context:
        context.add_init_script(f"sessionStorage.setItem('dispatchd.token', '{OPERATOR}')")
        page = context.new_page()
        errors = watch_errors(page)
        page.goto(site.url)
        expect(page.locator(".field .roads path[d^=M]")).to_have_count(1)
        button(page, "Close roads").click()
        ends = [page.locator(".field g.report .body").nth(index).bounding_box() for index in (0, 1)]
        between = (ends[0]["x"] + ends[1]["x"]) / 2 + 8, ends[0]["y"] + 12
        page.mouse.click(*between)
        expect(page.locator(".field .closure")).to_have_count(1)
        (closure,) = site.view("repair").closures
        assert (closure.at.lon, closure.at.lat) == pytest.approx(
            (place(2.5, 1)["lon"], place(2.5, 1)["lat"]), abs=5e-4
        )
        page.mouse.click(*between)
        expect(page.locator(".field .closure")).to_have_count(0)
        page.get_by_role("button", name="Crews", exact=True).click()
        button(page, CREW).first.click()
        button(page, "Phone page").click()
        expect(page.get_by_role("img", name="QR code")).to_be_visible()
        assert errors == []
