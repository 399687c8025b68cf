"""The cells of an xlsx, xls or ods workbook, with what their formats say: units, per cent, leading zeros."""

import datetime
import functools
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple
from xml.etree import ElementTree

from sweep.errors import InputError, suggest
from sweep.tables import limits
from sweep.tables.cells import Measured, value_of
from sweep.tables.decoding import tidy
from sweep.tables.numerals import Cell
from sweep.tables.sheets import Merge, Sheet, kept
from sweep.tables.units import is_unit

_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"


class _Tab(NamedTuple):
    title: str
    visible: bool
    read: Callable[[], Sheet]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD))


def workbook_sheet(data: bytes, name: str | None) -> Sheet:
    """The sheet so named, or else the one that holds a table."""
    kind = "xls" if data.startswith(_OLD) else "xlsx"
    try:
        if kind == "xls":
            return _chosen(_xls(data), name)
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            size = sum(member.file_size for member in archive.infolist())
            remedy = "Save the one sheet as CSV UTF-8."
            limits.at_most(size, limits.WORKBOOK_BYTES, "bytes, unpacked,", remedy)
            kind = "ods" if "content.xml" in archive.namelist() else kind
            return _chosen(_ods(archive) if kind == "ods" else _xlsx(data, archive), name)
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the zip, the XML or the library
        raise InputError(
            f"this is not a readable {kind} workbook, or it is locked. Save it as .xlsx or CSV UTF-8."
        ) from None


def _chosen(tabs: list[_Tab], name: str | None) -> Sheet:
    titles = {tidy(tab.title): tab for tab in tabs}
    if name is not None:
        if name not in titles:
            raise InputError(f"there is no sheet {name!r}.{suggest(name, titles)}")
        return titles[name].read()
    found: dict[str, Sheet] = {}
    fallback = Sheet([])
    for title, tab in titles.items():
        sheet = tab.read() if tab.visible else Sheet([])
        fallback = fallback if fallback.rows else sheet
        if any(len(cells) > 1 and any(value_of(c) is not None for c in cells) for _, cells in sheet.rows[1:]):
            found[title] = sheet
        if len(found) > 1:
            first, second = found
            raise InputError(
                f"both sheets {first!r} and {second!r} hold a table. Choose one by adding #{first} to the "
                "file's name."
            )
    return next(iter(found.values()), fallback)


def cell_of(value: Any, style: str = "") -> Cell:
    """A typed value as a cell. `style` is its number format, as Excel writes them."""
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return " ".join(tidy(str(value)).split())
    if style in ("", "General"):
        return float(value)
    if re.fullmatch("00+", style) and value == int(value):  # shown with leading zeros, as 007
        return f"{int(value):0{len(style)}d}"
    if re.search(r'(?<![\\"])%(?!")', style):  # kept in sight, to be held against the header's units
        sign, digits, power = Decimal(repr(value)).scaleb(2).as_tuple()
        return "-" * sign + "".join(map(str, digits)) + (f"e{power}%" if power else "%")
    units, scale = _format_units(style)
    return Measured(value / scale, units) if units else float(value)


@functools.lru_cache(maxsize=256)
def _format_units(style: str) -> tuple[str, float]:
    """The unit that a format shows after the number, and by what it divides: `0.0,"kN"` shows thousands."""
    pieces = re.findall(r'"[^"]*"|\\.|\[[^]]*\]|[_*].|(?i:General)|E[-+]0+|.', style)
    pieces = pieces[: pieces.index(";")] if ";" in pieces else pieces
    digits = [at for at, piece in enumerate(pieces) if re.fullmatch(r"(?i:General)|E[-+]0+|[0#?]", piece)]
    after = pieces[digits[-1] + 1 :] if digits else []
    shown = (re.sub(r'^"|"$|^\\|^\[\$([^]-]*).*|^[_*[].*|^[,.]$', r"\1", piece) for piece in after)
    text = "".join('"' if piece == '\\"' else part for piece, part in zip(after, shown, strict=True))
    units, scale = tidy(text).strip(" ()"), 1000.0 ** after.count(",")
    is_word = scale == 1 and len(units) > 1 and units.isalpha()  # an unknown unit must not pass for none
    return (units, scale) if is_word or (units.strip("-") and is_unit(units)) else ("", 1.0)


def _xlsx(data: bytes, archive: zipfile.ZipFile) -> list[_Tab]:
    import openpyxl
    from openpyxl.utils import range_boundaries

    def read(sheet: Any) -> Sheet:
        sheet.reset_dimensions()  # the stated size is often wrong
        rows = kept([cell_of(c.value, c.number_format or "") for c in row] for row in sheet.iter_rows())
        # openpyxl gives merged cells only when it holds the whole workbook in memory.
        found = _MERGE.findall(archive.read(sheet._worksheet_path))
        ranges = (range_boundaries(reference.decode()) for reference in found)
        return Sheet(
            rows, None, tuple(Merge(top, left - 1, end, right - 1) for left, top, right, end in ranges)
        )

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return [_Tab(s.title, s.sheet_state == "visible", functools.partial(read, s)) for s in book.worksheets]


def _xls(data: bytes) -> list[_Tab]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def convert(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_of(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype != xlrd.XL_CELL_NUMBER:
            return cell_of(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return cell_of(cell.value, getattr(style, "format_str", None) or "")

    def read(sheet: Any) -> Sheet:
        merges = tuple(Merge(top + 1, left, end, right - 1) for top, end, left, right in sheet.merged_cells)
        return Sheet(kept(list(map(convert, row)) for row in sheet.get_rows()), None, merges)

    return [_Tab(s.name, not s.visibility, functools.partial(read, s)) for s in book.sheets()]


def _ods(archive: zipfile.ZipFile) -> list[_Tab]:
    root = ElementTree.fromstring(archive.read("content.xml"))
    roots = [root]
    if "styles.xml" in archive.namelist():
        roots.append(ElementTree.fromstring(archive.read("styles.xml")))
    formats = {
        style.get(f"{_STYLE}name"): "".join(
            f'"{part.text or ""}"' if part.tag == f"{_NUMBER}text" else "#" for part in style
        )
        for style in (style for one in roots for style in one.iter(f"{_NUMBER}number-style"))
    }
    styles = {style.get(f"{_STYLE}name"): style for one in roots for style in one.iter(f"{_STYLE}style")}
    by_style = {
        name: formats.get(style.get(f"{_STYLE}data-style-name"), "") for name, style in styles.items()
    }

    def read(table: ElementTree.Element) -> Sheet:
        merges: list[Merge] = []
        return Sheet(kept(_ods_rows(table, by_style, merges)), None, tuple(merges))

    def is_visible(table: ElementTree.Element) -> bool:
        style = styles.get(table.get(f"{_TABLE}style-name"), ())
        return not any(part.get(f"{_TABLE}display") == "false" for part in style)

    tables = root.iter(f"{_TABLE}table")
    return [_Tab(t.get(f"{_TABLE}name", ""), is_visible(t), functools.partial(read, t)) for t in tables]


def _ods_rows(
    table: ElementTree.Element, formats: dict[Any, str], merges: list[Merge]
) -> Iterator[list[Cell]]:
    """Empty rows and cells are written as one that repeats to the sheet's edge, so they wait until needed."""
    number = given = 0
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[Cell] = []
        position = 0
        for element in row:
            down, across = (_count(element, f"{side}-spanned") for side in ("rows", "columns"))
            if down * across > 1:
                merges.append(Merge(number + 1, position, number + down, position + across - 1))
            count, cell = _count(element, "columns-repeated"), _ods_cell(element, formats)
            if cell != "":
                remedy = "Delete those that are not needed."
                limits.at_most(position + count, limits.TABLE_COLUMNS, "columns", remedy)
                cells += [""] * (position - len(cells)) + [cell] * count
            position += count
        count = _count(row, "rows-repeated")
        if cells:
            yield from ([] for _ in range(number - given))
            yield from (cells for _ in range(count))
            given = number + count
        number += count


def _count(element: ElementTree.Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}", 1))


def _ods_cell(element: ElementTree.Element, formats: dict[Any, str]) -> Cell:
    for space in element.iter(f"{_TEXT}s"):
        space.text = " "
    shown = " ".join("".join(line.itertext()) for line in element.findall(f"{_TEXT}p"))
    kind = element.get(f"{_OFFICE}value-type")
    if element.tag != f"{_TABLE}table-cell":  # hidden under a merged one
        return ""
    if kind == "date":
        return cell_of(datetime.datetime.fromisoformat(element.attrib[f"{_OFFICE}date-value"]))
    if kind not in ("float", "percentage", "currency") or shown.startswith(("#N", "#D", "#V", "#R", "Err:")):
        return cell_of(shown or element.get(f"{_OFFICE}string-value"))
    value = float(element.attrib[f"{_OFFICE}value"])
    if kind == "percentage" or re.fullmatch(r"0\d+", shown):
        return cell_of(value, "0%" if kind == "percentage" else "0" * len(shown))
    # A cell that takes its format from its column shows the unit in its text only.
    after = re.fullmatch(r".*?\d\s*([^\d\s.,][^\"]*)", shown)
    style = formats.get(element.get(f"{_TABLE}style-name"))
    return cell_of(value, style or (f'#"{after[1]}"' if after else ""))
