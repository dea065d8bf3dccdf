"""A round is made, followed and confirmed on the dashboard."""

from playwright.sync_api import expect

from tests.web.test_browser import browser, button, fact, page, pytestmark, visit  # noqa: F401


def test_a_round_is_created_and_its_stop_confirmed(page, visit):  # noqa: F811
    site = visit()
    with site.vehicle() as vehicle:
        button(page, "New round").click()
        page.get_by_label("Stop 1").fill("A")
        page.get_by_label("Action 1").fill("pick")
        page.get_by_label("Wait for a confirmation").check()
        page.get_by_role("textbox", name="Id").fill("milk")
        button(page, "Add a stop").click()
        page.get_by_label("Stop 2").fill("B")
        page.get_by_label("Action 2").fill("drop")
        button(page, "Create call").click()
        button(page, "milk").click()
        expect(fact(page, "Reason")).to_have_text("agv1 waits at A for a confirmation")
        expect(fact(page, "Stops in turn")).to_have_text("A: pick, confirm, DoneB: drop")
        button(page, "Confirm the stop").click()
        expect(fact(page, "State")).to_have_text("Done")
        assert [each.action for each in vehicle.chassis.history.handlings] == ["pick", "drop"]
