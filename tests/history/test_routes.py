"""The history over HTTP, on a real daemon."""

from urllib.parse import quote

from schemas.history import Playback, Story, Summary, WorkList
from tests.brokers import wait_for
from tests.web.sites import OPERATOR, REPAIR, TOKENS, VIEWER, Site

NAME = "a/b?一号.csv"
ROUTES = ["summary", "playback", "calls", "jobs.csv", "reports/r"]


def bearer(token):
    return {b"Authorization": b"Bearer " + token.encode()}


def test_a_call_is_in_the_history_as_soon_as_it_has_ended(tmp_path):
    with Site(tmp_path) as site, site.vehicle():
        site.send("calls", {"id": NAME, "from": "A", "to": "B"})
        wait_for(lambda: site.status("calls", NAME).get("state") == "done")

        def get(path):
            return site.http.get(f"history/{path}")

        assert Summary.model_validate(get("summary").json()).work["calls"].ended == {"done": 1}
        assert [each.id for each in WorkList.model_validate(get("calls").json()).work] == [NAME]
        assert (
            get("calls?order=late").json() == get("calls?state=failed").json() == {"work": [], "more": False}
        )
        assert (
            Story.model_validate(get(f"calls/{quote(NAME, safe='')}").json()).lines[-1].reason
            == "it was done"
        )
        assert "agv1" in Playback.model_validate(get("playback").json()).vehicles
        assert f"\r\n{NAME}," in get("calls.csv").text
        assert get("summary?from=2020-01-01T08:00:00+08:00&until=2020-01-02").json()["series"] == []
        assert get("calls/unknown").status_code == 404
        for query, field in {
            "summary?from=yesterday": "from",
            "summary?form=2030-01-01": "form",
            "playback?from=2030-01-02&until=2030-01-01": "",
            "calls?limit=0": "limit",
            "calls?order=id": "order",
            "calls.csv?state=lost": "state",
            "calls/a%00b": "id",
        }.items():
            assert (get(query).status_code, get(query).json()["field"]) == (422, field)


def test_viewers_read_it_and_strangers_and_crews_do_not(tmp_path):
    with Site(tmp_path, http=TOKENS, repair=REPAIR) as site:
        crew = site.http.get("crews/power-1/link", headers=bearer(OPERATOR)).json()["token"]
        for headers, statuses in (({}, {401}), (bearer(crew), {403}), (bearer(VIEWER), {200, 404})):
            assert {
                site.http.get(f"history/{path}", headers=headers).status_code for path in ROUTES
            } == statuses
