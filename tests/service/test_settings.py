import os
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.settings.site import Settings, load_settings
from schemas.settings.sources import _names, gather
from tests.brokers import ROOT


@pytest.fixture
def load(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("DISPATCHD_")]:
        monkeypatch.delenv(name)

    def load(text, flags=None, **variables):
        (tmp_path / "site.toml").write_text(f"{text}\n# The end.", "utf-8")
        for name, value in variables.items():
            monkeypatch.setenv(f"DISPATCHD_{name}", value)
        return load_settings(tmp_path / "site.toml", **(flags or {}))

    return load


def test_flags_override_variables_which_override_the_file(load):
    text = 'site = "file"\ntimezone = "Asia/Shanghai"\n[broker]\nurl = "mqtt://file"\nusername = "u"'
    loaded = load(text, {"site": "flag", "broker": None}, SITE="variable", BROKER="MQTTS://variable/")
    assert (loaded.site, loaded.timezone) == ("flag", "Asia/Shanghai")
    assert (loaded.broker.url, loaded.broker.username) == ("mqtts://variable:8883", "u")
    assert Settings().site == "default"


def test_variables_reach_nested_settings_lists_and_tokens(load):
    loaded = load(
        '[http.tokens.ann]\nrole = "operator"',
        FLEET__PRICES__DISTANCE="2.5",
        FLEET__ADMIT="a, 叉车",
        FLOOR__PARKING='["p,1"]',
        HTTP="0.0.0.0:80",
        HTTP__TOKENS__ANN__TOKEN="0123456789abcdef",
        PORT="tcp://from-kubernetes",
        SERVICE_HOST="from-kubernetes",
    )
    assert (loaded.fleet.prices.distance, loaded.fleet.admit) == (2.5, ["a", "叉车"])
    assert loaded.floor.parking == ["p,1"]
    assert (loaded.http.tokens["ann"].role, loaded.http.tokens["ann"].secret()) == (
        "operator",
        "0123456789abcdef",
    )
    assert "0123456789abcdef" not in repr(loaded) + loaded.model_dump_json()


def test_paths_are_relative_to_where_they_are_written(load, tmp_path):
    loaded = load('layout = "f.json"\n[http.tokens.a]\ntoken_file = "a"', STATE_DIR="here")
    assert (loaded.layout, loaded.http.tokens["a"].token_file) == (tmp_path / "f.json", tmp_path / "a")
    assert loaded.state_dir == Path("here")


def test_a_password_file_in_a_variable_overrides_a_password_in_the_file(load, tmp_path):
    (tmp_path / "secret").write_text("newer\n", "utf-16")
    loaded = load(
        '[broker]\nusername = "u"\npassword = "older"', BROKER__PASSWORD_FILE=str(tmp_path / "secret")
    )
    assert loaded.broker.secret() == "newer"


@pytest.mark.parametrize(
    ("text", "variables", "message"),
    [
        ("[fleet.prices]\nlatness = 1", {}, "fleet.prices.latness: unknown setting; did you mean lateness?"),
        ("[fleet.types.a]\nSpeed = 1", {}, "fleet.types.a.Speed: unknown setting; did you mean speed?"),
        ("username = 'u'", {}, "did you mean broker.username?"),
        ("", {"BROKER_URL": "mqtt://h"}, "did you mean DISPATCHD_BROKER__URL?"),
        ("", {"LOG__LEVL": "info"}, "DISPATCHD_LOG__LEVL: log.levl: unknown setting; did you mean level?"),
        ("timezone = 'Mars/Olympus'", {}, "is no time zone"),
        ("http = '0.0.0.0:8080'", {}, "only with a token"),
        ("http = '8080'", {}, "expected HOST:PORT"),
        ("[broker]\nlisten = '[::]:1883'", {}, "only with a username and password"),
        ("broker = 'http://h'", {}, "expected mqtt://"),
        ("broker = 'mqtt://u:hunter2@h'", {}, "use broker.username"),
        ("[broker]\nurl = 'mqtt://h'\nca_file = 'ca'", {}, "mqtts://"),
        ("[broker]\npassword = 'hunter2'", {}, "needs a username"),
        ("[broker]\npasword = 'hunter2'", {}, "did you mean password?"),
        ("[broker]\npassword = hunter2", {}, "line 2"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is(load, text, variables, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load(text, **variables)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("content", [b"", b"\r\n", b"\xef\xbb\xbf"])
def test_a_blank_site_file_gives_the_defaults(load, tmp_path, content):
    (tmp_path / "blank.toml").write_bytes(content)
    assert load_settings(tmp_path / "blank.toml") == load("")


def test_listeners_default_to_loopback():
    assert Settings().http.address.loopback and Settings().broker.address.loopback


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.sampled_from(list(_names(Settings))),
    st.text() | st.sampled_from(["[", "{}", "[[1]]", "nan", "-1", ":0"]),
)
def test_any_variable_gives_settings_or_an_input_error(names, text):
    with suppress(InputError):
        assert isinstance(
            gather(Settings, None, {"DISPATCHD_" + "__".join(names).upper(): text}, {}), Settings
        )


def test_the_documented_example_loads(load):
    page = (ROOT / "docs/guides/configuration.md").read_text()
    assert load(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]).broker.tls


def test_an_instant_without_a_zone_is_in_the_sites(tmp_path):
    path = tmp_path / "site.toml"
    crew = '{id = "a", trade = "power", at = [0, 0], until = 2030-01-01T08:00:00}'
    path.write_text(f'timezone = "Asia/Shanghai"\n[repair]\nparts = {{fuse = "power"}}\ncrews = [{crew}]')
    assert load_settings(path).repair.crews[0].until == 1_893_456_000
