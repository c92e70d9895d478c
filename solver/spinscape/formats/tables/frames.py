"""A table of things, such as items or cities, as the data frame that an application takes."""

import re
from collections import Counter
from typing import Any

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.faults import quoted
from spinscape.formats.source import Source
from spinscape.formats.tables.meanings import NAME_HEADINGS
from spinscape.formats.tables.sheet import TableOptions, read_sheet
from spinscape.formats.text.cells import cell_label, is_number
from spinscape.formats.text.lines import Row
from spinscape.formats.text.numbers import Numbers

_TOTAL = re.compile(r"(?i)(?:grand )?(?:totals?|sum):?")


def read_frame(source: Source, options: TableOptions) -> tuple[Any, bool]:
    """The frame, and whether its columns have names. A column that is headed as numbering becomes the index."""
    import pandas as pd

    rows = _without_titles(list(read_sheet(source, options).rows()), source)
    first = rows[0].cells
    has_header = options.header
    if has_header is None:
        # A column of text has a heading only if some column of numbers has one.
        below = zip(first, rows[-1].cells, strict=False)
        has_header = first[0] == "" or any(cell and not is_number(cell) and is_number(under) for cell, under in below)
    body = rows[has_header:]
    if not body:
        raise InputError("The table has no rows below its header.")
    for name in (body[-1].words[0], *first[-1:] * has_header):
        if _TOTAL.fullmatch(name):
            source.doubt(f"{quoted(name)} was read like any other row or column. If it holds sums, delete it.")
    width = max(len(row.cells) for row in body)
    source.limits.check_size(0, width * len(body))
    for row in body:
        if len(row.cells) != width:
            raise row.fault(f"{width} cells, as in the other rows")
    # R, and pandas when it prints, leave the index out of the header.
    headings = [""] * (len(first) == width - 1) + first if has_header else list(map(str, range(width)))
    if len(headings) != width:
        raise rows[0].fault(f"{width} headings")
    numbers, lines = Numbers(source), [row.line for row in body]
    columns = zip(headings, zip(*(row.cells for row in body), strict=True), strict=True)
    kept = [(heading, cells) for heading, cells in columns if (heading and has_header) or any(cells)]
    frame = pd.DataFrame({at: _column(cells, lines, numbers) for at, (_, cells) in enumerate(kept)})
    frame.columns = [cell_label(heading) for heading, _ in kept]
    if has_header and kept[0][0].lower() in {"", *NAME_HEADINGS} and frame.dtypes.iloc[0] == np.float64:
        frame = frame.iloc[:, 1:].set_axis(list(map(cell_label, kept[0][1])))
    return frame, bool(has_header)


def _without_titles(rows: list[Row], source: Source) -> list[Row]:
    if not rows:
        raise InputError("The file has only comments and empty cells.")
    width = Counter(len(row.cells) for row in rows[-20:]).most_common(1)[0][0]

    def is_title(row: Row) -> bool:
        is_text = not is_number(row.words[0]) and row.cells[0] != ""
        return is_text and width > 1 and (len(row.words) == 1 or len(row.cells) not in (width, width - 1))

    while len(rows) > 1 and is_title(rows[0]):
        source.note(f"Line {rows[0].line} was taken as a heading: {quoted(rows[0].text.strip())}.")
        rows = rows[1:]
    return rows


def _column(cells: tuple[str, ...], lines: list[int], numbers: Numbers) -> list[Any]:
    """Text, or else numbers with NaN for blanks. Text among numbers is a fault."""
    if 2 * sum(map(is_number, cells)) < sum(map(bool, cells)):
        return list(map(cell_label, cells))
    return [numbers.one(cell, line) if cell else np.nan for cell, line in zip(cells, lines, strict=True)]
