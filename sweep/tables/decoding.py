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


def decode(data: bytes, file: str) -> str:
    """The text in NFC, with line feeds for line ends. A code page can only be guessed, so that is logged."""
    encoding = _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the file is not valid {encoding} at byte {error.start}. {_REMEDY}") from None
        text = _legacy(data, file)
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


def _legacy(data: bytes, file: str) -> str:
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
    logging.getLogger("sweep").warning(
        "%s: not UTF-8, so read as %s%s. If that looks wrong: %s",
        file,
        encoding,
        f", which gives {example[0][:60]!r}" if example else "",
        _REMEDY,
    )
    return text
