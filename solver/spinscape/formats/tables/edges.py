"""Lists of entries: their titles, their columns, and their labels, which may be text."""

import re
from collections.abc import Hashable
from itertools import islice

from spinscape.errors import InputError
from spinscape.formats.entries import Entries, indexed_entries, read_block, with_weights
from spinscape.formats.faults import quoted
from spinscape.formats.tables.sheet import Sheet
from spinscape.formats.text.cells import cell_label, is_number, whole
from spinscape.formats.text.lines import ENTRY, PAIR, Columns, Lines, Row, TextLabel
from spinscape.labels import Labels

_PAIR_NAMES = (
    ("i", "j"),
    ("u", "v"),
    ("row", "col"),
    ("row", "column"),
    ("source", "target"),
    ("from", "to"),
    ("node1", "node2"),
    ("first", "second"),
    ("src", "dst"),
    ("level_0", "level_1"),
)
WEIGHT_NAMES = {"weight", "value", "bias", "coeff", "coefficient", "coupling", "strength", "w", "v", "jij", "qij"}
_FIRST_NAMES = re.compile(r"\W*+(?:" + "|".join(map(r"\W+".join, _PAIR_NAMES)) + r")\b", re.IGNORECASE)
_INDEX_NAME = re.compile(r"|index|unnamed: \d+")
# What pandas writes above an index and columns that have no names.
_NUMBERED_HEADERS = (["", "0", "1"], ["", "0", "1", "2"], ["0", "1", "2"])
_LOOKED_AT = 30


def names_a_pair(text: str) -> bool:
    """Whether the text begins as `i,j,...` or `# source target ...` does."""
    return _FIRST_NAMES.match(text) is not None


def named_columns(row: Row) -> Columns | None:
    """Where the labels and the weight, if there is one, stand according to this row."""
    names = [cell.lower() for cell in row.cells]
    for pair in (pair for pair in _PAIR_NAMES if set(pair) <= set(names)):
        places = [*map(names.index, pair)]
        others = [at for at, name in enumerate(names) if at not in places and not _INDEX_NAME.fullmatch(name)]
        weights = [at for at in others if names[at] in WEIGHT_NAMES] or others
        if len(weights) <= 1:
            return Columns(len(names), (*places, *weights))
    weights = [at for at, name in enumerate(names) if name in WEIGHT_NAMES]
    others = [at for at, name in enumerate(names) if name and name not in WEIGHT_NAMES]
    if len(weights) == 1 and len(others) == 2 and len(names[weights[0]]) > 1 and not any(map(is_number, names)):
        return Columns(len(names), (*others, *weights))
    return None


def columns_under(heading: Row | None, rows: list[Row]) -> Columns | None:
    """Which columns to read, if not all: those that the heading names, or those beside pandas' index."""
    if heading and (named := named_columns(heading)):
        if [heading.cells[at] for at in named.used] == heading.words and len(rows[0].words) <= len(named.used):
            return None
        if len(rows[0].cells) != named.width + 1 or not _counts_rows(rows):
            return named
        # R, and pandas when it prints, leave the index out of the header.
        return Columns(named.width + 1, tuple(at + 1 for at in named.used))
    width = len(rows[0].cells)
    if width not in (3, 4) or any(len(row.words) != width for row in rows[:2]):
        return None
    if heading and len(heading.cells) == width:
        has_index = _INDEX_NAME.fullmatch(heading.cells[0].lower()) is not None
    else:
        has_index = width == 4 and _counts_rows(rows)
    return Columns(width, tuple(range(1, width))) if has_index else None


def _counts_rows(rows: list[Row]) -> bool:
    numbers = [whole(row.words[0]) for row in rows]
    return any(numbers == list(range(start, start + len(rows))) for start in (0, 1))


def skip_entry_headings(lines: Lines) -> list[Row]:
    """Pass what plainly stands above the entries. A spoilt first entry must not pass for a title."""
    ahead = [row.words for row in islice(lines.rows(), _LOOKED_AT)]
    are_pairs = len(ahead) > 2 and all(len(words) == 2 for words in ahead[len(ahead) // 2 :])
    named = [
        words
        for words in ahead
        if not is_number(words[0]) and (len(words) == 2 if are_pairs else len(words) == 3 and is_number(words[2]))
    ]
    # `Run number 3` is a title where the labels below are numbers.
    title = named[0] if len(named) == 1 and len(ahead) > 2 and not is_number(named[0][1]) else None
    labels = {label for words in named if words != title for label in words[:2] if not is_number(label)}
    columns_named = False

    def is_heading(row: Row) -> bool:
        nonlocal columns_named
        words = row.words
        if columns_named:
            return False
        if row.cells in _NUMBERED_HEADERS and words == ahead[0] and len(words) + 1 == len(ahead[-1]) == len(ahead[1]):
            columns_named = True
            return True
        if is_number(words[0]) or (words in named and words != title and not (are_pairs and named_columns(row))):
            return False
        columns_named = named_columns(row) is not None
        return columns_named or len(words) > 4 or not labels.intersection(words[:2])

    return lines.skip_headings(is_heading)


def read_sized_edges(sheet: Sheet) -> Entries:
    lines = sheet.lines()
    lines.skip_headings()
    return read_block(lines)


class _Numbering(dict[str, int]):
    """Numbers cells in the order in which their labels first appear."""

    def __init__(self) -> None:
        self.labels: dict[Hashable, int] = {}

    def __missing__(self, cell: str) -> int:
        if not cell.strip():
            raise ValueError("empty label")
        self[cell] = self.labels.setdefault(cell_label(cell.strip()), len(self.labels))
        return self[cell]


def read_edges(sheet: Sheet, header: bool) -> Entries:
    """Rows of `i j value` or of `i j`, whose labels are whole numbers or text."""
    lines = sheet.lines()
    headings = [] if sheet.holder == "edges" else skip_entry_headings(lines)
    if header:
        passed = lines.take("a header")
        sheet.source.note(f"Line {passed.line} was taken as a heading: {quoted(' '.join(passed.words))}.")
    if not (rows := list(islice(lines.rows(), _LOOKED_AT))):
        raise InputError("The file has no entries.")
    first_row, heading = rows[0], headings[-1] if headings else None
    columns = columns_under(heading, rows)
    if columns and heading and len(heading.cells) == columns.width:
        used = ", ".join(quoted(heading.cells[at]) for at in columns.used)
        lines.source.note(f"Only the columns {used} were read, as i, j{' and value' * (len(columns.used) - 2)}.")
    if columns:
        are_pairs = len(columns.used) == 2
    else:
        # Under `i,j,value`, rows of two have lost their weights.
        are_pairs = {len(row.words) for row in rows} == {2} and not (heading and len(heading.words) == 3)
    names = PAIR if are_pairs else ENTRY
    try:
        return indexed_entries(with_weights(lines.table(names, columns=columns), lines.source))
    except TextLabel as found:
        lines.source.note(f"The labels were read as text ({str(found).removesuffix('.')}).")
    lines.move_past(first_row._replace(end=first_row.end - len(first_row.text)))
    numbering = _Numbering()
    table = lines.table(names, index_of=numbering.__getitem__, columns=columns)
    entries = indexed_entries(with_weights(table, lines.source))
    labels = list(numbering.labels)
    return entries._replace(labels=Labels(labels[index] for index in entries.labels))  # type: ignore[call-overload]
