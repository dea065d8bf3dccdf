"""Tables for the tests to read."""

import io
from datetime import datetime
from zoneinfo import ZoneInfo

from openpyxl import Workbook

from schemas.files.tables import TableOptions
from schemas.sheets.messages import read_sheet

NOW = datetime(2030, 1, 31, 22, tzinfo=ZoneInfo("Asia/Shanghai"))


def workbook(change=lambda book: None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def messages(topic, content, sheet=None, parts=("engine", "radio"), **columns):
    found = read_sheet(content, "f", topic, TableOptions(columns, sheet), NOW, parts * (topic == "damage"))
    return [message for _, message in found]
