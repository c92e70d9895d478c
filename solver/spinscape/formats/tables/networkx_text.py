"""NetworkX's edge lists and adjacency lists, as plain rows of `i j weight` or `i j`."""

import re

from spinscape.errors import InputError
from spinscape.formats.source import Source

_WITH_ATTRIBUTES = re.compile(r"(?m)^(?![#%])([^{\n]*[^{\n ,;\t])([ ,;\t])\{('[^\n]*|)\}[ \t]*$")
_WEIGHT = re.compile(r"(?:^|, )'weight': (?:np\.\w+\()?([^,)]+)")
_TUPLE = re.compile(r"\([^()\n]*+\)")
_TUPLE_PAIR = re.compile(r"\([^()\n]*+\) \([^()\n]*+\)(?:\s|\Z)")
# `write_adjlist` begins with the command line and the time.
_ADJACENCY_LIST = re.compile(r"#[^\n]*+\n# GMT [^\n]*+\n#[^\n]*+\n")
_SNIFFED = 4096


def as_edge_list(source: Source) -> str | None:
    """The rows, if NetworkX wrote the file in a way of its own."""
    text = source.text
    opening = text[:_SNIFFED]
    if header := _ADJACENCY_LIST.match(opening):
        if "{" in text:
            raise InputError("This is a multiline adjacency list of NetworkX. Use its write_weighted_edgelist.")
        source.note("The lines were read as NetworkX's adjacency list: a node, and then its neighbours.")
        rows = (line.split() for line in _quoted_tuples(text[header.end() :]).splitlines())
        return "".join(f"{row[0]} {other}\n" for row in rows for other in row[1:])
    if "{" in opening and _WITH_ATTRIBUTES.search(opening):
        text = _with_weights(text, source)
    elif not _TUPLE_PAIR.match(text):
        return None
    return _quoted_tuples(text) if _TUPLE_PAIR.match(text) else text


def _with_weights(text: str, source: Source) -> str:
    if "{'" not in text:
        return _WITH_ATTRIBUTES.sub(r"\1", text)

    def weighted(edge: re.Match[str]) -> str:
        if not (weight := _WEIGHT.search(edge[3])):
            source.doubt(
                "Edges with no attribute named weight were given the weight 1. If that is wrong, give every edge "
                "a weight, or write another attribute alone with write_edgelist(graph, path, data=[name])."
            )
        return f"{edge[1]}{edge[2]}{weight[1] if weight else 1}"

    return _WITH_ATTRIBUTES.sub(weighted, text)


def _quoted_tuples(text: str) -> str:
    """A grid's nodes, such as (0, 1), as one cell each."""
    return _TUPLE.sub(lambda node: f'"{node[0].replace(" ", "")}"', text)
