"""One line of text as cells, and one cell as a number."""

import csv
import re

from spinscape.formats.faults import BadLine, quoted

_NUMBER = re.compile(r"[+-]?(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:e[+-]?\d++)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_QUOTED = re.compile(r'"[^"]*"')
_REMARK = re.compile(r"\s#(?:\s|$)")
# A spreadsheet runs a cell that begins with one of these, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_LONGEST_LINE = 1 << 22
LARGEST_WHOLE = 2**53


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def whole(cell: str) -> int | None:
    """The cell's value if it is a whole number, however it is spelled."""
    value = float(cell.replace(",", ".")) if is_number(cell) else 0.5
    return int(value) if value.is_integer() else None


def delimiter_of(line: str) -> str | None:
    """What separates the line's cells; None stands for runs of spaces and tabs."""
    bare = _QUOTED.sub("0", line) if '"' in line else line
    if ";" in bare:
        return ";"
    if "\t" in bare:
        spaced_numbers = any(len(words := cell.split()) > 1 and all(map(is_number, words)) for cell in bare.split("\t"))
        return "," if ",\t" in bare else None if spaced_numbers else "\t"
    if "," in bare:
        words = bare.split()
        # In "1 2 0,5" the comma is a decimal mark.
        within_numbers = all(is_number(word) and word[-1] != "," for word in words if "," in word)
        return None if len(words) > 1 and within_numbers else ","
    return None


def split(line: str, number: int) -> list[str]:
    """The line's cells, unquoted and trimmed, without a closing `# remark`. Empty cells are kept."""
    if len(line) > _LONGEST_LINE:
        raise BadLine(
            number, f"The line has {len(line):,} characters, more than a row of any matrix that fits in memory."
        )
    if "#" in line and '"' not in line:
        line = _REMARK.split(line, maxsplit=1)[0]
    delimiter = delimiter_of(line)
    if '"' not in line:
        return list(map(str.strip, line.split(delimiter)))
    try:
        spaced = line if delimiter else line.replace("\t", " ").strip()
        return [cell.strip() for cell in next(csv.reader([spaced], delimiter=delimiter or " ", skipinitialspace=True))]
    except csv.Error:
        raise BadLine(number, f"The quotes in {quoted(line)} do not pair up.") from None


def label_cell(label: object) -> str:
    """A label as a CSV cell that a spreadsheet shows and never runs."""
    return f"'{label}" if not isinstance(label, int | float) and _FORMULA.match(str(label)) else str(label)


def cell_label(cell: str) -> int | str:
    """The label that a cell stands for: the inverse of `label_cell`."""
    value = whole(cell)
    if value is not None and abs(value) < LARGEST_WHOLE:
        return value
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
