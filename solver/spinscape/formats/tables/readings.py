"""The one place that says how a table could be laid out, and how likely each layout is. `interpret` tries them."""

from collections.abc import Callable
from enum import IntEnum
from statistics import mode
from typing import Literal, NamedTuple

import scipy.sparse

from spinscape.formats.entries import is_size_header
from spinscape.formats.faults import quoted
from spinscape.formats.tables.edges import columns_under, named_columns, names_a_pair
from spinscape.formats.tables.grid import counts_up, has_labels
from spinscape.formats.tables.look import Look, are_indices, is_like_a_matrix, is_triangle, numbers_in, spelling
from spinscape.formats.tables.sheet import HEAD, Sheet
from spinscape.formats.text.cells import delimiter_of, is_number, whole
from spinscape.formats.text.remarks import stated_binary

Layout = Literal["grid", "edges", "block", "collection"]
"""A matrix; a row for each entry; the same under `n m`; or a count of such blocks."""


class Score(IntEnum):
    POSSIBLE = 1
    LIKELY = 2


class Reading(NamedTuple):
    layout: Layout
    meaning: str
    """Ends the sentence "The table was read as"."""
    score: Score = Score.LIKELY
    header: bool = False
    """Whether the first row that looks like data is none."""
    caveat: str = ""
    """A doubt that stands even if no other reading fits, unless the format was named."""


_MATRIX = Reading("grid", "a matrix")
_EDGES = Reading("edges", "`i j value` lines")
_BLOCK = Reading("block", "a graph under the header `n m`", header=True)
_OUT_OF_SCALE = 10


def array_readings(sheet: Sheet) -> list[Reading] | None:
    """The readings where what holds the table leaves no need to look at its rows."""
    if sheet.holder == "edges":
        return [_EDGES]
    if sheet.array is None or (sheet.array.shape == (3, 3) and not scipy.sparse.issparse(sheet.array)):
        return None
    height, width = sheet.array.shape
    return [_EDGES if height > 3 and width in (2, 3) and not scipy.sparse.issparse(sheet.array) else _MATRIX]


def readings(look: Look) -> list[Reading]:
    """Those of the first shape that the table has, best first. A table of no known shape is a spoilt matrix."""
    shapes: tuple[Callable[[Look], list[Reading]], ...] = (
        _named_columns,
        _labelled_matrix,
        _matrix_under_its_size,
        _collection,
        _uneven_matrix,
        _two_columns,
        _block,
        _three_columns,
        _four_columns,
    )
    found = next(filter(None, (shape(look) for shape in shapes)), None) or _square(look)
    return sorted(found, key=lambda reading: -reading.score)


def _likely_if(evidence: object) -> Score:
    return Score.LIKELY if evidence else Score.POSSIBLE


def _first_row_or_header(look: Look, what: str, is_header: object) -> list[Reading]:
    line = f"line {look.rows[0].line}, {quoted(' '.join(look.first))},"
    return [
        Reading("edges", f"entries, with {line} as {what}", _likely_if(is_header), header=True),
        Reading("edges", f"entries, with {line} as the first", _likely_if(not is_header)),
    ]


def _named_columns(look: Look) -> list[Reading]:
    """A header such as `source,target,weight`, or pandas' header beside an index."""
    if not (look.headings and look.rows):
        return []
    heading = look.headings[-1]
    if named_columns(heading):
        # A matrix could have variables named i, j and w, but then its first row begins with one of them.
        is_matrix = look.first[0] in heading.words and look.widths[0] > len(heading.words) == look.height
        return [] if is_matrix or (look.widths[0] > 3 and look.first[0] in heading.words) else [_EDGES]
    if (
        len(heading.words) not in (2, 3)
        or not columns_under(heading, look.rows)
        or not all(is_number(words[0]) for words in look.words)
    ):
        return []
    if len(look.rows) != len(heading.words):
        return [_EDGES]
    entries = [words[1:] for words in look.words]
    could_be_entries = len(look.rows) == 3 == min(map(len, entries)) and are_indices(entries)
    if could_be_entries and not is_like_a_matrix(entries):
        return [_MATRIX._replace(meaning="a 3 x 3 matrix with labels"), _EDGES._replace(score=Score.POSSIBLE)]
    return [_MATRIX]


def _labelled_matrix(look: Look) -> list[Reading]:
    if has_labels(look.sheet):
        return [_MATRIX]
    if look.widths == [3, 3] and all(not is_number(name) and all(map(is_number, rest)) for name, *rest in look.words):
        return [_EDGES, Reading("grid", "a 2 x 2 matrix with labels", Score.POSSIBLE)]
    return []


def _matrix_under_its_size(look: Look) -> list[Reading]:
    """`n` or `n n`, and then n rows."""
    size = whole(look.first[0]) if 0 < len(look.first) <= 2 and len(set(look.first)) == 1 else None
    if not size or size < 2 or len(look.rest) != min(size, HEAD - 1):
        return []
    widths = look.widths[1:]
    is_full = set(widths) == {size} or (size > 3 and max(widths) > 3 and set(map(len, look.cells[1:])) == {size})
    if not (is_full or (is_triangle(widths) and widths[0] in (1, size))):
        return []
    matrix = Reading("grid", "a matrix under its size", header=True)
    if size > 3 or not is_full or not are_indices(look.rest):
        return [matrix]
    # Two or three rows of small whole numbers are also a graph.
    graph = _BLOCK if len(look.first) == 2 else _EDGES._replace(header=True)
    if not is_like_a_matrix(look.rest):
        return [graph] if graph is _BLOCK else [matrix, graph._replace(score=Score.POSSIBLE)]
    if not are_indices(look.rest, 1, size):
        return [matrix]
    return [graph] if look.expected else [graph, matrix._replace(score=Score.POSSIBLE)]


def _collection(look: Look) -> list[Reading]:
    if len(look.first) != 1 or (whole(look.first[0]) or 0) < 1 or not (look.rest and is_size_header(look.rest[0])):
        return []
    if look.widths[:4] == [1, 2, 3, 4] or (len(look.rest) == 1 and whole(look.rest[0][1])):
        return []
    if len(look.rest) > 2 and set(look.widths[1:]) == {2} and whole(look.rest[0][1]):
        return []
    return [Reading("collection", "a collection of problems")]


def _uneven_matrix(look: Look) -> list[Reading]:
    return [_MATRIX] if look.rows and (look.has_gaps() or is_triangle(look.widths)) else []


def _two_columns(look: Look) -> list[Reading]:
    """Edges with no weights, under `n m` or not."""
    if len(look.rest) < (1 if look.expected == "maxcut" else 2) or set(look.widths[1:]) != {2}:
        return []
    if len(look.first) == 1:
        return _under_a_count(look)
    size, count = (whole(word) or 0 for word in look.first[:2])
    is_framed = look.first == ["0", "1"] and _is_from_a_frame(look)
    if len(look.rows) == 3 and numbers_in(look.words) is not None and not (look.expected or look.headings):
        # A 2 x 2 matrix under numbers, which are its labels.
        matrix = Reading("grid", "a 2 x 2 matrix under its labels", header=True)
        if counts_up([size, count]) and (is_framed or not are_indices(look.rest) or is_like_a_matrix(look.rest)):
            return [matrix, _EDGES._replace(score=Score.POSSIBLE)] if are_indices(look.rest) else [matrix]
        if count != 2 or size < 2:
            return [_EDGES, matrix._replace(score=Score.POSSIBLE)]
    if is_framed:
        return _first_row_or_header(look, "the numbers of the columns", _speaks_for_numbered_header(look))
    if is_size_header(look.first) and are_indices(look.rest, 0, size) and count >= len(look.rest):
        if look.expected or count != look.height - 1:
            return [_BLOCK]
        graph = _BLOCK._replace(meaning="a graph under the header `n m`, with the weight 1 on each edge")
        return [graph, Reading("edges", "edges alone", Score.POSSIBLE)]
    return _first_row_or_header(look, "a header", True) if _is_unlike_the_rest(look) else [_EDGES]


def _block(look: Look) -> list[Reading]:
    """`n m` and entries, and not a 2 x 2 matrix or a first entry that is spoilt."""
    if not is_size_header(look.first) or look.widths[1:] == [2]:
        return []
    size = whole(look.first[0]) or 0
    fits_under = bool(look.rest) and size > 1 and all((whole(word) or 0) <= size for word in look.rest[0][:2])
    return [_BLOCK] if len(look.first) == 2 or fits_under else []


def _three_columns(look: Look) -> list[Reading]:
    if not look.rows or mode(look.widths[len(look.first) == 1 :] or [1]) != 3:
        return []
    if len(look.first) == 1:
        return _under_a_count(look)
    if look.widths == [3, 3, 3] and numbers_in(look.words) is not None and look.first != ["0", "1", "2"]:
        return _three_by_three(look)
    if look.first == ["0", "1", "2"] and not _is_marked_as_entries(look):
        return _under_zero_one_two(look)
    if look.sheet.holder == "lists" or _is_marked_as_entries(look) or len(look.first) != 3 or not look.rest:
        return [_EDGES]
    if _is_size_line(look):
        size, second, _ = map(whole, look.first)
        return _first_row_or_header(look, "a size line", size == second or not look.recurs(look.first[1]))
    if _is_unlike_the_rest(look):
        return _first_row_or_header(look, "a title", _speaks_for_a_title(look))
    return [_EDGES]


def _four_columns(look: Look) -> list[Reading]:
    """Entries beside a column that numbers them, as pandas writes with no header."""
    if set(look.widths) != {4} or len(look.rows) < 2 or not counts_up([whole(words[0]) for words in look.words]):
        return []
    entries = [words[1:] for words in look.words]
    if any(is_number(label) and whole(label) is None for words in entries for label in words[:2]):
        return []
    caveat = (
        "The first column counts the rows, so it was taken as an index beside `i j value` (format=ising). "
        "If the rows are terms of three variables, save them as a JSON polynomial."
    )
    edges = Reading("edges", "`i j value` lines beside an index", Score.POSSIBLE, caveat=caveat)
    if len(look.rows) <= 4 and numbers_in(look.words) is not None:
        square = entries if len(look.rows) == 3 else look.words
        if len(look.rows) > 2 and (is_like_a_matrix(square) or not are_indices(entries)):
            return []
    elif len(look.rows) > 5 or look.first != ["0", "1", "2", "3"]:
        return [edges]
    return [_MATRIX, edges]


def _square(look: Look) -> list[Reading]:
    """A matrix, whose labels 1, 2, 3 may stand round a corner of 0."""
    if len(look.first) > 3 and len(look.rest) == min(len(look.first), HEAD) - 1:
        across, down = [*map(whole, look.first[1:])], [whole(words[0]) for words in look.rest]
        inside = [words[1:HEAD] for words in look.rest]
        # The distances along a line begin in the same way.
        if counts_up(across) and across[: len(down)] == down and inside[0][1:] != look.first[1 : len(inside[0])]:
            labelled = "a matrix with labels in its first row and column"
            return [
                _MATRIX._replace(meaning="a matrix with no labels"),
                Reading("grid", labelled, Score.POSSIBLE, True),
            ]
    return [_MATRIX]


def _under_a_count(look: Look) -> list[Reading]:
    count = whole(look.first[0]) or 0
    is_size = are_indices(look.rest, 0, count) or count == look.height - 1
    return [_EDGES._replace(header=is_size)]


def _three_by_three(look: Look) -> list[Reading]:
    if look.expected or _is_marked_as_entries(look):
        return [_EDGES]
    if not are_indices(look.words):
        return [_MATRIX]
    is_text = look.sheet.holder == "text"
    from_a_sheet = look.sheet.source.suffix in (".csv", ".tsv") or delimiter_of(look.rows[0].text) in (",", ";")
    if is_like_a_matrix(look.words) and (not is_text or (from_a_sheet and look.headings)):
        return [_MATRIX]
    is_typed_list = is_text and not from_a_sheet and all(word.isdigit() for words in look.words for word in words[:2])
    return [
        Reading("grid", "a 3 x 3 matrix", _likely_if(not is_typed_list)),
        Reading("edges", "three `i j value` lines", _likely_if(is_text)),
    ]


def _under_zero_one_two(look: Look) -> list[Reading]:
    """pandas writes this row above three columns that have no names. It is also the coupling 2 of spins 0 and 1."""
    numeric = set(look.widths) == {3} and numbers_in(look.words) is not None
    if numeric and len(look.rows) == 3:
        return _three_by_three(look)
    if look.sheet.holder == "lists" or not look.rest:
        return [_EDGES]
    if numeric and len(look.rows) == 4 and not are_indices(look.rest):
        return [_MATRIX]
    is_header = _is_from_a_frame(look) and _speaks_for_numbered_header(look)
    found = _first_row_or_header(look, "the numbers of the columns", is_header)
    if not any(words[0].isdigit() for words in look.rest):
        return [found[0]._replace(score=Score.LIKELY)]
    if not _is_from_a_frame(look):
        return [_EDGES]
    if numeric and len(look.rows) == 4:
        is_matrix = is_like_a_matrix(look.rest) or look.sheet.holder == "workbook"
        found = [reading._replace(score=min(reading.score, _likely_if(not is_matrix))) for reading in found]
        return [Reading("grid", "a 3 x 3 matrix under the numbers of its columns", _likely_if(is_matrix)), *found]
    return found


def _is_from_a_frame(look: Look) -> bool:
    """Whether the first row could be a data frame's header: it has delimiters, and nothing stands above it."""
    return look.sheet.holder != "lists" and look.rows[0].line == 1 and delimiter_of(look.rows[0].text) is not None


def _speaks_for_numbered_header(look: Look) -> bool:
    """As an entry, the row would have the only 0, repeat a pair, or have the only weight with no decimal point."""
    repeats = any(set(words[:2]) == {"0", "1"} for words in look.rest)
    return repeats or not look.recurs("0") or not any(words[-1].lstrip("-").isdigit() for words in look.rest)


def _is_marked_as_entries(look: Look) -> bool:
    """By the names of its columns, or by dimod's `# vartype`, under which every line is an entry."""
    names = look.headings[-1].text if look.headings else look.sheet.text
    return names_a_pair(names) or stated_binary(look.sheet.source, "#") is not None


def _is_size_line(look: Look) -> bool:
    """`n n m`, as in MatrixMarket, or `n m` and a flag."""
    size, second, third = (whole(word) or 0 for word in look.first)
    if size < 2 or not are_indices(look.rest, 0, size):
        return False
    counts = [count for count, stated in ((third, size == second), (second, look.first[2] in "01")) if stated]
    return any(count >= len(look.rest) and count == look.height - 1 for count in counts)


def _is_unlike_the_rest(look: Look) -> bool:
    """Whether the first row begins with words that are spelled as no other label is, or stands out in weight too."""
    words = [word for word in look.first[:2] if not is_number(word)]
    if not words or (look.headings[-1:] and named_columns(look.headings[-1])) or any(map(look.recurs, words)):
        return False
    spellings = {spelling(label) for row in look.rest for label in row[:2]}
    return not {*map(spelling, words)} <= spellings or _is_out_of_scale(look)


def _speaks_for_a_title(look: Look) -> bool:
    labels = [label for words in look.rest for label in words[:2]]
    is_series = all(len(label) == 1 or label[-1].isdigit() for label in labels) and len(look.rest) > 2
    is_series = is_series and not any(len(word) == 1 or word[-1].isdigit() for word in look.first[:1])
    return is_series or _is_out_of_scale(look) or delimiter_of(look.rows[0].text) != delimiter_of(look.rows[1].text)


def _is_out_of_scale(look: Look) -> bool:
    """As a year is, beside weights."""
    weights = numbers_in([words[-1:] for words in look.words]) if len(look.first) == 3 else None
    return weights is not None and abs(weights[0, 0]) > _OUT_OF_SCALE * abs(weights[1:]).max()
