"""Excel workbooks, as rows of cells."""

import zipfile
from collections.abc import Hashable, Iterable, Iterator
from typing import IO, Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.entries import Entries
from spinscape.formats.faults import BadLine, library_errors, quoted
from spinscape.formats.grid import LOOKED_AT, GridRow, read_grid
from spinscape.formats.source import Source
from spinscape.formats.text.cells import is_number, label_cell
from spinscape.formats.text.decoding import plain_typography
from spinscape.formats.text.numbers import Numbers

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384


def read_workbook(source: Source) -> Entries:
    """The matrix on the first sheet that has numbers."""
    import openpyxl

    with library_errors("workbook"):
        with zipfile.ZipFile(source.stream()) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("The file is a zip archive but not an Excel workbook. Unpack it first.")
            # zipfile never unpacks more than the size that a member declares.
            source.limits.check_unpacked(sum(member.file_size for member in archive.infolist()), source.size)
        values, formulas = (
            openpyxl.load_workbook(source.stream(), read_only=True, data_only=computed, keep_links=False).worksheets
            for computed in (True, False)
        )
        # Sheets of notes may come first.
        at = next((at for at, sheet in enumerate(values) if _has_numbers(sheet)), 0)
        if len(values) > 1:
            source.note(f"Of the {len(values)} sheets, only {quoted(values[at].title)} was read.")
        return read_grid(_rows(values[at], formulas[at], source), source, Numbers(source).many, padded=True)


def _has_numbers(sheet: Any) -> bool:
    corner = sheet.iter_rows(max_row=2 * LOOKED_AT, max_col=2 * LOOKED_AT, values_only=True)
    return any(is_number(str(value)) for row in corner for value in row)


def _rows(values: Any, formulas: Any, source: Source) -> Iterator[GridRow]:
    # The size that a sheet states is often wrong, and every row would be padded to it.
    values.reset_dimensions()
    formulas.reset_dimensions()
    cells = 0
    for line, (computed, typed) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        if line > _MOST_ROWS:
            raise BadLine(line, "The sheet has more rows than Excel allows.")
        # A row is padded with empty cells up to its last, which a few bytes can put far to the right.
        cells += len(computed)
        source.limits.check_unpacked(8 * cells, 8 * source.size)
        for value, formula in zip(computed, typed, strict=True):
            if value is None and formula is not None:
                raise BadLine(line, f"The formula {quoted(formula)} has no value yet. Save the workbook from Excel.")
        row = GridRow(line, ["" if value is None else plain_typography(str(value)).strip() for value in computed])
        if any(row.cells):
            yield row


def write_workbook(stream: IO[bytes], labels: list[Hashable], rows: Iterable[np.ndarray]) -> None:
    import openpyxl

    if len(labels) >= _MOST_COLUMNS:
        raise InputError(f"A sheet has room for {_MOST_COLUMNS - 1:,} variables, not {len(labels):,}.")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("Q")
    names = list(map(label_cell, labels))
    sheet.append([None, *names])
    for name, row in zip(names, rows, strict=True):
        sheet.append([name, *row.tolist()])
    workbook.save(stream)
