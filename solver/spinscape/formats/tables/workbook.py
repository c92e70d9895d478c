"""Excel workbooks, as rows of cells."""

import io
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np

from spinscape.errors import InputError, unknown_name
from spinscape.formats.faults import BadLine, library_errors, quoted
from spinscape.formats.source import WORKBOOK_MEMBER, Source
from spinscape.formats.text.cells import is_number, label_cell
from spinscape.formats.text.decoding import plain_typography

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_CORNER = 28
# A sheet of notes may have a date or a size.
_FEWEST_NUMBERS = 3


def is_workbook(source: Source) -> bool:
    return WORKBOOK_MEMBER in source.members


def workbook_rows(source: Source, name: str) -> Iterator[list[str]]:
    """Every row, up to its last cell that is not empty, of the named sheet or else of the first that has a table."""
    import openpyxl

    with library_errors("workbook"):
        values, formulas = (
            openpyxl.load_workbook(source.stream(), read_only=True, data_only=computed, keep_links=False)
            for computed in (True, False)
        )
        titles = [sheet.title for sheet in values.worksheets]
        if name and name not in titles:
            raise InputError(unknown_name("sheet", name, titles))
        name = name or _first_table(values.worksheets, source)
        if len(titles) > 1:
            source.note(f"Of the {len(titles)} sheets, only {quoted(name)} was read.")
        yield from _rows(values[name], formulas[name], source)


def _first_table(sheets: list[Any], source: Source) -> str:
    counts = {sheet.title: _count_numbers(sheet) for sheet in sheets}
    tables = [title for title, count in counts.items() if count >= _FEWEST_NUMBERS]
    if len(tables) > 1:
        first, second = map(quoted, tables[:2])
        source.doubt(f"Only the first table was read (sheet={first}), but there is another (sheet={second}).")
    return tables[0] if tables else max(counts, key=counts.__getitem__)


def _count_numbers(sheet: Any) -> int:
    corner = sheet.iter_rows(max_row=_CORNER, max_col=_CORNER, values_only=True)
    return sum(is_number(str(value)) for row in corner for value in row)


def _rows(values: Any, formulas: Any, source: Source) -> Iterator[list[str]]:
    # The size that a sheet states is often wrong, and every row would be padded to it.
    values.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    for line, (computed, typed) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        if line > _MOST_ROWS:
            raise BadLine(line, "The sheet has more rows than Excel allows.")
        # A row is padded with empty cells up to its last, which a few bytes can put far to the right.
        count += len(computed)
        source.limits.check_unpacked(8 * count, 8 * source.size)
        for value, formula in zip(computed, typed, strict=True):
            if value is None and formula is not None:
                raise BadLine(line, f"The formula {quoted(formula)} has no value yet. Save the workbook from Excel.")
        cells = ["" if value is None else plain_typography(str(value)).strip() for value in computed]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def write_workbook(stream: IO[bytes], labels: list[Hashable], rows: Iterable[np.ndarray]) -> None:
    import openpyxl

    if len(labels) >= _MOST_COLUMNS:
        raise InputError(f"A sheet has room for {_MOST_COLUMNS - 1:,} variables, not {len(labels):,}.")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("Q")
    names = list(map(label_cell, labels))
    try:
        sheet.append([None, *names])
        for name, row in zip(names, rows, strict=True):
            sheet.append([name, *row.tolist()])
        workbook.save(packed := io.BytesIO())
    except OSError:
        # The sheet goes through a temporary file. Left open on a full disk, it prints tracebacks when it is collected.
        with suppress(Exception):
            sheet.close()
        raise
    stream.write(packed.getbuffer())
