"""The history's view in a real browser. Any console error fails the test."""

import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from schemas.base import iso
from tests.history.shift import Shift
from tests.service.stores import Place
from tests.web.browser import CHROMIUM, chromium, watch_errors
from tests.web.sites import TOKENS, VIEWER, Site

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")
expect.set_options(timeout=30_000)
NAME = "<b>007</b>/#一号"


def test_a_supervisor_finds_out_why_a_call_was_late(tmp_path):
    with Shift(Place(tmp_path / "state"), ("p", "h"), start=time.time() - 1800, site="test") as past:
        past.call(NAME, latest_pickup=iso(past.loop.now + 1))
        for number, name in enumerate("abcde"):
            past.call(name, *("BA", "DC", "AB")[number % 3])
        past.finish(NAME, *"abcde")
        past.loop.run_for(5)
    with Site(tmp_path, http=TOKENS) as site, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 900}, locale="en")
        errors = watch_errors(page)

        def button(name):
            return page.get_by_role("button", name=name, exact=True)

        def picture():
            return page.locator("canvas.past").evaluate("canvas => canvas.toDataURL()")

        page.goto(f"{site.url}/#history&token={VIEWER}")
        expect(page.locator(".figures dd").first).to_have_text("6")
        expect(page.locator(".losses")).to_contain_text("Other vehicles in the way")
        expect(page.locator(".site-map")).to_contain_text("Most waiting:")
        button("Most late").click()
        expect(page.locator(".ended tbody")).to_have_count(1)
        button(NAME).click()
        expect(page.locator(".story")).to_contain_text("Its latest pickup passed")

        page.locator(".story li", has_text="had the load on board").get_by_role("button").click()
        expect(page.locator(".caption")).to_contain_text("Fetching")
        before = picture()
        button("Play").click()
        expect(page.locator(".caption")).to_contain_text("Carrying")
        assert picture() != before
        page.get_by_role("slider").press("End")
        expect(button("Play")).to_be_visible()

        with page.expect_download() as download:
            button("CSV of done work").click()
        assert NAME in Path(download.value.path()).read_text("utf-8-sig")
        button("中文").click()
        expect(page.locator(".story")).to_contain_text("已过最晚取货时间")
        page.set_viewport_size({"width": 360, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        button("上一时段").click()
        expect(page.locator("main")).to_contain_text("该时段没有记录")
        assert errors == []
