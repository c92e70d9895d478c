"""Cells as finite numbers, with one decimal mark to a file."""

import math

import numpy as np

from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.text.cells import is_number


class Numbers:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._first_line_of: dict[str, int] = {}

    def one(self, cell: str, line: int) -> float:
        if not is_number(cell):
            raise BadLine(line, f"{quoted(cell)} is not a number.")
        self.see_decimal_marks(cell, line)
        if not math.isfinite(value := float(cell.replace(",", "."))):
            raise BadLine(line, f"{quoted(cell)} is not a finite number.")
        return value

    def many(self, cells: list[str], line: int) -> np.ndarray:
        """The cells of one line."""
        text = ";".join(cells)
        try:
            values = np.fromiter(map(float, text.replace(",", ".").split(";") if "," in text else cells), np.float64)
        except ValueError:
            values = np.empty(0)
        # Python's float also takes underscores and the digits of other scripts.
        if len(values) != len(cells) or not np.isfinite(values).all() or "_" in text or not text.isascii():
            return np.array([self.one(cell, line) for cell in cells], np.float64)
        self.see_decimal_marks(text, line)
        return values

    def see_decimal_marks(self, text: str, line: int, marks: str = ".,") -> None:
        """In a file with both marks, one of them groups thousands, and 1,234 could be read in two ways."""
        for mark in marks:
            if mark not in self._first_line_of and mark in text:
                self._first_line_of[mark] = line + text.count("\n", 0, text.index(mark))
                if mark == ",":
                    self._source.note("Commas within numbers were read as decimal commas.")
        if len(self._first_line_of) == 2:
            point, comma = self._first_line_of["."], self._first_line_of[","]
            raise BadLine(
                max(point, comma),
                f"Numbers have a point on line {point} and a comma on line {comma}. "
                "Use one decimal mark, and no thousands separator.",
            )


def number_text(value: float) -> str:
    """The shortest digits that read back exactly, with no exponent: dimod's reader drops a line that has one."""
    text = repr(value + 0.0)
    return np.format_float_positional(value, trim="-") if "e" in text else text.removesuffix(".0")


def short_text(value: float) -> str:
    """The shortest digits that read back exactly."""
    return repr(float(value) + 0.0).removesuffix(".0")


def signed_text(value: float) -> str:
    """As a term of a sum: `+ 2` or `- 2`."""
    return f"{'-' if value < 0 else '+'} {short_text(abs(value))}"
