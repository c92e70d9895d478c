"""Dense matrices: CSV and other delimited text, Excel workbooks and NumPy arrays."""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import IO

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format, numbered, quadratic
from spinscape.formats.entries import Entries
from spinscape.formats.export import csv_header, csv_row
from spinscape.formats.faults import library_errors
from spinscape.formats.grid import LOOKED_AT, GridRow, has_labels, read_grid
from spinscape.formats.source import Source
from spinscape.formats.text.cells import LARGEST_WHOLE, cell_label, is_number, label_cell
from spinscape.formats.text.decoding import plain_typography
from spinscape.formats.text.lines import Lines
from spinscape.formats.text.numbers import number_text
from spinscape.formats.workbook import read_workbook, write_workbook
from spinscape.labels import Labels
from spinscape.model import Model
from spinscape.problem import Problem

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_MOST_WRITTEN = 20_000


@FORMATS.register
class Matrix(Format):
    """A square matrix Q, with or without labels; x'Qx over bits is minimised as written."""

    key, title, rank = "matrix", "Dense matrix", 50
    suffixes = (".csv", ".tsv", ".xlsx", ".npy")
    unlabelled_suffixes = (".npy",)
    offset_in = None

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return source.opening.startswith((_NPY, _ZIP))

    def read(self, source: Source) -> Problem:
        if source.opening.startswith(_NPY):
            grid = _read_npy(source)
        elif source.opening.startswith(_ZIP):
            grid = read_workbook(source)
        else:
            lines = Lines(source)
            grid = read_grid(_text_rows(lines), source, lines.numbers.many)
        binary = source.binary(True)
        if (grid.first < grid.second).any() and (grid.first > grid.second).any():
            source.note("Both triangles have entries, and both count: the pair (i, j) has weight Q[i, j] + Q[j, i].")
        if not binary:
            source.note("Over spins, the diagonal holds the fields.")
        return Problem(Model.from_entries(len(grid.labels), *grid[1:], binary=binary), grid.labels)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem, binary=True)
        if not 0 < model.size <= _MOST_WRITTEN:
            raise InputError(f"A dense matrix is written for 1 to {_MOST_WRITTEN:,} variables.")
        return Problem(model, problem.labels if all(map(_reads_back, problem.labels)) else numbered(model, 0))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        # Small matrices get labels too, or they could be taken for lists of entries.
        labelled = problem.labels != range(problem.num_variables) or problem.num_variables <= 3
        labels, rows = list(problem.labels) if labelled else None, _upper_rows(problem.model)
        if suffix == ".npy":
            np.save(stream, np.array(list(rows)))
        elif suffix == ".xlsx":
            write_workbook(stream, list(problem.labels), rows)
        else:
            _write_text(stream, labels, rows, "\t" if suffix == ".tsv" else ",")


def has_matrix_labels(lines: Lines) -> bool:
    return has_labels(list(islice(_text_rows(lines), LOOKED_AT)))


def _text_rows(lines: Lines) -> Iterator[GridRow]:
    return (GridRow(row.line, row.cells) for row in lines.rows())


def _read_npy(source: Source) -> Entries:
    stream = source.stream()
    with library_errors("NumPy file"):
        major, _ = np.lib.format.read_magic(stream)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.kind not in "biuf":
            raise InputError(f"The array holds {dtype}, not real numbers. Nothing is unpickled.")
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(f"The matrix must be square, not of shape {shape}.")
        source.limits.check_bytes(shape[0] ** 2 * dtype.itemsize, f"A matrix of shape {shape}")
        if stream.tell() + shape[0] ** 2 * dtype.itemsize > source.size:
            raise InputError(f"The header promises a matrix of shape {shape}, but the file is truncated.")
        matrix = np.load(source.stream(), allow_pickle=False)
    source.limits.check_size(len(matrix), int(np.count_nonzero(matrix)))
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"The entry [{row}, {column}] is {matrix[row, column]}, not a finite number.")
    first, second = np.nonzero(matrix)
    return Entries(Labels(range(len(matrix))), first, second, matrix[first, second])


def _reads_back(label: Hashable) -> bool:
    if isinstance(label, str):
        return (
            label.isprintable() and cell_label(plain_typography(label_cell(label)).strip()) == label and _is_word(label)
        )
    return type(label) is int and abs(label) < LARGEST_WHOLE


def _is_word(label: str) -> bool:
    """Whether the label is neither empty, a number nor the start of a comment, and holds no delimiter."""
    return bool(label) and not is_number(label) and label[0] not in "#%" and not set(label) & set(',;"')


def _upper_rows(model: Model) -> Iterator[np.ndarray]:
    starts, neighbours, weights = model.couplings.arrays
    for site in range(model.size):
        row = np.zeros(model.size)
        row[neighbours[starts[site] : starts[site + 1]]] = weights[starts[site] : starts[site + 1]]
        row[:site], row[site] = 0, model.linear[site]
        yield row


def _write_text(stream: IO[bytes], labels: list[Hashable] | None, rows: Iterator[np.ndarray], delimiter: str) -> None:
    if labels:
        stream.write(csv_header(["", *labels], delimiter))
    for site, row in enumerate(rows):
        side = [csv_row([labels[site]])] if labels else []
        stream.write(delimiter.join([*side, *map(number_text, row.tolist())]).encode() + b"\r\n")
