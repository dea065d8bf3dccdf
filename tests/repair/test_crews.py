import pytest

from tests.repair.posts import Post, at, crew


@pytest.fixture
def post():
    """The crew is 5 minutes into a repair of 20, and has another to follow."""
    post = Post(crews=["power"])
    post.report("a", (0, 5), engine=20)
    post.until(1)
    post.report("b", (0, 6), engine=10)
    post.until(5)
    post.says("power", "began", report="a")
    post.until(10)
    return post


def test_work_in_hand_is_not_interrupted_for_anything(post):
    post.report("vital", (0, 5), due=20, importance=100, engine=5)
    assert post.route("power") == ["a", "vital", "b"]


def test_actual_times_replace_estimates(post):
    assert post.completion("b") == 36
    post.says("power", "finished", report="a", time=at(9))
    assert (post.completion("a"), post.completion("b")) == (9, 21)


@pytest.mark.parametrize("delay", [{"minutes": 15}, {"expected_finish": at(40)}])
def test_running_late_moves_what_follows_once_however_often_it_is_said(post, delay):
    for _ in range(2):
        post.says("power", "late", **delay)
        assert (post.completion("a"), post.completion("b")) == (40, 51)


def test_a_silent_crew_is_not_taken_to_have_finished_and_raises_an_alert(post):
    post.until(60)
    assert post.status("a")["state"] == "repairing" and post.completion("a") >= 60
    assert [alert.kind for alert in post.desk.alerts(post.now)] == ["crew_overdue"]


@pytest.mark.parametrize(("word", "left"), [({}, 15), ({"remaining_minutes": 4}, 4)])
def test_a_crew_that_drops_out_hands_on_what_is_left(post, word, left):
    post.says("power", "unavailable", **word)
    assert post.status("a")["reason"] == "no power crew is available"
    post.says("relief", "position", trade="power", at=[0, 4])
    assert (post.route("power"), post.route("relief")) == ([], ["a", "b"])
    assert post.completion("a") == 11 + left


def test_a_crew_that_is_back_works_again_and_an_overtaken_state_is_ignored(post):
    post.says("power", "back", time=at(9))
    post.says("power", "unavailable", time=at(8))
    assert post.assignment("power")["state"] == "working"
    post.says("power", "unavailable")
    post.until(20)
    post.says("power", "back", at=[0, 7])
    assert post.route("power") == ["b", "a"]


def test_repeated_and_swapped_messages_do_no_harm(post):
    post.says("power", "began", report="a")
    assert post.completion("a") == 25
    post.until(26)
    post.says("power", "began", report="b")
    post.says("power", "finished", report="a", time=at(25))
    before = dict(post.retained)
    post.says("power", "finished", report="a")
    post.says("power", "began", report="a")
    assert post.retained == before
    assert (post.status("a")["state"], post.completion("a"), post.route("power")) == ("done", 25, ["b"])


def test_a_crew_that_begins_anothers_repair_frees_that_crew():
    post = Post(crews=["power", "power-2"])
    post.report("a", (0, 5), engine=20)
    post.until(1)
    sent = post.status("a")["crews"]["power"]
    other = ({"power", "power-2"} - {sent}).pop()
    post.says(other, "began", report="a")
    assert (post.route(sent), post.route(other), post.completion("a")) == ([], ["a"], 21)


def test_a_position_on_the_way_corrects_the_arrival_but_jitter_starts_no_search():
    post = Post()
    post.report("a", (0, 10), engine=10)
    post.until(5)
    revision = post.desk.revision
    post.says("power", "position", at=[0, 5.1])
    assert (post.desk.revision, post.completion("a")) == (revision, 20)
    post.says("power", "position", at=[0, 2])
    assert post.completion("a") == 23
    assert post.desk.view(post.now).crews[1].at == (0, 2)


def test_positions_in_degrees():
    post = Post(crews=[], positions="degrees")
    post.says("power", "position", trade="power", at={"lat": 0, "lon": 0})
    post.report("a", {"lat": 0.1, "lon": 0}, engine=10)
    assert post.completion("a") == 21.1
    post.until(11.12 / 2)
    assert post.desk.view(post.now).crews[0].at.lat == pytest.approx(0.05, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "message", "cause"),
    [
        ("ghost", {"state": "back"}, "unknown crew 'ghost'"),
        ("cook", {"trade": "cook", "at": [0, 0]}, "unknown trade 'cook'; the trades are power, comms"),
        ("power", {"trade": "comms", "at": [0, 0]}, "is a power crew"),
        ("power", {"state": "began"}, "needs the report"),
        ("power", {"state": "finished", "report": "z"}, "unknown report 'z'"),
        (
            "radio",
            {"state": "began", "report": "a", "trade": "comms", "at": [0, 0]},
            "no work for a comms crew",
        ),
        ("power", {"state": "late"}, "minutes or expected_finish"),
        ("power", {}, "give a state"),
    ],
)
def test_a_bad_state_is_refused_and_changes_nothing(post, name, message, cause):
    before = dict(post.retained)
    reply = post.send(f"crews/{name}/state", message)
    assert not reply.ok and cause in reply.message
    assert post.retained == before


def test_a_crew_taken_from_the_site_file_hands_on_its_work(post):
    post.section["crews"] = [crew("power-2", (0, 4))]
    post.crash()
    post.run_for(0)
    assert ("crews", "power", "assignment") not in post.retained
    assert post.completion("a") == 11 + 15
