"""The one text decoder: any common encoding and line ending in, plain text with line feeds out."""

import codecs
import re

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_TYPESET_MINUS = re.compile(r"[−–](?=[\d., ])")
_TYPESET_SPACE = re.compile("[\u00a0\u2007\u2009\u202f]")
_SNIFFED = 512


def _encoding(opening: bytes) -> str:
    for mark, encoding in _MARKS:
        if opening.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    even, odd = opening[0::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"


def is_text(opening: bytes) -> bool:
    """Whether a file that begins with these bytes is text."""
    opening = opening[:_SNIFFED]
    return not _CONTROL.search(opening.decode(_encoding(opening), errors="ignore"))


def plain_typography(text: str) -> str:
    """The text with ASCII's minus and space in place of a typesetter's."""
    return text if text.isascii() else _TYPESET_SPACE.sub(" ", _TYPESET_MINUS.sub("-", text.replace("\ufeff", "")))


def decode(data: bytes, notes: list[str]) -> str:
    """The file's text. Raises UnicodeDecodeError only for broken UTF-16 or UTF-32."""
    encoding = _encoding(data[:_SNIFFED])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise
        notes.append("The text is not UTF-8, so it was read as Windows-1252.")
        # Python leaves five bytes of that code page undefined; escaping them keeps different labels different.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="backslashreplace")
    text = plain_typography(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\x1a")
