"""The page's Chinese is complete, and fits its English."""

import json
import re

from daemon.web.page import FOLDER

_STRING = r'"(?:[^"\\]|\\.)*"'


def pairs(name):
    text = (FOLDER / "js" / "language" / name).read_text()
    return [tuple(map(json.loads, pair)) for pair in re.findall(rf"\[\s*({_STRING}),\s*({_STRING})", text)]


def test_every_word_of_the_page_is_translated():
    sources = "".join(path.read_text() for path in FOLDER.rglob("*.js"))
    used = {json.loads(text) for text in re.findall(rf"\bt\(\s*({_STRING})", sources)}
    assert sorted(english for english, _ in pairs("chinese.js")) == sorted(used)
    for english, chinese in pairs("chinese.js"):
        assert set(re.findall(r"\{\d\}", english)) == set(re.findall(r"\{\d\}", chinese)), english


def test_every_reason_keeps_its_values():
    assert len(pairs("chinese_reasons.js")) > 50
    for english, chinese in pairs("chinese_reasons.js"):
        values = range(len(re.findall(r"\{\*?\}", english)))
        assert set(re.findall(r"\{(\d)\}", chinese)) == set(map(str, values)), english
