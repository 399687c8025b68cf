"""Workbooks of each kind for the reader's tests. A cell is a value, or a value and its number format."""

import datetime
import io
import re
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def _cells(rows):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, style = cell if isinstance(cell, tuple) else (cell, None)
            if value is not None:
                yield row, column, value, "yyyy-mm-dd" if isinstance(value, datetime.date) else style


def xlsx(rows, merges=()):
    """`merges` are (top, left, bottom, right), from 0."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row, column, value, style in _cells(rows):
        book.active.cell(row + 1, column + 1, value).number_format = style or "General"
    for top, left, bottom, right in merges:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(file)
    return file.getvalue()


def xls(rows, merges=()):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet")
    for row, column, value, style in _cells(rows):
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=style or "General"))
    for top, left, bottom, right in merges:
        sheet.merge(top, bottom, left, right)
    book.save(file)
    return file.getvalue()


def ods(rows, merges=()):
    """As LibreOffice writes it, with empty cells and rows repeated to the sheet's edge."""
    grid = [["<table:table-cell/>"] * len(cells) for cells in rows]
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, left, bottom, right in merges}
    for row, column, value, style in _cells(rows):
        kind = 'office:value-type="string"'
        if isinstance(value, datetime.date):
            kind = f'office:value-type="date" office:date-value="{value}"'
        elif not isinstance(value, str):
            kind = f'office:value-type="float" office:value="{value}"'
        span = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
        span = span.format(*spans.get((row, column), (1, 1)))
        shown = escape(str(value) + "".join(re.findall('"(.*)"', style or "")))
        grid[row][column] = f"<table:table-cell {kind} {span}><text:p>{shown}</text:p></table:table-cell>"
    edge = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = "".join(f"<table:table-row>{''.join(cells)}{edge}" for cells in grid)
    body += f'<table:table-row table:number-rows-repeated="1048000">{edge}'
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def csv(rows, merges=()):
    """What a spreadsheet exports: each cell as it is shown."""
    grid = [[""] * max(map(len, rows)) for _ in rows]
    for row, column, value, style in _cells(rows):
        grid[row][column] = '"' + str(value) + "".join(re.findall('"(.*)"', style or "")) + '"'
    return "".join(",".join(cells) + "\n" for cells in grid).encode()


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods, "csv": csv}
