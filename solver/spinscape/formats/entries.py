"""Lines of `i j value`, which most text formats are made of, to and from models."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import IO, NamedTuple

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.faults import BadLine
from spinscape.formats.source import Source
from spinscape.formats.text.cells import LARGEST_WHOLE, is_number, whole
from spinscape.formats.text.lines import ENTRY, PAIR, Lines, Table
from spinscape.formats.text.numbers import number_text
from spinscape.labels import Labels
from spinscape.model import Model

_WRITTEN_AT_ONCE = 1 << 16
_LOOKED_AT = 30
NO_WEIGHTS = "The edges have no weights, so each has the weight 1."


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
        on_diagonal = self.first[self.first == self.second]
        self._note_repeats(source, self._distinct() if mirrored else len(model.couplings) + _distinct(on_diagonal))
        return model

    def _distinct(self) -> int:
        return _distinct(self.first.astype(np.int64) * len(self.labels) + self.second.astype(np.int64))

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


def _distinct(keys: np.ndarray) -> int:
    # np.unique hashes, which takes many times as long as sorting.
    return int(np.count_nonzero(np.diff(np.sort(keys), prepend=-1)))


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


def numbered_entries(table: Table, size: int, start: int = 1) -> Entries:
    """From `i j value` rows whose `size` variables are numbered from `start`."""
    first, second = positions(table, 2, start, size + start - 1).astype(np.int32) - start
    return Entries(Labels(range(start, size + start)), first, second, table.values[:, 2])


def read_block(lines: Lines, *, last: bool = True) -> Entries:
    """A header `n m` and its m entries, counted from 1 or plainly from 0. If none has a weight, each has 1."""
    line, (size, count) = lines.counts("n m")
    check_header(lines.source, line, size, count)
    are_pairs = count > 0 and {len(row.words) for row in islice(lines.rows(), min(count, _LOOKED_AT))} == {2}
    table = lines.promised_table(PAIR if are_pairs else ENTRY, count, line)
    if last:
        lines.expect_end(f"The header on line {line} promises {count:,} entries")
    table = with_weights(table, lines.source)
    if count and min(table.values[:, 0].min(), table.values[:, 1].min()) == 0 and table.values[:, :2].max() < size:
        lines.source.note("The variables are numbered from 0.")
        return numbered_entries(table, size, start=0)
    return numbered_entries(table, size)


def with_weights(table: Table, source: Source) -> Table:
    """Rows of `i j value` from those, or from rows of `i j`."""
    if table.values.shape[1] == 3:
        return table
    source.note(NO_WEIGHTS)
    return Table(np.column_stack([table.values, np.ones(len(table.lines))]), table.lines)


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
