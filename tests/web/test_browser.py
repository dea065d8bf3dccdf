"""The dashboard in a real browser, on a real daemon. Any console error fails a test."""

import time
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from daemon.core.assembly import assemble
from schemas.base import iso
from schemas.layout import Node
from tests.brokers import Broker, free_port, wait_for
from tests.building.houses import tower, with_door
from tests.service.ledger import Running
from tests.web.browser import CHROMIUM, chromium, watch_errors
from tests.web.sites import EVERY_DESK, FLEET, LAYOUT, OPERATOR, REPAIR, TOKENS, VIEWER, Site

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")
expect.set_options(timeout=30_000)
MARKUP = '<img src=x onerror="alert(1)">/#一号'


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1440, "height": 900}, locale="en") as context:
        opened = context.new_page()
        opened.errors = watch_errors(opened)
        yield opened


@pytest.fixture
def visit(page, tmp_path):
    """Starts a site and opens its page."""
    sites = []

    def start(**sections):
        sites.append(Site(tmp_path, **sections).__enter__())
        page.goto(sites[0].url)
        return sites[0]

    yield start
    errors = list(page.errors)
    page.close()
    sites[0].__exit__(None)
    assert errors == []


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def row(page, name):
    return page.locator("tbody").filter(has=button(page, name))


def fact(page, name):
    return page.locator(".facts > div").filter(has=page.get_by_text(name, exact=True)).locator("dd")


def picture(page, layer):
    return page.locator(f"canvas.{layer}").evaluate("canvas => canvas.toDataURL()")


def test_a_call_is_created_and_delivered(page, visit):
    site = visit()
    with site.vehicle() as vehicle:
        button(page, "New call").click()
        page.get_by_role("combobox", name="From").select_option("A")
        page.get_by_role("combobox", name="To").select_option("B")
        page.get_by_role("textbox", name="Id").fill(MARKUP)
        parked = picture(page, "vehicles")
        button(page, "Create call").click()
        expect(row(page, MARKUP)).to_contain_text("Done")
        assert picture(page, "vehicles") != parked
        assert len(vehicle.chassis.history.handlings) == 2
    expect(page.locator("main img")).to_have_count(0)
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["Floor", "History"])


def test_doors_lifts_and_the_alarm_are_shown(page, visit):
    site = visit(layout=with_door(tower(), "D1", "bc1", "cb1"))
    before = picture(page, "routes")
    site.send("doors/D1/state", {"state": "fault"})
    site.send("lifts/x/state", {"map": "2", "open": True})
    button(page, "Doors").click()
    expect(row(page, "D1")).to_contain_text("door D1 reports a fault")
    assert picture(page, "routes") != before
    button(page, "Lifts").click()
    expect(row(page, "x")).to_contain_text("Stands open")
    button(page, "Alarm").click()
    page.get_by_role("dialog").get_by_role("button", name="Alarm").click()
    expect(page.get_by_role("alert")).to_have_text("The alarm is on.")
    button(page, "All clear").click()
    expect(button(page, "Alarm")).to_be_visible()


def test_closing_a_lane_changes_the_route(page, visit):
    site = visit()
    with site.vehicle() as vehicle:
        button(page, "Pause").click()
        expect(page.get_by_role("alert")).to_have_text("The fleet is paused.")
        site.send("calls", {"id": "c1", "from": "A", "to": "B"})
        button(page, "Vehicles").click()
        button(page, "agv1").click()
        expect(fact(page, "Planned")).to_contain_text("a → b → c → d → B")
        routes, ground = picture(page, "routes"), picture(page, "ground")

        button(page, "Lanes").click()
        page.get_by_role("searchbox").fill("bc")
        button(page, "bc").click()
        button(page, "Close lane").click()
        expect(row(page, "bc")).to_contain_text("Closed")
        button(page, "Vehicles").click()
        button(page, "agv1").click()
        expect(fact(page, "Planned")).to_contain_text("a → e → f → g → h → d → B")
        wait_for(lambda: picture(page, "routes") != routes and picture(page, "ground") != ground)

        button(page, "Resume").click()
        wait_for(lambda: site.status("calls", "c1")["state"] == "done")
        expect(fact(page, "Call")).to_have_text("–")
        button(page, "Take out of service").click()
        expect(button(page, "Return to service")).to_be_visible()
        assert not vehicle.refusals


def test_an_operator_pauses_and_locates_one_vehicle_and_settles_its_load(page, visit):
    site = visit()
    site.send("vehicles/cart/position", {"node": "p", "loaded": True})
    button(page, "Vehicles").click()
    button(page, "cart").click()
    button(page, "Pause vehicle").click()
    expect(fact(page, "Reason")).to_have_text("cart is paused")

    button(page, "Say where it stands").click()
    page.get_by_label("Node").fill("g")
    button(page, "It stands there").click()
    expect(fact(page, "Released")).to_contain_text("g")

    button(page, "Settle the load").click()
    page.get_by_role("dialog").get_by_role("combobox").select_option("B")
    page.get_by_role("dialog").get_by_role("button", name="Settle the load").click()
    expect(fact(page, "Call")).to_have_text("cart.load1")


def test_a_filter_typed_before_the_next_frame_goes_to_the_list_just_chosen(page, visit):
    visit().send("calls", {"id": "c1", "from": "A", "to": "B"})
    expect(row(page, "c1")).to_be_visible()
    button(page, "Lanes").evaluate("""tab => {
      tab.click();
      const box = document.querySelector("input[type=search]");
      box.value = "bc";
      box.dispatchEvent(new Event("input"));
    }""")
    expect(page.get_by_role("table", name="Lanes").locator("tbody")).to_have_count(1)
    button(page, "Calls").click()
    expect(row(page, "c1")).to_be_visible()


def test_a_call_is_filtered_raised_and_cancelled_by_keyboard_and_in_chinese(page, visit):
    site = visit()
    for name, target in (("c1", "B"), ("c2", "D")):
        site.send("calls", {"id": name, "from": "A", "to": target})
    expect(row(page, "c1")).to_contain_text("no vehicle has reported")
    page.get_by_role("searchbox").press_sequentially("c2")
    expect(row(page, "c1")).to_have_count(0)
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    button(page, "4").press("Enter")
    expect(button(page, "4")).to_have_attribute("aria-pressed", "true")
    expect(button(page, "4")).to_be_focused()

    button(page, "中文").press("Enter")
    expect(row(page, "c2")).to_contain_text("尚无车辆上报状态")
    button(page, "取消任务").press("Enter")
    page.get_by_role("dialog").get_by_role("button", name="取消任务").press("Enter")
    expect(row(page, "c2")).to_contain_text("已取消")
    assert site.status("calls", "c1")["state"] == "queued"


def test_the_map_is_clicked_zoomed_and_switched_to_another_floor(page, visit):
    upstairs = {"up": Node("up", 0, 0, "upstairs")}
    visit(layout=replace(LAYOUT, nodes=LAYOUT.nodes | upstairs))
    surface = page.get_by_role("application")
    box = surface.bounding_box()
    # The middle of the floor's bounds lies on the lane between f and g.
    surface.click(position={"x": box["width"] / 2, "y": box["height"] / 2})
    expect(page.get_by_role("heading", name="Lane fg")).to_be_visible()
    fitted = picture(page, "ground")
    for change in (
        lambda: surface.press("+"),
        lambda: surface.press("ArrowLeft"),
        button(page, "upstairs").click,
    ):
        before = picture(page, "ground")
        change()
        wait_for(lambda before=before: picture(page, "ground") != before)
    button(page, "floor").click()
    wait_for(lambda: picture(page, "ground") == fitted)


def test_damage_is_reported_and_the_plan_approved(page, visit):
    site = visit(layout=None, repair=REPAIR)
    page.get_by_role("switch").click()
    expect(page.get_by_role("switch")).to_be_checked()
    button(page, "Report damage").click()
    for label, value in {"Id": "R1", "East, km": "3", "North, km": "4", "engine · power": "20"}.items():
        page.get_by_label(label, exact=True).fill(value)
    button(page, "Send report").click()
    expect(row(page, "R1")).to_contain_text("awaits approval")
    assert site.gateway.retained["crews", "power-1", "assignment"]["stops"] == []

    button(page, "Preview").click()
    expect(page.locator(".timeline .track .span.planned")).to_have_text("power-1")
    button(page, "Approve").click()
    expect(row(page, "R1")).to_contain_text("Planned")
    assert site.gateway.retained["crews", "power-1", "assignment"]["stops"][0]["report"] == "R1"
    expect(page.get_by_text("Preview, not in force")).to_have_count(0)


def test_weights_preview_a_plan_that_is_then_picked(page, visit):
    site = visit(layout=None, repair=REPAIR | {"notice_seconds": 0, "start": iso(time.time() + 3600)})
    for number in range(3):
        report = {
            "at": [number, 1],
            "importance": 1,
            "due": iso(time.time() + 6000),
            "damage": {"engine": 30},
        }
        site.send("damage", {"id": f"R{number}", **report})
    expect(page.get_by_role("option", name="3 repairs").first).to_be_attached()
    preview = page.locator(".objectives tbody tr").filter(has_text="Repairs").locator("strong")
    for wanted, weights in (("1", ("0", "0", "1")), ("3", ("1", "1", "0"))):
        for slider, weight in zip(page.get_by_role("slider").all(), weights, strict=True):
            slider.fill(weight)
        expect(preview).to_have_text(wanted)
    button(page, "Approve this plan").click()
    expect(page.get_by_text("A picked plan is held")).to_be_visible()
    assert site.view("repair").expected.count == 3


def test_production_shows_jobs_and_stock_and_takes_commands(page, visit):
    site = visit(**EVERY_DESK)
    with site.vehicle():
        site.send("jobs", {"id": "J1", "operations": [{"B": 60}, {"D": 60}]})
        page.get_by_role("link", name="Production").click()
        expect(page.locator(".gantt .span.operation")).to_have_text(["J1", "J1"])
        button(page, "J1").click()
        button(page, "Rush").click()
        wait_for(lambda: site.view("production").jobs[0].rush)
        site.send("stations/D/state", {"stock": {"bolts": 37}})
        expect(page.locator(".stations strong")).to_have_text("37")


def test_a_planner_amends_pins_and_plans_maintenance(page, visit):
    site = visit(layout=None, production={"rules": {"B": {"setup_seconds": 600}}})
    site.send("machines/B/state", {"state": "up", "family": "shaft"})
    site.send("jobs", {"id": "J1", "operations": [{"A": 3600, "B": 3600}], "family": "gear"})
    button(page, "J1").click()
    button(page, "Pin").click()
    page.get_by_role("combobox", name="Machine").select_option(label="Operation 1 on B")
    page.get_by_role("dialog").get_by_role("button", name="Pin").click()
    expect(page.locator(".track .span.setup")).to_have_count(1)
    button(page, "Change").click()
    page.get_by_label("Due").fill("2020-01-01T08:00")
    page.get_by_role("dialog").get_by_role("button", name="Change").click()
    expect(page.locator(".alerts")).to_contain_text("job J1 will be")
    button(page, "Plan maintenance").click()
    page.get_by_role("dialog").get_by_role("button", name="Plan maintenance").click()
    expect(page.locator(".track .span.maintenance")).to_have_count(1)


def test_tokens_decide_what_the_page_offers(page, visit):
    site = visit(http=TOKENS)
    page.get_by_label("Token").fill("a-token-of-another-site")
    button(page, "Sign in").click()
    expect(page.get_by_role("alert")).to_have_text("this token is not known")
    page.get_by_label("Token").fill(OPERATOR)
    button(page, "Sign in").click()
    button(page, "Pause").click()
    expect(button(page, "Resume")).to_be_visible()
    button(page, "Sign out shift-lead").click()
    expect(page.get_by_label("Token")).to_be_visible()

    page.goto(f"{site.url}/#token={VIEWER}")
    expect(page.get_by_text("View only")).to_be_visible()
    expect(page.get_by_role("application")).to_be_visible()
    expect(button(page, "Resume")).to_have_count(0)
    assert VIEWER not in page.url
    page.errors[:] = [error for error in page.errors if "401" not in error]


def test_stale_data_and_a_lost_connection_are_shown(page, tmp_path):
    http = {"listen": f"127.0.0.1:{free_port()}"}
    with Site(tmp_path, http=http) as site:
        page.goto(site.url)
        expect(button(page, "Pause")).to_be_enabled()
        # The daemon's event loop stands still for as long as the page takes to notice.
        hung = [True]
        site._loop.call_soon_threadsafe(wait_for, lambda: not hung)
        try:
            expect(page.get_by_role("alert")).to_have_text("The data is stale.")
            expect(button(page, "Pause")).to_be_disabled()
        finally:
            hung.clear()
    expect(page.get_by_role("alert")).to_contain_text("Connection lost")
    with Site(tmp_path, http=http):
        expect(button(page, "Pause")).to_be_enabled()
        expect(page.get_by_role("alert")).to_have_count(0)
        assert [error for error in page.errors if "net::" not in error] == []
        page.close()


def test_the_page_follows_a_change_of_roles(page, visit, tmp_path, postgres):
    with Broker(tmp_path) as broker:
        shared = {"broker": broker, "store": {"url": postgres.url}}
        visit(**shared)
        expect(page.locator(".role")).to_have_text("Active, no standby")
        with Running(tmp_path, assemble=assemble, layout=LAYOUT, fleet=FLEET, **shared) as second:
            expect(page.locator(".role")).to_have_text("Active, standby ready")
            button(page, "Site").click()
            button(page, "Hand over").click()
            page.get_by_role("dialog", name="Hand over").get_by_role("button", name="Hand over").click()
            expect(page.locator(".banner")).to_contain_text(
                f"The active one is {second.gateway.pair.me.name}"
            )
            expect(page.locator(".role")).to_have_text("Standby")
        expect(page.locator("main.floor")).to_be_visible()
