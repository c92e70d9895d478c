"""Lines of `i j value`, which most text formats are made of, to and from models."""

from collections.abc import Callable, Hashable, Sequence
from itertools import islice
from typing import IO, NamedTuple

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.cells import LARGEST_WHOLE, cell_label, is_number, whole
from spinscape.formats.faults import BadLine
from spinscape.formats.lines import Lines, Row, Table, TextLabel
from spinscape.formats.numbers import number_text
from spinscape.formats.source import Source
from spinscape.labels import Labels
from spinscape.model import Model

_WEIGHT_NAMES = {"weight", "value", "bias", "coeff", "coefficient", "coupling", "strength", "w", "jij", "qij"}
_WRITTEN_AT_ONCE = 1 << 16


class Entries(NamedTuple):
    """Positions from 0 in `labels`, with a weight for each. Equal positions mean a linear term."""

    labels: Labels
    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray

    def model(self, source: Source, *, binary: bool, offset: float = 0.0, mirrored: bool = False) -> Model:
        """The model in which each entry counts once. With `mirrored`, (j, i) is expected beside (i, j)."""
        size = len(self.labels)
        model = Model.from_entries(size, self.first, self.second, self.weights, binary=binary, offset=offset)
        if mirrored:
            self._note_repeats(source, self._distinct())
        else:
            self._note_repeats(source, len(model.couplings) + len(np.unique(self.first[self.first == self.second])))
        return model

    def _distinct(self) -> int:
        return len(np.unique(self.first.astype(np.int64) * len(self.labels) + self.second.astype(np.int64)))

    def _note_repeats(self, source: Source, distinct: int) -> None:
        if repeats := len(self.weights) - distinct:
            source.note(f"Entries that repeat an earlier pair were summed: {repeats:,} of them.")

    def off_diagonal_times(self, factor: float) -> "Entries":
        return self._replace(weights=np.where(self.first == self.second, 1.0, factor) * self.weights)

    def each_pair_once(self, source: Source) -> "Entries":
        """From a matrix that is symmetric or triangular, and means the same either way."""
        self._note_repeats(source, self._distinct())
        size = len(self.labels)
        first, second = self.first.astype(np.int64), self.second.astype(np.int64)
        low, high = np.minimum(first, second), np.maximum(first, second)
        pairs, pair_of = np.unique(low * size + high, return_inverse=True)
        upper = np.bincount(pair_of, np.where(first <= second, self.weights, 0), len(pairs))
        lower = np.bincount(pair_of, np.where(first > second, self.weights, 0), len(pairs))
        low, high = np.divmod(pairs, max(size, 1))
        if (differs := (upper != 0) & (lower != 0) & (abs(upper - lower) > 1e-6 * abs(upper))).any():
            at = differs.argmax()
            raise InputError(
                f"The matrix is neither symmetric nor triangular: entry ({low[at] + 1}, {high[at] + 1}) is "
                f"{upper[at]:g}, but its mirror image is {lower[at]:g}."
            )
        return Entries(self.labels, low, high, np.where(upper != 0, upper, lower))


def positions(table: Table, columns: int, low: int, high: int) -> np.ndarray:
    """The first columns as rows of whole numbers, each checked to lie from `low` to `high`."""
    for column in range(columns):
        indices = table.values[:, column]
        table.refuse(indices != np.floor(indices), lambda row, at=column: f"The index {row[at]:g} is not whole.")  # type: ignore[misc]
        table.refuse(
            (indices < low) | (indices > high),
            lambda row, at=column: f"The index {row[at]:.16g} is outside the range {low} to {high}.",  # type: ignore[misc]
        )
    return table.values[:, :columns].T.astype(np.int64)


def check_header(source: Source, line: int, variables: int, entries: int = 0) -> None:
    try:
        source.limits.check_size(variables, entries)
    except InputError as error:
        raise BadLine(line, str(error)) from None


def numbered_entries(table: Table, size: int) -> Entries:
    """From `i j value` rows whose variables are 1 to `size`."""
    first, second = positions(table, 2, 1, size) - 1
    return Entries(Labels(range(1, size + 1)), first, second, table.values[:, 2])


def read_block(lines: Lines, *, last: bool = True) -> tuple[Entries, Table]:
    """A header `n m` and its m entries, counted from 1."""
    line, (size, count) = lines.counts("n m")
    check_header(lines.source, line, size, count)
    table = lines.promised_table("i j value", count, line)
    if last:
        lines.expect_end(f"The header on line {line} promises {count:,} entries")
    return numbered_entries(table, size), table


def indexed_entries(table: Table, low: int = 1 - LARGEST_WHOLE, high: int = LARGEST_WHOLE - 1) -> Entries:
    """From `i j value` rows whose variables are the whole numbers that occur."""
    indices = positions(table, 2, low, high)
    if indices.size and np.ptp(indices) < 4 * indices.size:
        # Marking is linear in time, where sorting is not.
        shifted = indices - indices.min()
        used = np.bincount(shifted.ravel()) > 0
        labels, places = np.flatnonzero(used) + indices.min(), (np.cumsum(used) - 1)[shifted]
    else:
        labels, places = np.unique(indices, return_inverse=True)
    return Entries(Labels(labels), places[0], places[1], table.values[:, 2])


class _Numbering(dict[str, int]):
    """Numbers cells in the order in which their labels first appear."""

    def __init__(self) -> None:
        self.labels: dict[Hashable, int] = {}

    def __missing__(self, cell: str) -> int:
        if not cell.strip():
            raise ValueError("empty label")
        self[cell] = self.labels.setdefault(cell_label(cell.strip()), len(self.labels))
        return self[cell]


def read_labelled(lines: Lines) -> Entries:
    """All remaining `i j value` lines, whose labels are whole numbers or text."""
    first_row = lines.peek()
    if first_row is None:
        raise InputError("The file has no entries.")
    try:
        return indexed_entries(lines.table("i j value"))
    except TextLabel as found:
        lines.source.note(f"The labels were read as text ({str(found).removesuffix('.')}).")
    lines.move_past(first_row._replace(end=first_row.end - len(first_row.text)))
    numbering = _Numbering()
    entries = indexed_entries(lines.table("i j value", index_of=numbering.__getitem__))
    labels = list(numbering.labels)
    return entries._replace(labels=Labels(labels[index] for index in entries.labels))  # type: ignore[call-overload]


def skip_entry_headings(lines: Lines) -> list[Row]:
    """Pass what stands above `i j value` lines. `Run number 3` is a title only where the labels below are numbers."""
    ahead = [row.words for row in islice(lines.rows(), 30)]
    named = [words for words in ahead if len(words) == 3 and is_number(words[2]) and not is_number(words[0])]
    title = named[0] if len(named) == 1 and len(ahead) > 2 and not is_number(named[0][1]) else None

    def is_heading(row: Row) -> bool:
        words = row.words
        return not is_number(words[0]) and (words == title or words not in named)

    headings = lines.skip_headings(is_heading)
    if headings and len(names := headings[-1].words) == 3 and {name.lower() for name in names[:2]} & _WEIGHT_NAMES:
        raise headings[-1].fault("the columns in the order `i j value`")
    return headings


def is_size_header(words: Sequence[str]) -> bool:
    """Whether these are `n m`, perhaps with a stray word."""
    return len(words) >= 2 and None not in map(whole, words[:2]) and not any(map(is_number, words[2:3]))


def entries_of(model: Model, labels: Labels, diagonal: np.ndarray) -> Entries:
    """The linear terms of the sites that the mask `diagonal` marks, and then each coupling with i < j."""
    sites = np.flatnonzero(diagonal)
    first, second, weights = model.couplings.pairs()
    return Entries(
        labels, np.concatenate([sites, first]), np.concatenate([sites, second]), np.append(model.linear[sites], weights)
    )


def named_entries(model: Model, labels: Labels) -> Entries:
    """As `entries_of`, for a format in which a variable exists only by being named."""
    # Text labels take the order of their first mention.
    return entries_of(
        model, labels, (model.linear != 0) | (model.couplings.degrees == 0) | isinstance(labels.stored, tuple)
    )


def write_entries(
    stream: IO[bytes],
    header: str,
    entries: Entries,
    template: str = "{} {} {}\n",
    spell: Callable[[float], str] = number_text,
) -> None:
    """The template takes the two labels and the weight."""
    stream.write(header.encode())
    stored = entries.labels.stored
    names = np.array(stored, dtype=object) if isinstance(stored, tuple) else np.asarray(stored)
    for start in range(0, len(entries.weights), _WRITTEN_AT_ONCE):
        first, second, weights = (column[start : start + _WRITTEN_AT_ONCE] for column in entries[1:])
        rows = map(template.format, names[first].tolist(), names[second].tolist(), map(spell, weights.tolist()))
        stream.write("".join(rows).encode())
