"""The one table reader: rows of cells, whatever holds them, and as yet with no meaning."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, Literal

import param
import scipy.sparse

from spinscape.errors import InputError
from spinscape.formats.faults import quoted
from spinscape.formats.named_arrays import holds_arrays, the_array
from spinscape.formats.source import Source
from spinscape.formats.tables import literals, networkx_text
from spinscape.formats.tables.spelling import plain_numbers
from spinscape.formats.tables.workbook import is_workbook, workbook_rows
from spinscape.formats.text.cells import delimiter_of
from spinscape.formats.text.lines import HASH_COMMENTS, Lines, Row
from spinscape.options import Options

Holder = Literal["text", "workbook", "lists", "edges"]

_EMPTY_ROW = re.compile(r'[ "]*+[,;\t][\s,;"]*+')
HEAD = 40
"""How many rows are looked at to see what a table could be. Whether it is so is then checked on all of them."""


class TableOptions(Options):
    """What a user can say about a table that does not speak for itself."""

    key, title = "table", "Table"

    header = param.Selector(
        default=None, objects=[None, True, False], doc="Whether a first row that looks like data is a header or title."
    )
    decimal = param.Selector(default=None, objects=[None, ".", ","], doc="The decimal mark. The other groups digits.")
    sheet = param.String("", doc="Which sheet of a workbook, or array of a NumPy or MATLAB file, to read, by name.")


class Sheet:
    """A table, held as delimited text so that long runs of numbers are parsed in bulk, or as an array.

    Attributes:
        array: The numbers, dense or sparse, if the file stores them so.
        holder: Delimited "text", a "workbook", "lists" or an array, or a file that has "edges" alone.
    """

    def __init__(self, source: Source, holder: Holder, text: str | None = None, array: Any = None) -> None:
        self.source, self.holder, self.array = source, holder, array
        self._text = text

    @property
    def text(self) -> str:
        if self._text is None:
            if scipy.sparse.issparse(self.array):
                raise InputError("The file holds a sparse matrix, which is no list of entries. Set format to matrix.")
            self.source.limits.check_size(0, self.array.size)
            self._text = "\n".join(";".join(map(repr, row)) for row in self.array.astype(float).tolist())
        return self._text

    def lines(self) -> Lines:
        """A new cursor at the top."""
        return Lines(self.source, HASH_COMMENTS if self.holder in ("text", "edges") else None, self.text)

    def rows(self) -> Iterator[Row]:
        """Every row that is neither empty nor a comment, with its line number and its cells."""
        return self.lines().rows()

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD))

    @cached_property
    def height(self) -> int:
        return sum(1 for _ in self.rows())

    @cached_property
    def empty_rows(self) -> set[int]:
        """The numbers of the lines that have delimiters and nothing else."""
        return {number for number, line in enumerate(self.text.split("\n"), 1) if _EMPTY_ROW.fullmatch(line)}


def is_held_table(source: Source) -> bool:
    """Whether the file is a workbook, arrays or nested lists, which hold nothing but tables."""
    return holds_arrays(source) or is_workbook(source) or (source.is_text and literals.is_literal(source.text))


def read_sheet(source: Source, options: TableOptions) -> Sheet:
    """The table in delimited text, a workbook, a NumPy or MATLAB file, JSON, or a program's nested brackets."""
    if holds_arrays(source):
        return Sheet(source, "lists", array=the_array(source, options.sheet))
    if is_workbook(source):
        text = _joined(workbook_rows(source, options.sheet), source, padded=True)
        return Sheet(source, "workbook", plain_numbers(text, source, options.decimal, None))
    if options.sheet:
        raise InputError(f"The file has no sheets or arrays, so sheet cannot be {quoted(options.sheet)}.")
    if literals.is_literal(source.text):
        return Sheet(source, "lists", _joined(literals.literal_rows(source), source, padded=False))
    if edges := networkx_text.as_edge_list(source):
        return Sheet(source, "edges", edges)
    delimiters = [delimiter_of(row.text) for row in islice(Lines(source).rows(), HEAD)]
    delimiter = max(delimiters, key=delimiters.count, default=None) or " "
    return Sheet(source, "text", plain_numbers(source.text, source, options.decimal, delimiter))


def _joined(rows: Iterable[list[str]], source: Source, *, padded: bool) -> str:
    """A line for each row. A workbook does not store a row's last empty cells, so they are `padded`."""
    lines = [(";".join(map(_cell_text, cells)), len(cells)) for cells in rows]
    width = max((count for _, count in lines), default=0) if padded else 0
    source.limits.check_unpacked(8 * width * len(lines), 8 * source.size)
    # The semicolon after a lone cell keeps it from being split at its spaces.
    return "\n".join(line + ";" * max(width - max(count, 1), count == 1 and " " in line) for line, count in lines)


def _cell_text(cell: str) -> str:
    cell = cell.replace("\n", " ").replace("\r", " ")
    return '"' + cell.replace('"', '""') + '"' if ";" in cell or '"' in cell or " #" in cell else cell
