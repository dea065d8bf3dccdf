"""The page's Chinese is complete, and fits its English."""

import json
import re

from daemon.web.page import FOLDER
from schemas.reasons.wording import TABLES, WORDING

_STRING = r'"(?:[^"\\]|\\.)*"'


def pairs(name):
    text = (FOLDER / "js" / "language" / name).read_text()
    return [tuple(map(json.loads, pair)) for pair in re.findall(rf"\[\s*({_STRING}),\s*({_STRING})", text)]


def test_every_word_of_the_page_is_translated():
    sources = "".join(path.read_text() for path in FOLDER.rglob("*.js"))
    used = {json.loads(text) for text in re.findall(rf"\bt\(\s*({_STRING})", sources)}
    tables = [pairs("chinese.js"), pairs("../history/chinese.js")]
    assert all(len(dict(table)) == len(table) for table in tables)
    assert {english for table in tables for english, _ in table} == used
    for english, chinese in (pair for table in tables for pair in table):
        assert set(re.findall(r"\{\d\}", english)) == set(re.findall(r"\{\d\}", chinese)), english


def test_every_reason_keeps_its_values():
    assert pairs("chinese_reasons.js")
    for english, chinese in pairs("chinese_reasons.js"):
        values = range(len(re.findall(r"\{(?:word|\*|)\}", english)))
        assert set(re.findall(r"\{(\d)\}", chinese)) == set(map(str, values)), english


def test_every_code_is_worded_once_with_the_same_gaps_in_both_languages():
    assert sum(map(len, TABLES)) == len(WORDING)
    for code, (english, chinese) in WORDING.items():
        assert set(re.findall(r"\{\w+\}", english)) == set(re.findall(r"\{\w+\}", chinese)), code
