"""A square matrix from rows of cells, as a person or a spreadsheet lays it out: titles, labels and blanks included."""

from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.entries import Entries
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.text.cells import cell_label, is_number, whole
from spinscape.labels import Labels

LOOKED_AT = 14


class GridRow(NamedTuple):
    line: int
    cells: list[str]

    @property
    def words(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class _Layout(NamedTuple):
    titles: list[GridRow]
    header: GridRow | None
    margin: int
    """The empty columns on the left."""
    has_row_labels: bool


def has_labels(head: list[GridRow]) -> bool:
    """Whether a file's first rows are those of a matrix with labels down its side, and so no list of entries."""
    layout = _layout(head)
    body = head[len(layout.titles) + bool(layout.header) :]
    if not (layout.has_row_labels and body):
        return False
    return (layout.header is not None and _labels_match(layout.header, body)) or len(body[0].words) > 3


def read_grid(
    rows: Iterator[GridRow], source: Source, numbers: Callable[[list[str], int], np.ndarray], *, padded: bool = False
) -> Entries:
    """The entries that are not zero. With `padded`, as in a workbook, a row may leave out its last empty cells."""
    head = list(islice(rows, LOOKED_AT))
    titles, header, margin, has_row_labels = _layout(head)
    for title in titles:
        source.note(f"Line {title.line} was taken as a heading: {quoted(' '.join(title.words))}.")
    body: list[_Numbers] = []
    row_labels, count = [], 0
    for line, cells in chain(head[len(titles) + bool(header) :], rows):
        if any(cells[:margin]):
            raise BadLine(line, "This row begins further left than those above it.")
        if has_row_labels:
            row_labels.append(cells[margin])
        body.append(_Numbers.of(line, cells[margin + has_row_labels :], numbers))
        count += len(body[-1].values)
        if not padded and len(body) > (width := max(body[0].cells, body[-1].cells)) + 1:
            raise BadLine(line, f"The matrix is not square: it has {width:,} columns and more rows.")
        source.limits.check_size(len(body), count)
    if not body:
        raise InputError("The file has no rows of numbers.")
    names = [] if header is None else header.words
    if not (header or has_row_labels):
        body, names = _without_numbering(body, source)
    size = len(body)
    _check_square(body, padded)
    if any(row.filled < size for row in body):
        if margin:
            raise BadLine(body[0].line, "The first column is empty, and so are other cells. Write the zeros out.")
        source.note("Empty cells were read as zeros.")
    if header is not None:
        names = names[1:] if has_row_labels and len(names) == size + 1 else names
        if len(names) != size:
            raise BadLine(header.line, f"There are {len(names):,} labels for a matrix of {size:,} rows.")
        source.note(f"Line {header.line} was taken as the labels.")
    labels = Labels(map(cell_label, names or row_labels)) if names or row_labels else Labels(range(size))
    first = np.repeat(_row_positions(labels, row_labels, source), [len(row.values) for row in body])
    second, weights = np.concatenate([row.columns for row in body]), np.concatenate([row.values for row in body])
    return Entries(labels, first, second, weights)


class _Numbers(NamedTuple):
    """A row without its zeros."""

    line: int
    columns: np.ndarray
    values: np.ndarray
    cells: int
    filled: int
    """The cells that are not empty."""
    width: int
    """The cells up to the last that is not empty."""

    @classmethod
    def of(cls, line: int, cells: list[str], numbers: Callable[[list[str], int], np.ndarray]) -> "_Numbers":
        blanks = cells.count("")
        values = numbers([cell or "0" for cell in cells] if blanks else cells, line)
        columns = np.flatnonzero(values)
        return cls(line, columns, values[columns], len(cells), len(cells) - blanks, len(cells) - _blanks(cells[::-1]))

    def at(self, column: int) -> float:
        return float(self.values[self.columns == column].sum())

    def without_first(self) -> "_Numbers":
        kept = self.columns > 0
        counts = (self.cells - 1, self.filled - 1, self.width - 1)
        return _Numbers(self.line, self.columns[kept] - 1, self.values[kept], *counts)


def _blanks(cells: list[str]) -> int:
    return sum(1 for _ in takewhile(lambda cell: not cell, cells))


def _layout(head: list[GridRow]) -> _Layout:
    def is_text(row: GridRow) -> bool:
        """A row with a spoilt number or two is not."""
        first, *others = map(is_number, row.words)
        return not first and 2 * sum(others) <= len(others)

    above = list(takewhile(is_text, head))
    body = head[len(above) :]
    if len(body) > 1 and _labels_match(body[0], body[1:]) and _is_numbered_header(body[0], body[1]):
        above, body = [*above, body[0]], body[1:]
    if not body:
        return _Layout(above, None, 0, False)
    margin = min(_blanks(row.cells) for row in body)
    columns = max(len(row.cells) - _blanks(row.cells[::-1]) for row in body) - margin
    header = above[-1] if above and _could_label(above[-1], body, columns) else None
    text_down_the_side = all(row.cells[margin] and not is_number(row.cells[margin]) for row in body)
    corner = header is not None and columns > 1 and _labels_match(header, body)
    corner = corner or (header is not None and _blanks(header.cells) == margin + 1)
    return _Layout(above[:-1] if header else above, header, margin, text_down_the_side or corner)


def _could_label(row: GridRow, body: list[GridRow], columns: int) -> bool:
    """A row of labels is as wide as the matrix, where a title has a cell or a few."""
    return _labels_match(row, body) or len(row.words) >= columns or (len(row.words) == columns - 1 > 1)


def _labels_match(header: GridRow, body: list[GridRow]) -> bool:
    """Whether the rows begin with the header's labels, in order. The corner may hold a word of its own."""
    across, down = header.words, [cell_label(row.words[0]) for row in body]
    return any([*map(cell_label, across[corner : corner + len(down)])] == down for corner in (0, 1))


def _is_numbered_header(header: GridRow, below: GridRow) -> bool:
    """Tell `,0,1,2` above a matrix from the first row of a symmetric one whose corner is empty or spoilt."""
    corner = _blanks(below.cells)
    if not is_number(header.words[0]):
        return _blanks(header.cells) > corner or _could_number([*filter(is_number, header.words)])
    if _blanks(header.cells) != corner + 1 or not _could_number(header.words):
        return False
    return any(below.cells[corner + 1 : corner + 2]) or _counts_up([*map(whole, header.words)])


def _could_number(cells: list[str]) -> bool:
    """Whether the cells are distinct whole numbers."""
    return len({*map(whole, cells)} - {None}) == len(cells)


def _counts_up(values: list) -> bool:
    return values[0] in (0, 1) and all(after == before + 1 for before, after in pairwise(values))


def _without_numbering(body: list[_Numbers], source: Source) -> tuple[list[_Numbers], list[str]]:
    """pandas writes 0, 1, 2, ... above or beside an array. With them the matrix is one row or column from square."""
    width = max(row.width for row in body)
    if len(body) == width + 1 > 2 and _counts_up(labels := [body[0].at(column) for column in range(width)]):
        source.note(f"Line {body[0].line} was taken as the labels.")
        return body[1:], list(map(str, labels))
    if width == len(body) + 1 > 2 and _counts_up(labels := [row.at(0) for row in body]):
        source.note("The first column was taken as the labels.")
        return [row.without_first() for row in body], list(map(str, labels))
    return body, []


def _check_square(body: list[_Numbers], padded: bool) -> None:
    size, first = len(body), body[0]
    for row in body:
        if not padded and row.cells != first.cells and not row.width <= size <= min(row.cells, first.cells):
            raise BadLine(
                row.line,
                f"The matrix is ragged: this row has {row.cells:,} cells, and line {first.line} has {first.cells:,}.",
            )
    widest = max(body, key=lambda row: row.width)
    if widest.width != size:
        raise BadLine(widest.line, f"The matrix is not square: it has {size:,} rows and {widest.width:,} columns.")


def _row_positions(labels: Labels, row_labels: list[str], source: Source) -> np.ndarray:
    """The variable that each row stands for: rows may come in another order than the columns."""
    positions = [labels.position(cell_label(cell)) for cell in row_labels]
    if None not in positions and len(set(positions)) == len(labels):
        return np.array(positions)
    if row_labels:
        source.note("The rows' labels differ from the columns', so the rows were matched to the columns in order.")
    return np.arange(len(labels))
