"""Numbers as locales and Fortran spell them. What a comma or a point means is settled once, for the whole table."""

import re

from spinscape.errors import InputError
from spinscape.formats.faults import quoted
from spinscape.formats.source import Source

_FORTRAN = re.compile(r"(?<![\w.])(\d*+\.\d*+)[dD]([+-]?\d++)(?![\w.])")
_SNIFFED = 1 << 16
_OTHER = {",": ".", ".": ","}
_COMMENT = re.compile(r'[ \t"]*+[#%]')


def plain_numbers(text: str, source: Source, decimal: str | None, delimiter: str | None) -> str:
    """The text with no marks that group digits, and with E for Fortran's D. A workbook has no `delimiter`."""
    opening = text[:_SNIFFED]
    if ("D" in opening or "d" in opening) and _FORTRAN.search(opening):
        text = _FORTRAN.sub(r"\1E\2", text)
    if delimiter in (",", ";", None):
        for mark in "' ":
            if mark in opening and _grouped(mark, delimiter).search(opening):
                text = _ungrouped(text, mark, delimiter)
    # A workbook's own numbers have points, whatever its text cells have.
    marks = [mark for mark in ("," if delimiter is None else ",.") if _has_mark(text, mark, delimiter)]
    if decimal:
        if (mark := _OTHER[decimal]) not in marks:
            return text
        if stray := _first_decimal(text, mark, delimiter):
            raise InputError(f"With the decimal mark {decimal!r}, {quoted(stray)} is not a number.")
    elif not (mark := next((mark for mark in marks if _groups_digits(text, mark, delimiter, source)), "")):
        return text
    source.note(f"{mark!r} within numbers was read as grouping thousands.")
    return _ungrouped(text, mark, delimiter)


def _has_mark(text: str, mark: str, delimiter: str | None) -> bool:
    """A quick search, which spares most files the slow ones."""
    pattern = r'"[+-]?\d*+,\d' if mark == delimiter else rf"{re.escape(mark)}\d"
    return mark in text and ('"' in text or mark != delimiter) and bool(_numbers(re.compile(pattern), text, most=1))


def _groups_digits(text: str, mark: str, delimiter: str | None, source: Source) -> bool:
    if mark == "." and delimiter != ";" and (delimiter == "," or not _has_mark(text, ",", delimiter)):
        return False
    if _first_decimal(text, mark, delimiter) or not (found := _numbers(_grouped(mark, delimiter), text)):
        return False
    other = _OTHER[mark]
    if any(other in number or number.count(mark) > 1 for number in found):
        return True
    if _has_mark(text, other, delimiter) and _first_decimal(text, other, delimiter):
        # Semicolons go with decimal commas. If the marks are the other way round, the reader refuses the mixture.
        return (mark == ".") == (delimiter == ";")
    # Only numbers such as 1,500 have the mark. Commas between cells go with decimal points.
    groups = mark == delimiter == ","
    if (mark == ".") == (delimiter == ";"):
        large = f"{found[0].replace(mark, '')} (decimal={other!r})"
        small = f"{found[0].replace(mark, '.')} (decimal={mark!r})"
        taken, left = (large, small) if groups else (small, large)
        source.doubt(f"{quoted(found[0])} was read as {taken}, but could be {left}.")
    return groups


def _cell(pattern: str, delimiter: str | None) -> re.Pattern[str]:
    """The pattern as a whole cell. Between commas, only a quoted cell can hold a comma."""
    if delimiter == ",":
        return re.compile(rf'(?<![^,\n ]")(?<=")[+-]?{pattern}(?=" *+(?:[,\n]|\Z))')
    edge = r'\s"' if delimiter in (" ", "\t") else r';\n"'
    return re.compile(rf"(?<![^{edge}]) ?[+-]?{pattern} ?(?![^{edge}])")


def _grouped(mark: str, delimiter: str | None) -> re.Pattern[str]:
    return _cell(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})++(?:(?![{mark}])[.,]\d*+)?", delimiter)


def _first_decimal(text: str, mark: str, delimiter: str | None) -> str | None:
    """A number in which the mark cannot be grouping thousands."""
    pattern = rf"(?![1-9]\d{{0,2}}[{mark}]\d{{3}}(?![\deE]))\d*+[{mark}]\d++(?:[eE][+-]?\d++)?"
    # A point needs no quotes, so any delimiter may stand beside it.
    cells = re.compile(rf"(?<![\w.]){pattern}") if mark == "." and delimiter == "," else _cell(pattern, delimiter)
    return next(iter(_numbers(cells, text, most=1)), None)


def _numbers(pattern: re.Pattern[str], text: str, most: int = 1000) -> list[str]:
    """The first matches outside comments."""
    found = []
    for match in pattern.finditer(text):
        if not _COMMENT.match(text, text.rfind("\n", 0, match.start()) + 1):
            found.append(match[0].strip())
            if len(found) == most:
                break
    return found


def _ungrouped(text: str, mark: str, delimiter: str | None) -> str:
    return _grouped(mark, delimiter).sub(lambda number: number[0].replace(mark, ""), text)
