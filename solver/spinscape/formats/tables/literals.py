"""Tables in JSON, as `json` and pandas write them, and in the brackets of Mathematica, MATLAB, Python and NumPy."""

import json
import re
from collections.abc import Iterable
from typing import Any

from spinscape.errors import InputError
from spinscape.formats.faults import quoted
from spinscape.formats.source import Source
from spinscape.formats.text.json_text import parse_json, without_repeats

_JSON = re.compile(r'\s*+(?:\{\s*+["}]|\[\s*+\{\s*+"|\[\s*+\[[^"]{0,200}")')
_BRACKETS = re.compile(
    r"(?:\s++|[#%][^\n]*+|\(\*[^*]*+\*\))*+(?:\w++\s*+=\s*+)?(?:(?:np\.)?(?:array|matrix)\()?"
    r"([\[{]\s*+[\[{(]|\[(?=\s*+[-+.\d][^\]\n]*+(?:\n|\][;\s]*+\Z)))"
)
_ENDING = re.compile(r"(?:,\s*+dtype=\w++)?[\s);]*+\Z")
_ROW = re.compile(r"[\[{(]([^\[\]{}()]*+)[\]})]")
_CELL = re.compile(r"'[^']*+'|[^\s,]++")
_FRACTION = re.compile(r"([+-]?\d{1,300})/([1-9]\d{0,300})")
NO_PROBLEM = (
    "The JSON is not a dimod model (with linear_biases), bqpjson (with variable_domain), "
    'a polynomial with keys such as "(1, 2, 3)" or a table.'
)


def is_literal(text: str) -> bool:
    return bool(_JSON.match(text) or _BRACKETS.match(text))


def literal_rows(source: Source) -> list[list[str]]:
    text = source.text
    if not _JSON.match(text):
        source.limits.check_bytes(12 * len(text), "Parsing the lists")
        return _bracketed_rows(text)
    if re.match(r"\s*+\{[^\n]*\}\s*\n\s*\{", text):
        text = f"[{','.join(filter(str.strip, text.splitlines()))}]"  # JSON Lines
    rows = _json_rows(parse_json(text, source.limits, object_pairs_hook=without_repeats), source)
    return [[_json_cell(value) for value in row] for row in rows]


def _json_rows(document: Any, source: Source) -> list[list[Any]]:
    if isinstance(document, list):
        if all(isinstance(row, list) for row in document):
            return document
        if all(isinstance(record, dict) for record in document):
            names = list(dict.fromkeys(name for record in document for name in record))
            source.limits.check_size(0, len(names) * len(document))
            return _frame(names, range(len(document)), ([*map(record.get, names)] for record in document))
    elif isinstance(document, dict) and document:
        columns = list(document.values())
        if "nodes" in document and (edges := document.get("edges") or document.get("links")):
            source.note("Only the graph's edges were read.")
            return _json_rows(edges, source)
        if document.keys() == {"columns", "index", "data"} and _are_alike([document["index"], document["data"]], list):
            return _frame(_listed(document["columns"]), document["index"], _json_rows(document["data"], source))
        if len(columns) == 1 and isinstance(columns[0], list):
            return _json_rows(columns[0], source)
        if _are_alike(columns, list):
            return _frame(document, range(len(columns[0])), zip(*columns, strict=True))
        if _are_alike(columns, dict) and all(column.keys() == columns[0].keys() for column in columns):
            return _frame(document, columns[0], ([column[label] for column in columns] for label in columns[0]))
    raise InputError(NO_PROBLEM)


def _frame(names: Iterable[Any], index: Iterable[Any], rows: Iterable[Iterable[Any]]) -> list[list[Any]]:
    """As pandas writes a frame to CSV: names above, and an index beside."""
    return [[None, *names], *([label, *row] for label, row in zip(index, rows, strict=False))]


def _are_alike(values: list[Any], kind: type[Any]) -> bool:
    return all(isinstance(value, kind) and len(value) == len(values[0]) for value in values)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _json_cell(value: Any) -> str:
    if isinstance(value, list | dict):
        raise InputError(f"{NO_PROBLEM} It has {quoted(json.dumps(value))} where a cell would be.")
    return "" if value is None else str(value)


def _bracketed_rows(text: str) -> list[list[str]]:
    opening = _BRACKETS.match(text)
    assert opening is not None
    start, stop = opening.start(1), max(text.rfind("]"), text.rfind("}"))
    # Mathematica writes 1.5e-7 as 1.5*^-7, and MATLAB carries a row on with three dots.
    inside = text[start + 1 : stop].replace("*^", "e").replace("\\\n", "")
    if len(opening[1]) == 1:
        rows, between = re.split(r"[;\n]", inside.replace("...\n", " ")), ""
    else:
        rows, between = _ROW.findall(inside), _ROW.sub("", inside).replace(",", "").strip()
    if stop < start or between or not _ENDING.match(text, stop + 1):
        raise InputError("The brackets do not hold one list of rows: the file is truncated, or has more than a table.")
    return [list(map(_bracketed_cell, _CELL.findall(row))) for row in rows if row.strip()]


def _bracketed_cell(cell: str) -> str:
    fraction = "/" in cell and _FRACTION.fullmatch(cell)
    return repr(int(fraction[1]) / int(fraction[2])) if fraction else cell.strip("'")
