"""Dense matrices: CSV and other delimited text, Excel workbooks and NumPy arrays."""

from collections.abc import Hashable, Iterator
from typing import IO

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, numbered, quadratic
from spinscape.formats.entries import Entries
from spinscape.formats.export import csv_header, csv_row
from spinscape.formats.source import Source
from spinscape.formats.tables.interpret import TableFormat
from spinscape.formats.tables.workbook import write_workbook
from spinscape.formats.text.cells import LARGEST_WHOLE, cell_label, is_number, label_cell
from spinscape.formats.text.decoding import plain_typography
from spinscape.formats.text.numbers import number_text
from spinscape.model import Model
from spinscape.problem import Problem

_MOST_WRITTEN = 20_000


@FORMATS.register
class Matrix(TableFormat):
    """A square matrix Q, with or without labels; x'Qx over bits is minimised as written."""

    key, title, rank = "matrix", "Dense matrix", 50
    suffixes = (".csv", ".tsv", ".xlsx", ".npy")
    unlabelled_suffixes = (".npy",)
    offset_in = None
    layouts = ("grid",)

    def problem(self, entries: Entries, source: Source) -> Problem:
        binary = source.binary(True)
        if (entries.first < entries.second).any() and (entries.first > entries.second).any():
            source.note("Both triangles have entries, and both count: the pair (i, j) has weight Q[i, j] + Q[j, i].")
        if not binary:
            source.note("Over spins, the diagonal holds the fields.")
        return Problem(Model.from_entries(len(entries.labels), *entries[1:], binary=binary), entries.labels)

    def fit(self, problem: Problem) -> Problem:
        model = quadratic(problem, binary=True)
        if not 0 < model.size <= _MOST_WRITTEN:
            raise InputError(f"A dense matrix is written for 1 to {_MOST_WRITTEN:,} variables.")
        return Problem(model, problem.labels if all(map(_reads_back, problem.labels)) else numbered(model, 0))

    def write(self, problem: Problem, stream: IO[bytes], suffix: str) -> None:
        # Small matrices get labels too, or they could be taken for lists of entries.
        labelled = problem.labels != range(problem.num_variables) or problem.num_variables <= 3
        labels, rows = list(problem.labels) if labelled else None, _upper_rows(problem.unconstrained_model())
        if suffix == ".npy":
            np.save(stream, np.array(list(rows)))
        elif suffix == ".xlsx":
            write_workbook(stream, list(problem.labels), rows)
        else:
            _write_text(stream, labels, rows, "\t" if suffix == ".tsv" else ",")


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
