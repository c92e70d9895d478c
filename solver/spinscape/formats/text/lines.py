"""A cursor over the lines of a text file, which reads runs of numeric lines in bulk and knows every line's number."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.text.cells import delimiter_of, is_number, split, whole
from spinscape.formats.text.numbers import Numbers

HASH_COMMENTS = r"[#%]"
DIMACS_COMMENTS = r"[#%cC]"
# What a spreadsheet leaves where a formula failed. It would pass for a comment or a label.
_FAILED_CELL = re.compile(r"[ \t,;]*+#(?:N/A|NAME\?|(?:DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC)!)(?![^\s,;])")
_BLOCK = 1 << 16
MOST_HEADINGS = 10
ENTRY, PAIR = "i j value", "i j"
# Earlier versions of NumPy may read 1.5 as the integer 1.
_REFUSES_FRACTIONS = np.lib.NumpyVersion(np.__version__) >= "2.4.0"


class Row(NamedTuple):
    """A line that is neither blank nor a comment."""

    line: int
    text: str
    end: int
    """Where the line ends in the file's text."""

    @property
    def cells(self) -> list[str]:
        return split(self.text, self.line)

    @property
    def words(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    def fault(self, expected: str) -> BadLine:
        return BadLine(self.line, f"Expected {expected}, but found {quoted(self.text.strip())}.")


class Table(NamedTuple):
    """Finite numbers, a row for each line, and where each row stood."""

    values: np.ndarray
    lines: np.ndarray

    def refuse(self, bad: np.ndarray, cause: Callable[[np.ndarray], str]) -> None:
        """Complain of the first row that the mask marks, if any."""
        if bad.any():
            row = int(bad.argmax())
            raise BadLine(int(self.lines[row]), cause(self.values[row]))


class Columns(NamedTuple):
    """How many cells a row has, and which of them to read, in order."""

    width: int
    used: tuple[int, ...]


class TextLabel(BadLine):
    """Text stands where an index was expected."""


class Lines:
    def __init__(self, source: Source, comments: str | None = HASH_COMMENTS, text: str | None = None) -> None:
        self.source = source
        self._text = source.text if text is None else text
        # Comments and lines of empty cells, and then a row.
        passed = r'(?:[^\S\n]|[,;"])*+'
        if comments:
            passed = rf'[ \t"]*+(?:{comments})[^\n]*+|{passed}(?:#[^\n]*+)?+'
        self._next_row = re.compile(rf"(?:(?!{_FAILED_CELL.pattern})(?:{passed})(?:\n|\Z))*+([^\n]++)")
        self._position, self._line = 0, 1
        self.numbers = Numbers(source)

    def rows(self) -> Iterator[Row]:
        """The rows ahead, without moving the cursor."""
        position, line = self._position, self._line
        while match := self._next_row.match(self._text, position):
            line += self._text.count("\n", position, match.start(1))
            position = match.end()
            _refuse_failed_cell(match[1], line)
            yield Row(line, match[1], position)

    def peek(self) -> Row | None:
        return next(self.rows(), None)

    def move_past(self, row: Row) -> None:
        self._position, self._line = row.end, row.line

    def rest(self) -> tuple[int, str]:
        """The number of the line just passed, and the text from that line's line feed on."""
        return (self._line, self._text[self._position :]) if self._position else (0, "\n" + self._text)

    def take(self, expected: str) -> Row:
        if (row := self.peek()) is None:
            raise BadLine(self._line, f"The file ends where {expected} should follow.")
        self.move_past(row)
        return row

    def skip_headings(self, is_heading: Callable[[Row], bool] = lambda row: not is_number(row.words[0])) -> list[Row]:
        """Pass titles and column names, with a note for each."""
        headings = []
        for row in islice(self.rows(), MOST_HEADINGS):
            if not is_heading(row):
                break
            headings.append(row)
            self.source.note(f"Line {row.line} was taken as a heading: {quoted(row.text.strip())}.")
            self.move_past(row)
        return headings

    def counts(self, names: str) -> tuple[int, list[int]]:
        """The line number and values of a header of whole numbers, such as `n m`. Words may follow it."""
        row = self.take(f"the line `{names}`")
        words, length = row.words, len(names.split())
        values = [value for word in words[:length] if (value := whole(word)) is not None and value >= 0]
        if len(values) < length or any(map(is_number, words[length : length + 1])):
            raise row.fault(f"`{names}` as whole numbers")
        if words[length:]:
            self.source.note(f"{quoted(' '.join(words[length:]))} after the header on line {row.line} was ignored.")
        return row.line, values

    def expect_end(self, why: str) -> None:
        if row := self.peek():
            raise BadLine(row.line, f"{why}, but the file goes on with {quoted(row.text.strip())}.")

    def table(
        self,
        names: str,
        most: int | None = None,
        index_of: Callable[[str], int] | None = None,
        columns: Columns | None = None,
    ) -> Table:
        """Read rows with the columns `names`, to the end of the file or until there are `most`.

        With `index_of`, the first two columns hold labels, which it turns into numbers.
        """
        blocks = [Table(np.empty((0, len(names.split()))), np.empty(0, np.int64))]
        count = 0
        while count != most and (first := self.peek()):
            start = first.end - len(first.text)
            stop = self._text.find("\n", start + (_BLOCK if most is None else min(_BLOCK, 32 * (most - count))))
            block = self._text[start : stop if stop >= 0 else None].rstrip("\n")
            lines = block.split("\n")
            if most is not None and len(lines) > most - count:
                block = "\n".join(lines := lines[: most - count])
            regular = self._in_bulk(block, lines, first, names, index_of, columns)
            blocks.append(regular or self._one_by_one(start + len(block), names, index_of, columns))
            self._position, self._line = start + len(block), first.line + len(lines) - 1
            count += len(blocks[-1].lines)
            self.source.limits.check_size(0, count)
        return Table(*map(np.concatenate, zip(*blocks, strict=True)))

    def promised_table(self, names: str, count: int, header_line: int) -> Table:
        """Exactly the `count` rows that a header promised."""
        table = self.table(names, count)
        if len(table.lines) < count:
            raise cut_short(header_line, count, len(table.lines), "entries")
        return table

    def _in_bulk(
        self,
        block: str,
        lines: list[str],
        first: Row,
        names: str,
        index_of: Callable[[str], int] | None,
        columns: Columns | None,
    ) -> Table | None:
        """NumPy's parser on a block of regular lines, or None if anything in it needs a closer look."""
        width, delimiter = len(names.split()), delimiter_of(first.text)
        if index_of and ("#" in block or "%" in block or '"' in block):
            return None
        if columns and (index_of or not _is_plain(block, lines, delimiter, columns.width)):
            return None
        if "," in block and delimiter != "," and not index_of:
            lines = block.replace(",", ".").split("\n")
        try:
            values = _parsed(lines, width, delimiter, index_of, columns)
        except ValueError:
            return None
        if values.shape != (len(lines), width) or not np.isfinite(values).all():
            return None
        if not index_of:
            self.numbers.see_decimal_marks(block, first.line, "." if delimiter == "," else ".,")
        return Table(values, np.arange(first.line, first.line + len(lines)))

    def _one_by_one(
        self, stop: int, names: str, index_of: Callable[[str], int] | None, columns: Columns | None
    ) -> Table:
        width = len(names.split())
        values, lines = [], []
        for row in self.rows():
            if row.end > stop:
                break
            if columns and len(cells := row.cells) != columns.width:
                raise row.fault(f"{columns.width} cells, as in the header")
            words = [cells[at] for at in columns.used if cells[at]] if columns else row.words
            if len(words) != width:
                raise row.fault(f"the {width} values `{names}`")
            for word in words[: 2 if names == PAIR else -1]:
                _refuse_failed_cell(word, row.line)
                if not (index_of or is_number(word)):
                    raise TextLabel(row.line, f"{quoted(word)} is not a number.")
                values.append(index_of(word) if index_of else self.numbers.one(word, row.line))
            if names != PAIR:
                values.append(self.numbers.one(words[-1], row.line))
            lines.append(row.line)
        return Table(np.reshape(values, (-1, width)), np.array(lines, np.int64))


def _refuse_failed_cell(text: str, line: int) -> None:
    if failed := _FAILED_CELL.match(text):
        raise BadLine(line, f"A cell holds the spreadsheet error #{failed[0].partition('#')[2]}.")


def _is_plain(block: str, lines: list[str], delimiter: str | None, width: int) -> bool:
    """Whether each line has `width` cells, and no column that is passed over can hide a comment or a comma."""
    if delimiter is None or any(mark in block for mark in '"#%,' if mark != delimiter):
        return False
    return all(line.count(delimiter) == width - 1 for line in lines)


def _parsed(
    lines: list[str], width: int, delimiter: str | None, index_of: Callable[[str], int] | None, columns: Columns | None
) -> np.ndarray:
    parse = partial(
        np.loadtxt, lines, delimiter=delimiter, comments=None, quotechar='"', usecols=columns and columns.used
    )
    if index_of:
        return parse(converters=dict.fromkeys(range(min(width, 2)), index_of), ndmin=2)
    if _REFUSES_FRACTIONS and 1 < width <= 3:
        # Indices are read twice as fast as integers.
        with suppress(ValueError):
            rows: Any = parse(dtype=[("indices", np.int64, (width - 1,)), ("value", np.float64)], ndmin=1)
            return np.column_stack([rows["indices"], rows["value"]])
    return parse(ndmin=2)


def cut_short(header_line: int, promised: int, found: int, what: str) -> InputError:
    return BadLine(
        header_line, f"The header promises {promised:,} {what}, but the file has {found:,}: it is truncated."
    )
