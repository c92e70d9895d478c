"""The one detector. Most formats mark their files; bare tables of numbers are told apart here by their shape."""

from itertools import islice
from statistics import mode

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.edge_lists import named_columns, names_a_pair, skip_entry_headings
from spinscape.formats.entries import is_size_header
from spinscape.formats.kinds.matrix import has_matrix_labels
from spinscape.formats.source import Source
from spinscape.formats.text.cells import delimiter_of, is_number, whole
from spinscape.formats.text.lines import Lines, Row

_LOOKED_AT = 30
# Files of these formats always carry a mark, so the suffix alone means a damaged one, and its reader says how.
_ALWAYS_MARKED = ("lp", "qplib", "mtx", "json", "cnf", "wcnf", "mat", "bqm")


def detect(source: Source) -> type[Format]:
    for kind in FORMATS.values():
        if kind.recognises(source):
            return kind
    for key in _ALWAYS_MARKED:
        if source.suffix in FORMATS[key].suffixes:
            return FORMATS[key]
    if not source.is_text:
        raise InputError(f"The file is not text, nor in a binary format that is known. Formats: {', '.join(FORMATS)}.")
    # Looking ahead is not reading: only the chosen reader's notes are kept.
    notes = list(source.notes)
    key, reason = _table_format(source)
    source.notes = [*notes, reason] if reason else notes
    return FORMATS[key]


def _table_format(source: Source) -> tuple[str, str]:
    """The format, and why it was chosen if another was possible."""
    lines = Lines(source)
    first_row = lines.peek()
    headings = skip_entry_headings(lines)
    rows = list(islice(lines.rows(), _LOOKED_AT))
    edge_list = "coo" if source.suffix in (".coo", ".qubo") else "ising"
    # A matrix could have variables named i, j and w, but then its first row begins with one of them.
    if headings and rows and named_columns(headings[-1]) and not _repeats_a_name(rows[0], headings[-1]):
        return edge_list, ""
    if has_matrix_labels(Lines(source)):
        return "matrix", ""
    if first_row is None:
        raise InputError("The file has only comments and empty cells.")
    if not any(is_number(word) for row in rows for word in row.words):
        raise first_row.fault(f"a problem in one of the formats {', '.join(FORMATS)}")
    head, *rest = (row.words for row in rows)
    if len(head) == 1 and rest and is_size_header(rest[0]) and (len(rest) != 1 or whole(rest[0][1]) == 0):
        return "orlib", ""
    if _has_gaps(rows):
        return "matrix", ""
    if len(head) == len(rest) and head == ["0", "1", "2"][: len(head)] and all(len(row) == len(head) for row in rest):
        # pandas writes such a row above a matrix.
        if len(head) != 3 or not _are_indices(rest):
            return "matrix", ""
        return "ising", "It could also be a 3 x 3 matrix under its columns' numbers; format=matrix reads it so."
    if _opens_block(head, rest):
        return _block_format(source, lines, rows[0])
    if mode(map(len, (head, *rest))) != 3 or (len(rows) == 3 and _is_small_matrix(source, rows, headings)):
        return "matrix", ""
    return edge_list, "Three rows of three could also be a matrix; format=matrix reads it so." if len(rows) == 3 else ""


def _repeats_a_name(row: Row, heading: Row) -> bool:
    return len(row.words) > 3 and row.words[0] in heading.words


def _has_gaps(rows: list[Row]) -> bool:
    """Whether the rows form a square in which the empty cells move about, as where a matrix's zeros are left out."""
    patterns = [tuple(map(bool, row.cells)) for row in rows]
    is_square = {min(len(pattern), _LOOKED_AT) for pattern in patterns} == {len(rows)}
    # A spreadsheet pads `n m` to the width of its entries, and those to the width of a comment.
    return is_square and any(pattern[-1] for pattern in patterns) and len(set(patterns[len(rows) == 3 :])) > 1


def _are_indices(cells: list[list[str]]) -> bool:
    return all((index := whole(word)) is not None and index >= 0 for words in cells for word in words[:2])


def _opens_block(head: list[str], rest: list[list[str]]) -> bool:
    """Whether the file begins `n m` and goes on with entries, and is not a 2 x 2 matrix or a spoilt first entry."""
    if not is_size_header(head) or (len(rest) == 1 and len(rest[0]) == 2):
        return False
    size = whole(head[0]) or 0
    return len(head) == 2 or (bool(rest) and all((whole(word) or 0) <= size for word in rest[0][:2]) and size > 1)


def _block_format(source: Source, lines: Lines, header: Row) -> tuple[str, str]:
    if source.suffix in FORMATS["biqmac"].suffixes:
        return "biqmac", ""
    if source.suffix in FORMATS["maxcut"].suffixes:
        return "maxcut", ""
    lines.move_past(header)
    if lines.has_diagonal():
        return "biqmac", "It has diagonal entries, which a graph has not; format=ising would read them as fields."
    return "maxcut", "It has no diagonal entries, so it was taken as a graph; format=biqmac would read it as a QUBO."


def _is_small_matrix(source: Source, rows: list[Row], headings: list[Row]) -> bool:
    """Three rows of three are a 3 x 3 matrix or three entries. Raise where nothing speaks for one of them."""
    cells = [row.words for row in rows]
    if not all(len(words) == 3 and all(map(is_number, words)) for words in cells):
        return False
    if names_a_pair(headings[-1].text if headings else source.text) or source.suffix in (
        ".ising",
        ".coo",
        ".qubo",
    ):
        return False
    if not _are_indices(cells):
        return True
    from_a_sheet = source.suffix in FORMATS["matrix"].suffixes or delimiter_of(rows[0].text) in (",", ";")
    if from_a_sheet or not all(word.isdigit() for words in cells for word in words[:2]):
        raise InputError("This could be a 3 x 3 matrix or three `i j value` lines. Set format to matrix or to ising.")
    return False
