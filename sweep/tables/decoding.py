"""Bytes to text, for study files and tables alike."""

import codecs
import logging
import re
import unicodedata

from sweep.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_REMEDY = "Save it as UTF-8 (in Excel: CSV UTF-8)."
# Marks of writing direction, zero-width spaces and soft hyphens, which come along with pasted text.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\u00ad]")


def decode(data: bytes, file: str, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """The text in NFC, with line feeds for line ends. A byte-order mark overrules `encoding`.

    A code page that is not named can only be guessed. That is said in `notes`, or else in the log.
    """
    encoding = _marked(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except (LookupError, ValueError) as error:
        if not isinstance(error, UnicodeDecodeError):
            raise InputError(f'there is no encoding {encoding!r}. Name one such as "cp1252".') from None
        if encoding:
            raise InputError(f"the file is not valid {encoding} at byte {error.start}. {_REMEDY}") from None
        text, note = _legacy(data)
        if notes is None:
            logging.getLogger("sweep").warning("%s: %s", file, note)
        else:
            notes.append(note)
    text = text.rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"this is not a text file. {_REMEDY}")
    return tidy(text)


def tidy(text: str) -> str:
    """Text that looks the same is made the same."""
    return (
        text
        if text.isascii()
        else unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\u00a0", " "))
    )


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators give UTF-16 away: every other byte of them is zero.
    start = data.rstrip(b"\0")[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 16 > len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(data: bytes) -> tuple[str, str]:
    from sweep.tables.codepages import guess

    lenient = data.decode("utf-8", "replace")
    broken = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 4 * broken:
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise InputError("the file is UTF-8, but a letter here is not. Type it again.", key=f"line {line}")
    encoding = guess(data)
    if encoding is None:
        raise InputError(f"the file's encoding cannot be told. {_REMEDY}")
    text = data.decode(encoding)
    example = re.search(r"\w{0,30}[^\0-\x7f]+\w{0,30}", text[:100_000])
    gives = f", which gives {example[0][:60]!r}" if example else ""
    return text, f"not UTF-8, so read as {encoding}{gives}. If that looks wrong: {_REMEDY}"
