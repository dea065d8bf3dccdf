import csv
import io
import json
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.files.dates import parse_date
from schemas.files.documents import parse_json, read_json, read_toml, read_xml
from schemas.files.headings import Column, Vocabulary
from schemas.files.numbers import decimal_mark, parse_number
from schemas.files.tables import read_table, write_table
from schemas.files.text import MAX_FILE_BYTES, read_text
from tests.layouts.floors import save, seeded

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
COLUMNS = Vocabulary([Column("id"), Column("latest_pickup", ["due"])])
printable = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=12)


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_unicode_in_any_form_gives_the_same_text(tmp_path, encoding, ending):
    text = "id,from\n1,原料库 Süd\n"
    assert read_text(save(tmp_path, text.replace("\n", ending).encode(encoding))) == text


@pytest.mark.parametrize(
    ("text", "encoding"), [("原料库,成品库,工位1", "gbk"), ("Lager Süd,Größe,Café – 5 €", "cp1252")]
)
def test_an_evident_code_page_is_read_with_a_warning(tmp_path, caplog, text, encoding):
    assert read_text(save(tmp_path, text.encode(encoding))) == text
    assert "DISPATCHD_ENCODING" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Склад,Цеха", "cp1251"),
        ("Łódź,część", "cp1250"),
        ("Allée,arrière", "cp1252"),
        ("原料倉庫,組み立て", "shift_jis"),
        ("原料倉庫,成品區", "big5"),
        ("자재창고", "euc_kr"),
    ],
)
def test_an_ambiguous_code_page_must_be_named(tmp_path, monkeypatch, text, encoding):
    path = save(tmp_path, f"id\n{text}".encode(encoding))
    with pytest.raises(InputError, match=r"line 2.*DISPATCHD_ENCODING"):
        read_text(path)
    monkeypatch.setenv("DISPATCHD_ENCODING", encoding)
    assert read_text(path) == f"id\n{text}"


def test_a_named_code_page_does_not_spoil_unicode_files(tmp_path):
    assert read_text(save(tmp_path, "Süd"), "gbk") == "Süd"
    with pytest.raises(InputError, match="unknown encoding"):
        read_text(save(tmp_path, b"S\xfcd"), "klingon")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"PK\x03\x04rest", "Excel workbook"),
        (bytes(range(256)), "binary"),
        ("abc".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(save(tmp_path, content))


def test_missing_files_folders_and_huge_files(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, cause in (("absent", "no such file"), ("", "folder"), ("huge", "limit of 128 MiB")):
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_json, '{"a": "NaN",\n "b": NaN}', "line 2: NaN is not a finite"),
        (read_json, "[1,\n\n-1e999]", "line 3: -1e999 is not a finite"),
        (read_json, "[" + "9" * 5000 + "]", "is not a finite"),
        (read_json, '{"a": {"a": 1},\n "a": 2}', "line 2: the key 'a' appears twice"),
        (read_json, "[" * 65 + "]" * 65, "limit of 64"),
        (read_json, "[" * 100_000, "limit of 64"),
        (read_json, '{"a": 1,\n}', "comma stands before"),
        (read_json, '{\n// why\n"a": 1}', "line 2: not valid JSON: comments"),
        (read_json, '"\\ud83d\\ude00\\ud800"', "half of a character"),
        (read_json, "{“a”: 1}", "typographic"),
        (read_json, '{"a": 1,5}', "decimal comma"),
        (read_json, '{"a": [1, 2', "cut short"),
        (read_toml, "a = 1\nb = 1,5", "line 2: not valid TOML: a number has a decimal comma"),
        (read_toml, 'a = "C:\\plant"', "single quotes"),
        (read_toml, "a = 1\na = 2\n", "appears twice"),
        (read_toml, "[fleet]\nspeed = inf", "'speed' is not a finite"),
        (read_toml, "a = " + "[" * 5000, "limit of 64"),
        (read_xml, "\n<a>\n<b></a>", "line 3: not valid XML: mismatched tag"),
        (read_xml, '<!DOCTYPE a [\n<!ENTITY x "y">]><a>&x;</a>', "line 2: the file declares XML entities"),
        (read_xml, "<a>" * 100 + "</a>" * 100, "limit of 64"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_errors_name_the_line_and_the_cause(tmp_path, reader, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        reader(save(tmp_path, content))


def test_an_external_entity_is_not_read(tmp_path):
    other = save(tmp_path, "private", "other.txt")
    with pytest.raises(InputError, match="entities"):
        read_xml(save(tmp_path, f'<!DOCTYPE a [<!ENTITY x SYSTEM "{other.as_uri()}">]><a>&x;</a>'))


@pytest.mark.parametrize(("declared", "saved"), [("GB2312", "gbk"), ("UTF-8", "utf-16"), ("GBK", "utf-8")])
def test_xml_is_read_as_it_was_saved(tmp_path, declared, saved):
    text = f'<?xml version="1.0" encoding="{declared}"?><a xmlns="urn:x" name="鑫库"/>'
    root = read_xml(save(tmp_path, text.encode(saved)))
    assert (root.tag, root.get("name")) == ("a", "鑫库")


def test_exported_text_never_starts_a_formula():
    sheet = io.StringIO()
    write_table(sheet, ["=id"], [["=1+1", "+x", "-x", "@x", " =x", -5, "plain"]])
    assert list(csv.reader(sheet.getvalue().splitlines())) == [
        ["'=id"],
        ["'=1+1", "'+x", "'-x", "'@x", "' =x", "-5", "plain"],
    ]


def test_a_column_settles_its_decimal_mark():
    assert parse_number("1,234", decimal_mark(["1,234", "0,5"])) == 1.234
    assert parse_number("1,234", decimal_mark(["1,234", "0.5"])) == 1234
    assert parse_number("1.234", decimal_mark(["1.234"], ",")) == 1.234
    assert [parse_number(text) for text in ("1.234,5", "1\xa0234,5", "１２", "1E3")] == [
        1234.5,
        1234.5,
        12,
        1000,
    ]
    for text, cause in (("1.234", "ambiguous"), ("nan", "finite"), ("1e999", "finite"), ("1_0", "finite")):
        with pytest.raises(ValueError, match=cause):
            parse_number(text, decimal_mark([text], ";"))


@seeded
@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_number_survives_its_spelling(cents, marks):
    assert parse_number(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))) == cents / 100


@seeded
@given(st.text("0123456789-/.:, +TZeEPMJan年", max_size=24))
def test_any_cell_is_read_or_refused(text):
    with suppress(ValueError):
        assert abs(parse_number(text)) < float("inf")
    with suppress(ValueError):
        assert 1970 <= parse_date(text).day("day").year < 3000


@seeded
@given(st.lists(st.tuples(printable | st.sampled_from(["'=x", '="7"', "-"]), printable), max_size=5))
def test_any_written_table_reads_back(tmp_path, rows):
    write_table(tmp_path / "out.csv", ["id", "due"], rows)
    table = read_table((tmp_path / "out.csv").read_bytes(), "f", COLUMNS, [("id",)])
    assert [tuple(row.cells.values()) for row in table.rows] == rows


@seeded
@given(
    st.recursive(
        st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | printable,
        lambda inner: st.lists(inner) | st.dictionaries(printable, inner),
        max_leaves=8,
    ),
    st.sampled_from(UNICODE),
)
def test_any_json_survives_its_encoding(tmp_path, value, encoding):
    text = json.dumps({"value": value}, ensure_ascii=False, indent=1)
    assert read_json(save(tmp_path, text.encode(encoding))) == {"value": value}


@seeded
@given(st.binary(max_size=40) | st.text('{}[]<>/"=:,.\n\\aN1e-;&!', max_size=30).map(str.encode))
def test_any_bytes_are_read_or_refused_with_the_files_name(tmp_path, content):
    path = save(tmp_path, content)
    for reader in (
        read_text,
        read_json,
        read_toml,
        read_xml,
        lambda path: read_table(content, path, COLUMNS, [("id",)]),
    ):
        try:
            reader(path)
        except InputError as error:
            assert str(error).startswith(str(path))


def test_json_lines_keep_their_line_numbers():
    with pytest.raises(InputError, match="line 7"):
        parse_json("{", "f", first_line=7)
