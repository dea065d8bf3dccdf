"""The one place where a user's file becomes text."""

import codecs
import logging
import os
import re
import unicodedata
from pathlib import Path

from schemas.errors import InputError

MAX_FILE_BYTES = 128 * 2**20
ENCODING_VARIABLE = "DISPATCHD_ENCODING"

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (b"\x84\x31\x95\x33", "gb18030"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook, where text was expected",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel or Word document; save it as plain .xlsx, CSV or text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF-": "a PDF document, not a data file",
    b"\x89PNG": "a picture, not a data file",
    b"\xff\xd8\xff": "a picture, not a data file",
    b"{\\rtf": "rich text; save it as plain text",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FOREIGN = re.compile("[^\x00-\x7f]")
_SAMPLE_BYTES = 2**20

_log = logging.getLogger(__name__)


def file_error(path: Path | str, cause: str, line: int | None = None) -> InputError:
    return InputError(cause, str(path) if line is None else f"{path}, line {line}")


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def shown(value: object) -> str:
    """A user's value, short and safe to put in a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def loosely(name: str) -> str:
    """The same for names that differ only in case, outer spaces or the form of their characters."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def remark(path: Path | str, text: str) -> None:
    """Tells the user of something in a file that was left unused, or read in one of several ways."""
    _log.warning("%s: %s", path, text)


def read_text(path: Path | str, encoding: str | None = None, *, blank: bool = False) -> str:
    return as_text(read_bytes(path), path, encoding, blank=blank)


def as_text(data: bytes, path: Path | str, encoding: str | None = None, *, blank: bool = False) -> str:
    """A file's text, with plain line feeds and no byte-order mark. It may be empty only with `blank`.

    `encoding`, or else DISPATCHD_ENCODING, names the code page of files that are not Unicode.
    """
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise file_error(path, f"the file is {what}")
    text = _decode(data, path, encoding or os.environ.get(ENCODING_VARIABLE))
    # Ctrl-Z ends DOS files; marks in the middle come from joining files.
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        cause = f"the file is binary or damaged: it holds the control character {control[0]!r}"
        raise file_error(path, cause, line_at(text, control.start()))
    if not blank and not text.strip():
        raise file_error(path, "the file is empty")
    return text


def read_bytes(path: Path | str) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe has no size, so the read is bounded too.
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise file_error(path, "there is no such file") from None
    except IsADirectoryError:
        raise file_error(path, "this is a folder, not a file") from None
    except OSError as error:
        raise file_error(path, f"the file cannot be read: {error.strerror}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise file_error(path, f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def _decode(data: bytes, path: Path | str, named: str | None) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return _decode_as(data, encoding, path)
    if wide := _unmarked_wide(data[:4096]):
        return _decode_as(data, wide, path)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        first_bad = error.start
    if b"\x00" in data.rstrip(b"\x00"):
        raise file_error(path, "the file is binary, not text")
    declared = _DECLARATION.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _decode_as(data, declared[1].decode(), path)
    if named:
        return _decode_as(data, named, path)
    if evident := _evident_code_page(data):
        remark(path, f"not UTF-8, read as {evident}; set {ENCODING_VARIABLE} if that is wrong")
        return _decode_as(data, evident, path)
    raise file_error(
        path,
        f"byte 0x{data[first_bad]:02X} is not UTF-8, and the encoding cannot be told from the text; save the "
        f"file as UTF-8, or name its code page, as in {ENCODING_VARIABLE}=gbk or {ENCODING_VARIABLE}=cp1252",
        data.count(b"\n", 0, first_bad) + 1,
    )


def _decode_as(data: bytes, encoding: str, path: Path | str) -> str:
    # Programs write "GB2312" for all of its supersets.
    codec = "gb18030" if encoding.lower() in ("gb2312", "gbk") else encoding
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode("latin-1").count("\n") + 1
        raise file_error(path, f"the text is cut short or is not valid {encoding}", line) from None
    except (LookupError, UnicodeError):
        raise file_error(path, f"unknown encoding {shown(encoding)}; try gbk, cp1252 or cp1251") from None


def _unmarked_wide(head: bytes) -> str | None:
    """Digits and punctuation leave zero bytes at fixed places in UTF-16 and UTF-32."""
    if len(head) < 4:
        return None
    zeros = [head[place::4].count(0) / len(head[place::4]) for place in range(4)]
    if zeros[2] > 0.9 and zeros[3] == 1 and zeros[0] < 0.1:
        return "utf-32-le"
    if zeros[0] == 1 and zeros[1] > 0.9 and zeros[3] < 0.1:
        return "utf-32-be"
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    if max(even, odd) > 0.25 and min(even, odd) < 0.1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _evident_code_page(data: bytes) -> str | None:
    """A code page only where the text reads well in it and not in the other."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    if len(sample) > _SAMPLE_BYTES and b"\n" in sample[:_SAMPLE_BYTES]:
        sample = sample[:_SAMPLE_BYTES].rpartition(b"\n")[0]
    chinese, western = _reads_as_chinese(sample), _reads_as_western(sample)
    if chinese == western:
        return None
    return "GBK" if chinese else "Windows-1252"


def _reads_as_chinese(data: bytes) -> bool:
    try:
        codes = [char.encode("gb18030") for char in set(_FOREIGN.findall(data.decode("gb18030")))]
    except UnicodeDecodeError:
        return False
    # Rows A1 to A3 of GB 2312 hold punctuation, B0 to D7 the everyday characters.
    common = [
        code for code in codes if code[1] >= 0xA1 and (0xA1 <= code[0] <= 0xA3 or 0xB0 <= code[0] <= 0xD7)
    ]
    # Korean syllables fill just the first part of those rows.
    korean = len(common) >= 4 and all(code[0] <= 0xC8 for code in common)
    return len(common) >= 0.85 * len(codes) and not korean


def _reads_as_western(data: bytes) -> bool:
    """Accents inside Latin words, and only those on which the Western and Central European pages agree."""
    try:
        text = data.decode("cp1252")
        if text != data.decode("cp1250"):
            return False
    except UnicodeDecodeError:
        return False
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
    in_latin_words = all(re.search("[A-Za-z]", word) for word in words)
    return in_latin_words and not re.search(
        "[^\x00-\x7f]{3}|[\xa1-\xbf][\xa1-\xff]|[\xc0-\xff][\xa1-\xbf]", text
    )
