"""DIMACS graphs, as in .col and .clq files: `p edge n m`, then `e i j`, perhaps with weights, and `n i weight`."""

import re

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.entries import Entries, check_header, numbered_entries, positions, with_weights
from spinscape.formats.faults import BadLine
from spinscape.formats.source import Source
from spinscape.formats.text.lines import DIMACS_COMMENTS, ENTRY, PAIR, Lines, cut_short

_HEADER = re.compile(r"(?im)^[ \t]*+p[ \t]++(?:edges?|col|clq)[ \t]++(\d{1,18})[ \t]++(\d{1,18})[ \t]*+$")
_SNIFFED = 1 << 14


def is_dimacs_graph(source: Source) -> bool:
    return source.is_text and bool(_HEADER.search(source.text, 0, _SNIFFED))


def read_dimacs_graph(source: Source) -> tuple[Entries, np.ndarray | None]:
    """Each edge once, and the nodes' weights if there are any."""
    header = _HEADER.search(source.text)
    assert header
    line, size, count = source.line_at(header.start()), int(header[1]), int(header[2])
    check_header(source, line, size, count)
    text = "\n" * (line - 1) + source.text[header.end() :]
    if stray := re.search(r"(?im)^[ \t]*+(?![en][ \t]|[c#%]|$)", text):
        raise BadLine(text.count("\n", 0, stray.start()) + 1, "Expected an edge such as `e 1 2`.")

    def lines_of(kept: str, blanked: str) -> Lines:
        return Lines(source, DIMACS_COMMENTS, re.sub(rf"(?im)^[ \t]*+(?:{kept}|{blanked}[^\n]*+)", "", text))

    edges, nodes = lines_of("e", "n"), lines_of("n", "e").table("i weight")
    is_weighted = (first := edges.peek()) is not None and len(first.words) == 3
    table = with_weights(edges.table(ENTRY if is_weighted else PAIR), source)
    # Many files list each edge in both directions, and some count it once.
    if len(table.lines) < count:
        raise cut_short(line, count, len(table.lines), "edges")
    labels, one, other, weights = numbered_entries(table, size)
    low, high = np.minimum(one, other), np.maximum(one, other)
    _, firsts, pair = np.unique(low.astype(np.int64) * size + high, return_index=True, return_inverse=True)
    table.refuse(weights != weights[firsts][pair], lambda _: "The edge was given before, with another weight.")
    if count not in (len(firsts), len(weights)):
        raise InputError(f"The header promises {count:,} edges, but the file has {len(weights):,}.")
    if len(firsts) < len(weights):
        source.note("An edge that is listed twice counts once.")
    worth = np.ones(size)
    worth[positions(nodes, 1, 1, size)[0] - 1] = nodes.values[:, 1]
    return Entries(labels, low[firsts], high[firsts], weights[firsts]), worth if len(nodes.lines) else None
