"""The one detector. Most formats mark their files; what is left is a table, for `tables.interpret`."""

import re

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.source import Source
from spinscape.formats.tables.sheet import is_held_table
from spinscape.formats.text.dimacs_graph import is_dimacs_graph

# Files of these formats always carry a mark, so the suffix alone means a damaged one, and its reader says how.
_ALWAYS_MARKED = ("lp", "qplib", "mtx", "json", "cnf", "wcnf", "mat", "bqm", "qs", "mps", "cqm", "tsplib", "qaplib")
_GRAPH_FILES = {
    "directed DIMACS": re.compile(r"(?im)^[ \t]*+p[ \t]++sp[ \t]++\d++[ \t]++\d"),
    "GML": re.compile(r"(?m)^graph\s*+\["),
    "GraphML": re.compile(r"<graphml\b"),
    "GEXF": re.compile(r"<gexf\b"),
    "Pajek": re.compile(r"(?im)^\*vertices\b"),
}
_SNIFFED = 1 << 14


def detect(source: Source) -> type[Format] | None:
    """The format that the file is marked as, or None for a bare table."""
    for kind in FORMATS.values():
        if kind.recognises(source):
            return kind
    if is_held_table(source):
        return None
    for key in _ALWAYS_MARKED:
        if source.suffix in FORMATS[key].suffixes:
            return FORMATS[key]
    if not source.is_text:
        raise InputError(f"The file is not text, nor in a binary format that is known. Formats: {', '.join(FORMATS)}.")
    if is_dimacs_graph(source):
        raise InputError(
            "The file is a DIMACS graph, which states no problem. Say what is asked of it: set format to maxcut, "
            "independent_set, clique, bisection, or colouring with a number of colours."
        )
    for name, mark in _GRAPH_FILES.items():
        if mark.search(source.text, 0, _SNIFFED):
            raise InputError(
                f"The file is a {name} graph, which states no problem. Give its edges to one of "
                "spinscape.applications, or save them as `i j weight` lines and set format=maxcut."
            )
    return None
