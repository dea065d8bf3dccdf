"""Floor plans over HTTP and on the page, which also follows a reload."""

from dataclasses import replace

import pytest
from PIL import Image

from daemon.service.reload.setup import Setup
from schemas.layout import FloorPlan
from tests.brokers import wait_for
from tests.web.browser import CHROMIUM, chromium, watch_errors
from tests.web.sites import LAYOUT, TOKENS, VIEWER, Site

_RED = """() => {
  const copy = new OffscreenCanvas(60, 60).getContext("2d");
  const canvas = document.querySelector("canvas.ground");
  if (canvas.width && canvas.height) copy.drawImage(canvas, 0, 0, 60, 60);
  return copy.getImageData(0, 0, 60, 60).data
    .some((red, at, all) => at % 4 === 0 && red > 240 && all[at + 1] < 20);
}"""


@pytest.fixture
def planned(tmp_path):
    Image.new("RGB", (4, 4), "red").save(tmp_path / "plan.png")
    return replace(LAYOUT, name="annexe", plans=(FloorPlan("floor", str(tmp_path / "plan.png"), 0, 0, 3),))


def test_only_pictures_are_served_and_only_to_viewers(tmp_path, planned):
    with Site(tmp_path, planned, http=TOKENS) as site:
        assert site.http.get("layout/plan?map=floor").status_code == 401
        site.http.headers["Authorization"] = f"Bearer {VIEWER}"
        picture = site.http.get("layout/plan?map=floor")
        assert picture.headers["content-type"] == "image/png"
        assert picture.content == (tmp_path / "plan.png").read_bytes()
        assert site.http.get("layout/plan?map=plan.png").status_code == 404
        assert site.http.get("layout").json()["plans"] == [
            {"map": "floor", "x": 0, "y": 0, "scale": 3, "turn": 0}
        ]
        (tmp_path / "plan.png").write_text("some text")
        refusal = site.http.get("layout/plan?map=floor")
        assert refusal.status_code == 404
        assert str(tmp_path) not in refusal.text


@pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")
def test_the_page_draws_the_plan_that_a_reload_brings(tmp_path, planned):
    with Site(tmp_path, read=lambda: Setup(site.settings, planned)) as site, chromium() as browser:
        page = browser.new_page()
        errors = watch_errors(page)
        page.goto(site.url)
        page.wait_for_selector("canvas.ground")
        assert not page.evaluate(_RED)
        site.send("commands", {"command": "reload"})
        page.get_by_text("annexe").wait_for()
        wait_for(lambda: page.evaluate(_RED))
        assert errors == []
