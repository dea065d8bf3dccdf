import pytest

from tests.repair.posts import Post, at


def dilemma(**section):
    """Repairing b as well as a makes it 59 minutes late."""
    post = Post(crews=["power"], start=at(10), **section)
    post.report("a", (0, 1), due=71, importance=2, engine=60)
    post.report("b", (0, 1), due=72, engine=60)
    return post


def test_prices_bound_the_lateness_that_a_repair_may_cost_and_weights_do_not():
    post = dilemma()
    assert post.route("power") == ["a"]
    assert post.command("set_repair_choice", weights={"importance": 0.5, "count": 0.3, "lateness": 0.2}).ok
    assert post.route("power") == ["a", "b"]
    assert post.command("set_repair_choice", prices={"importance": 1, "lateness": 0.02}).ok
    assert post.route("power") == ["a"]
    assert dilemma(weights={"count": 1}, max_lateness_minutes=30).route("power") == ["a"]


def test_weights_change_with_time():
    post = dilemma(
        weights=[{"count": 0.8, "lateness": 0.2}, {"from": at(5), "importance": 0.2, "lateness": 0.8}]
    )
    assert post.route("power") == ["a", "b"]
    post.until(5)
    assert post.route("power") == ["a"]
    assert post.desk.view(post.now).weights.lateness == 0.8


def test_a_picked_plan_is_held_and_takes_new_reports_until_it_is_released():
    post = dilemma()
    front = post.retained["repair", "front"]
    assert [plan["objectives"]["count"] for plan in front["plans"]] == [1, 2]
    post.until(1)
    post.report("c", (0, 1), engine=5)
    assert post.command("pick_plan", front=front["number"], plan=1).ok
    post.report("d", (0, 2), engine=5)
    assert post.route("power") == ["a", "b", "c", "d"]
    post.command("set_repair_choice")
    assert post.route("power") == ["a", "c", "d"]


def test_what_a_picked_plan_leaves_out_stays_out():
    post = dilemma(prices={"count": 1, "importance": 1, "lateness": 0.001})
    post.command("pick_plan", front=post.retained["repair", "front"]["number"], plan=0)
    post.report("c", (0, 1), engine=5)
    assert post.route("power") == ["a", "c"]
    assert "picked" in post.status("b")["reason"]


@pytest.mark.parametrize("method", ["default", "vnsga2"])
def test_a_pin_holds_at_any_price_in_every_plan_of_the_front(method):
    post = dilemma(method=method)
    post.command("pin_assignment", report="b", crew="power")
    assert "b" in post.route("power")
    assert all("b" in plan["routes"]["power"] for plan in post.retained["repair", "front"]["plans"])


def test_a_freed_pin_no_longer_holds():
    post = dilemma()
    post.command("pin_assignment", report="b", crew="power")
    post.command("free_assignment", report="b", crew="power")
    assert post.route("power") == ["a"]


def test_pinning_and_forbidding_choose_among_the_crews_of_a_trade():
    post = Post(crews=["power", "power-2"], start=at(1))
    post.report("a", (0, 5), engine=5)
    post.command("pin_assignment", report="a", crew="power-2")
    post.until(2)
    assert post.assignment("power-2")["state"] == "travelling"
    post.command("forbid_assignment", report="a", crew="power-2")
    assert (post.route("power"), post.route("power-2")) == (["a"], [])
    post.command("forbid_assignment", report="a", crew="power")
    assert "forbidden" in post.status("a")["reason"]


def test_no_plan_reaches_the_crews_before_it_is_approved():
    post = Post(crews=["power"], simulated=True, approval=True)
    post.report("a", (0, 1), engine=10)
    seen = post.retained["repair", "proposal"]["number"]
    post.report("b", (0, 2), engine=10)
    post.until(30)
    assert post.route("power") == [] and "approval" in post.status("a")["reason"]
    assert "has changed" in post.command("approve_plan", proposal=seen).message
    view = post.desk.view(post.now)
    assert view.proposal.completions == {"a": 660, "b": 1320}
    assert post.command("approve_plan", proposal=view.proposal_number).ok
    assert ("repair", "proposal") not in post.retained
    post.until(60)
    assert post.completion("b") == 52


def test_a_rejected_plan_stays_away_until_something_changes():
    post = Post(crews=["power"], simulated=True)
    post.report("a", (0, 1), engine=10)
    post.command("require_approval")
    post.report("b", (0, 2), engine=10)
    assert post.command("reject_plan", proposal=post.retained["repair", "proposal"]["number"]).ok
    post.until(30)
    assert post.status("a")["state"] == "done" and "rejected" in post.status("b")["reason"]
    assert ("repair", "proposal") not in post.retained
    post.command("require_approval", required=False)
    assert post.route("power") == ["b"]


def test_a_stale_search_is_reconciled():
    post = Post(crews=["power"], start=at(10), loop={"search_seconds": 30})
    post.report("a", (0, 1), engine=10)
    post.send("damage", {"id": "a", "withdrawn": True})
    post.report("b", (0, 2), engine=10)
    post.run_for(31)
    assert post.route("power") == ["b"]


@pytest.mark.parametrize(
    ("command", "fields", "cause"),
    [
        ("pick_plan", {"front": 99, "plan": 0}, "not at hand"),
        ("pick_plan", {"front": 1, "plan": 9}, "counted from 0"),
        ("pin_assignment", {"report": "z", "crew": "power"}, "unknown report"),
        ("pin_assignment", {"report": "a", "crew": "z"}, "unknown crew"),
        ("pin_assignment", {"report": "a", "crew": "comms"}, "no work left"),
        ("pin_assignment", {"report": "a", "crew": "power-2"}, "in hand"),
        ("forbid_assignment", {"report": "a", "crew": "power"}, "never interrupted"),
        ("approve_plan", {"proposal": 1}, "no plan awaits"),
        ("set_repair_choice", {"prices": {"count": -1}}, "greater than or equal to 0"),
    ],
)
def test_a_command_that_cannot_be_carried_out_says_why(command, fields, cause):
    post = Post(crews=["power", "power-2", "comms"])
    post.report("a", (0, 1), engine=10)
    post.says("power", "began", report="a")
    reply = post.command(command, **fields)
    assert not reply.ok and cause in reply.message
