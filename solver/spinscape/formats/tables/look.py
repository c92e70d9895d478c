"""What can be seen of a table before it is parsed: the evidence on which `readings` scores."""

import re
from functools import cached_property
from itertools import islice

import numpy as np

from spinscape.formats.tables.edges import skip_entry_headings
from spinscape.formats.tables.grid import counts_up
from spinscape.formats.tables.sheet import HEAD, Sheet
from spinscape.formats.text.cells import is_number, whole

Words = list[str]


class Look:
    """The headings of a table and its first rows.

    Attributes:
        expected: The format that was asked for, or else the one that the suffix stands for beyond doubt.
    """

    def __init__(self, sheet: Sheet, expected: str | None) -> None:
        self.sheet, self.expected = sheet, expected
        lines = sheet.lines()
        self.headings = skip_entry_headings(lines)
        self.rows = list(islice(lines.rows(), HEAD))
        self.cells = [row.cells for row in self.rows]
        self.words = [[cell for cell in cells if cell] for cells in self.cells]
        self.first, *self.rest = self.words or [[]]
        self.widths = list(map(len, self.words))

    @cached_property
    def height(self) -> int:
        """The rows below the headings, in the whole table."""
        return len(self.rows) if len(self.rows) < HEAD else self.sheet.height - len(self.headings)

    def recurs(self, label: str) -> bool:
        """Whether a label of the first row stands in one of the first two columns of any later row."""
        if any(label in words[:2] for words in self.rest):
            return True
        cell = rf'\n[ \t",;]*+(?:[^\s,;]++[ \t",;]++)?{re.escape(label)}(?![^\s",;])'
        return re.compile(cell).search(self.sheet.text, self.rows[-1].end) is not None

    def has_gaps(self) -> bool:
        """Whether the rows fit in a square and the empty cells move about, as where a matrix's zeros are left out."""
        patterns = [tuple(map(bool, cells)) for cells in self.cells]
        width, height = len(patterns[0]), len(patterns)
        if {len(pattern) for pattern in patterns} != {width}:
            return False
        # A spreadsheet pads `n m` to the width of its entries, and those to the width of a comment.
        has_moving_margin = len({pattern.index(True) for pattern in patterns}) > 1
        below_header = patterns[patterns[0] == (True, True, False) :]
        if not (has_moving_margin or any(pattern[-1] for pattern in patterns)) or len(set(below_header)) < 2:
            return False
        if height == min(width, HEAD) or height < width <= height + len(self.sheet.empty_rows):
            return True
        # Numbers above or beside the matrix leave it a row or a column from square.
        numbering = {width + 1: self.cells[0], width - 1: [cells[0] for cells in self.cells]}.get(height)
        return numbering is not None and width + height > 5 and counts_up([*map(whole, numbering)])


def are_indices(rows: list[Words], low: float = 0, high: float = np.inf) -> bool:
    """Whether each row begins with two whole numbers in this range."""
    return all((index := whole(word)) is not None and low <= index <= high for words in rows for word in words[:2])


def numbers_in(rows: list[Words]) -> np.ndarray | None:
    if len(set(map(len, rows))) != 1 or not all(is_number(word) for words in rows for word in words):
        return None
    return np.array([[float(word.replace(",", ".")) for word in words] for words in rows])


def is_like_a_matrix(rows: list[Words]) -> bool:
    """Whether a square of numbers is symmetric or triangular, as a list of entries is only by chance."""
    square = numbers_in(rows)
    if square is None:
        return False
    return any(np.array_equal(square, other) for other in (square.T, np.triu(square), np.tril(square)))


def is_triangle(widths: list[int]) -> bool:
    return len(widths) > 2 and (widths == list(range(1, len(widths) + 1)) or set(np.diff(widths)) == {-1})


def spelling(label: str) -> str:
    """What labels of one series share: x1 and x20 give a0, and Oslo and Bern give Aa."""
    runs = re.sub(r"\d+", "0", re.sub(r"[^\W\d_]", lambda letter: "A" if letter[0].isupper() else "a", label))
    return re.sub(r"aa+", "aa" if runs[0] == "a" else "a", runs)
