"""Lists of entries with no header of counts: their titles, their columns, and their labels, which may be text."""

import re
import unicodedata
from collections.abc import Hashable
from itertools import islice

from spinscape.errors import InputError
from spinscape.formats.entries import Entries, indexed_entries
from spinscape.formats.faults import quoted
from spinscape.formats.source import Source
from spinscape.formats.text.cells import cell_label, is_number
from spinscape.formats.text.lines import Columns, Lines, Row, TextLabel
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
)
_WEIGHT_NAMES = {"weight", "value", "bias", "coeff", "coefficient", "coupling", "strength", "w", "v", "jij", "qij"}
_FIRST_NAMES = re.compile(r"\W*+(?:" + "|".join(map(r"\W+".join, _PAIR_NAMES)) + r")\b", re.IGNORECASE)
_LOOKED_AT = 30


def names_a_pair(text: str) -> bool:
    """Whether the text begins as `i,j,...` or `# source target ...` does."""
    return _FIRST_NAMES.match(text) is not None


def named_columns(row: Row) -> Columns | None:
    """Where the labels and the weight stand, if this row names them."""
    names = [cell.lower() for cell in row.cells]
    for pair in _PAIR_NAMES:
        weights = [at for at, name in enumerate(names) if name in _WEIGHT_NAMES and name not in pair]
        if set(pair) <= set(names) and len(weights) == 1:
            return Columns(len(names), (*map(names.index, pair), *weights))
    others = [at for at, name in enumerate(names) if name and name not in _WEIGHT_NAMES]
    if len(weights) == 1 and len(others) == 2 and len(names[weights[0]]) > 1 and not any(map(is_number, names)):
        return Columns(len(names), (*others, *weights))
    return None


def skip_entry_headings(lines: Lines) -> list[Row]:
    """Pass what stands above `i j value` lines. A spoilt first entry must not pass for a title."""
    ahead = [row.words for row in islice(lines.rows(), _LOOKED_AT)]
    named = [words for words in ahead if len(words) == 3 and is_number(words[2]) and not is_number(words[0])]
    # `Run number 3` is a title only where the labels below are numbers.
    title = named[0] if len(named) == 1 and len(ahead) > 2 and not is_number(named[0][1]) else None
    labels = {label for words in named if words != title for label in words[:2] if not is_number(label)}
    columns_named = False

    def is_heading(row: Row) -> bool:
        nonlocal columns_named
        words = row.words
        if columns_named or is_number(words[0]) or (words in named and words != title):
            return False
        columns_named = named_columns(row) is not None
        return columns_named or len(words) > 4 or not labels.intersection(words[:2])

    return lines.skip_headings(is_heading)


class _Numbering(dict[str, int]):
    """Numbers cells in the order in which their labels first appear."""

    def __init__(self) -> None:
        self.labels: dict[Hashable, int] = {}

    def __missing__(self, cell: str) -> int:
        if not cell.strip():
            raise ValueError("empty label")
        self[cell] = self.labels.setdefault(cell_label(cell.strip()), len(self.labels))
        return self[cell]


def read_labelled(lines: Lines, headings: list[Row]) -> Entries:
    """All remaining `i j value` lines, whose labels are whole numbers or text."""
    first_row = lines.peek()
    if first_row is None:
        raise InputError("The file has no entries.")
    columns = named_columns(headings[-1]) if headings else None
    if columns and [headings[-1].cells[at] for at in columns.used] == headings[-1].words:
        columns = None
    if columns:
        names = ", ".join(quoted(headings[-1].cells[at]) for at in columns.used)
        lines.source.note(f"Only the columns {names} were read, as i, j and value.")
    try:
        return indexed_entries(lines.table("i j value", columns=columns))
    except TextLabel as found:
        lines.source.note(f"The labels were read as text ({str(found).removesuffix('.')}).")
    lines.move_past(first_row._replace(end=first_row.end - len(first_row.text)))
    numbering = _Numbering()
    entries = indexed_entries(lines.table("i j value", index_of=numbering.__getitem__, columns=columns))
    labels = list(numbering.labels)
    _note_lookalikes(labels, lines.source)
    return entries._replace(labels=Labels(labels[index] for index in entries.labels))  # type: ignore[call-overload]


def _note_lookalikes(labels: list[Hashable], source: Source) -> None:
    first_like: dict[str, Hashable] = {}
    for label in labels:
        twin = first_like.setdefault(unicodedata.normalize("NFKC", str(label)).casefold().rstrip("."), label)
        if twin != label:
            source.note(f"The labels {quoted(twin)} and {quoted(label)} look alike, but are different variables.")
            return
