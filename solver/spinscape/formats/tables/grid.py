"""A square matrix from rows of cells, as a person or a spreadsheet lays it out: titles, labels and blanks included."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, count, islice, takewhile
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from spinscape.errors import InputError
from spinscape.formats.entries import Entries
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.source import Source
from spinscape.formats.tables.sheet import Sheet
from spinscape.formats.text.cells import cell_label, is_number, whole
from spinscape.labels import Labels

_LOOKED_AT = 14
# Asking the system for its free memory takes as long as parsing a row.
_CHECKED_EVERY = 32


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


def has_labels(sheet: Sheet) -> bool:
    """Whether a file's first rows are those of a matrix with labels down its side, and so no list of entries."""
    head = list(islice(_cells(sheet), _LOOKED_AT))
    layout = _layout(head)
    body = head[len(layout.titles) + bool(layout.header) :]
    if not (layout.has_row_labels and body):
        return False
    return (layout.header is not None and _labels_match(layout.header, body)) or len(body[0].words) > 3


def _cells(sheet: Sheet) -> Iterator[GridRow]:
    return (GridRow(row.line, row.cells) for row in sheet.rows())


def read_grid(sheet: Sheet, has_header: bool) -> Entries:
    """The entries that are not zero. With `has_header`, the first row of numbers gives the size or the labels."""
    source = sheet.source
    if sheet.array is not None:
        return _array_entries(sheet.array, source)
    rows, numbers = _cells(sheet), sheet.lines().numbers.many
    head = list(islice(rows, _LOOKED_AT))
    layout, stated_size = _layout(head), None
    if has_header and (below := head[len(layout.titles) + bool(layout.header) :])[1:]:
        above, words = head[: -len(below)], below[0].words
        if len(set(words)) == 1 and len(words) <= 2:
            stated_size = whole(words[0])
            layout = _layout(below[1:])
            layout = layout._replace(titles=[*above, below[0], *layout.titles])
        else:
            has_corner = len(words) != len(below) - 1 and _labels_match(below[0], below[1:])
            layout = _Layout(above, below[0], layout.margin, has_corner)
    titles, header, margin, has_row_labels = layout
    for title in titles:
        source.note(f"Line {title.line} was taken as a heading: {quoted(' '.join(title.words))}.")
    body: list[_Numbers] = []
    row_labels, nonzeros = [], 0
    for line, cells in chain(head[len(titles) + bool(header) :], rows):
        if any(cells[:margin]):
            raise BadLine(line, "This row begins further left than those above it.")
        if has_row_labels:
            row_labels.append(cells[margin])
        body.append(_Numbers.of(line, cells[margin + has_row_labels :], numbers))
        nonzeros += len(body[-1].values)
        if len(body) > (width := max(body[0].cells, body[-1].cells)) + 1:
            raise BadLine(line, f"The matrix is not square: it has {width:,} columns and more rows.")
        if len(body) % _CHECKED_EVERY == 0:
            source.limits.check_size(len(body), nonzeros)
    source.limits.check_size(len(body), nonzeros)
    if not body:
        raise InputError("The file has no rows of numbers.")
    names = [] if header is None else header.words
    if not (header or has_row_labels):
        body, names = _without_numbering(body, source)
    if not (has_row_labels or margin):
        body = _with_empty_rows(body, sheet, header.line if header else 0)
    body = _as_square(body, source)
    size = len(body)
    _check_square(body)
    if stated_size not in (None, size):
        raise InputError(f"The header promises {stated_size:,} rows, but the matrix has {size:,}.")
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


def _array_entries(matrix: Any, source: Source) -> Entries:
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The matrix must be square, not of shape {matrix.shape}.")
    is_sparse = scipy.sparse.issparse(matrix)
    source.limits.check_size(matrix.shape[0], matrix.nnz if is_sparse else int(np.count_nonzero(matrix)))
    first, second = (matrix.row, matrix.col) if is_sparse else np.nonzero(matrix)
    weights = (matrix.data if is_sparse else matrix[first, second]).astype(np.float64)
    if not (finite := np.isfinite(weights)).all():
        at = finite.argmin()
        raise InputError(f"The entry [{first[at]}, {second[at]}] is {weights[at]}, not a finite number.")
    return Entries(Labels(range(matrix.shape[0])), first, second, weights)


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
    """Whether the rows begin with the header's labels, in any order. The corner may hold a word of its own."""
    across, down = [*map(cell_label, header.words)], [cell_label(row.words[0]) for row in body]
    if any(across[corner : corner + len(down)] == down for corner in (0, 1)):
        return True
    return len(down) > 1 and any(Counter(across[corner:]) == Counter(down) for corner in (0, 1))


def _is_numbered_header(header: GridRow, below: GridRow) -> bool:
    """Tell `,0,1,2` above a matrix from the first row of a symmetric one whose corner is empty or spoilt."""
    corner = _blanks(below.cells)
    if len(header.cells) == len(below.cells) - 1 > 1 and counts_up([*map(whole, header.cells)]):
        return True
    if not is_number(header.words[0]):
        return _blanks(header.cells) > corner or _could_number([*filter(is_number, header.words)])
    if _blanks(header.cells) != corner + 1 or not _could_number([*filter(is_number, header.words)]):
        return False
    return any(below.cells[corner + 1 : corner + 2]) or counts_up([*map(whole, header.words)])


def _could_number(cells: list[str]) -> bool:
    """Whether the cells are distinct whole numbers."""
    return len({*map(whole, cells)} - {None}) == len(cells)


def counts_up(values: list) -> bool:
    """Whether these are 0, 1, 2 and so on, or 1, 2, 3."""
    return values[0] in (0, 1) and values == [values[0] + step for step in range(len(values))]


def _without_numbering(body: list[_Numbers], source: Source) -> tuple[list[_Numbers], list[str]]:
    """pandas writes 0, 1, 2, ... above or beside an array. With them the matrix is one row or column from square."""
    width = max(row.width for row in body)
    if len(body) == width + 1 > 2 and counts_up(labels := [body[0].at(column) for column in range(width)]):
        source.note(f"Line {body[0].line} was taken as the labels.")
        return body[1:], list(map(str, labels))
    if width == len(body) + 1 > 2 and counts_up(labels := [row.at(0) for row in body]):
        source.note("The first column was taken as the labels.")
        return [row.without_first() for row in body], list(map(str, labels))
    return body, []


def _with_empty_rows(body: list[_Numbers], sheet: Sheet, top: int) -> list[_Numbers]:
    """Where zeros are left out, a row may have nothing but delimiters. Such rows count if they make a square."""
    if all(row.filled == row.width == body[0].width for row in body):
        return body
    filled = {row.line: row for row in body}
    empty = {line for line in sheet.empty_rows if line > top}
    inner = sorted(filled.keys() | {line for line in empty if body[0].line < line < body[-1].line})
    before = [*takewhile(empty.__contains__, range(body[0].line - 1, 0, -1))]
    after = [*takewhile(empty.__contains__, count(body[-1].line + 1))]
    for size in (body[0].cells, max(row.width for row in body)):
        missing = size - len(inner)
        if size == len(body) or missing < 0:
            continue
        # Empty rows at both ends leave open which belong to the matrix, unless all do.
        if missing in (0, len(before) + len(after)) or (missing < len(before + after) and not (before and after)):
            zeros = _Numbers(0, np.empty(0, np.int64), np.empty(0), body[0].cells, 0, 0)
            lines = sorted(inner + (before + after)[:missing])
            return [filled.get(line, zeros._replace(line=line)) for line in lines]
    return body


def _as_square(body: list[_Numbers], source: Source) -> list[_Numbers]:
    """A triangle, whose rows stop or start at the diagonal, with the zeros that it leaves out."""
    size, lengths = len(body), [row.filled for row in body if row.filled == row.width]
    is_lower, is_upper = lengths == [*range(1, size + 1)], lengths == [*range(size, 0, -1)]
    if size < 3 or not (is_lower or is_upper) or body[0].cells == body[-1].cells:
        return body
    source.note(f"The rows were read as the {'lower' if is_lower else 'upper'} triangle, and each entry counts once.")
    return [
        row._replace(columns=row.columns + place * is_upper, cells=size, filled=size, width=size)
        for place, row in enumerate(body)
    ]


def _check_square(body: list[_Numbers]) -> None:
    size, first = len(body), body[0]
    for row in body:
        if row.cells != first.cells and not row.width <= size <= min(row.cells, first.cells):
            raise BadLine(
                row.line,
                f"The matrix is ragged: this row has {row.cells:,} cells, and line {first.line} has {first.cells:,}.",
            )
    widest = max(body, key=lambda row: row.width)
    if widest.width != size and not (
        widest.width < size == first.cells and any(row.filled < row.width for row in body)
    ):
        raise BadLine(widest.line, f"The matrix is not square: it has {size:,} rows and {widest.width:,} columns.")


def _row_positions(labels: Labels, row_labels: list[str], source: Source) -> np.ndarray:
    """The variable that each row stands for: rows may come in another order than the columns."""
    positions = [labels.position(cell_label(cell)) for cell in row_labels]
    if None not in positions and len(set(positions)) == len(labels):
        return np.array(positions)
    if row_labels:
        sentence = "The rows' labels differ from the columns', so the rows were matched to the columns in order."
        shared = [cell for cell, position in zip(row_labels, positions, strict=True) if position is not None]
        if any(not is_number(cell) for cell in shared) and any(
            at not in (None, row) for row, at in enumerate(positions)
        ):
            source.doubt(f"{sentence} To match them by label, give both the same labels.")
        else:
            source.note(sentence)
    return np.arange(len(labels))
