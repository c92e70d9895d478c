"""Figures measured elsewhere, to be drawn beside a sweep's: the paper's data, or an export of another sweep."""

import csv
import io
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from spinscape.bench.grid import options_text, parse_options, telling_options
from spinscape.bench.plan import checked_scale
from spinscape.bench.results import CASE, OVERLAY_COLUMNS
from spinscape.errors import InputError
from spinscape.families import FAMILIES
from spinscape.formats.faults import BadLine, quoted
from spinscape.formats.limits import Limits
from spinscape.formats.source import Readable, open_source
from spinscape.formats.text.cells import cell_label, delimiter_of, is_number

_REQUIRED = ("family", "size", "num_variables", "solver")
_LARGEST_FIGURE = 1e15


@dataclass(frozen=True, eq=False, repr=False)
class Overlay:
    """Someone else's published figures, to draw beside a sweep's. Get one from `load_overlay`."""

    name: str
    table: pd.DataFrame
    """One row a point: family, size, options, num_variables, solver, gap_percent and seconds."""
    scale: str
    """The energy scale of its gaps. A sweep that is drawn beside it is put on the same."""

    @property
    def caveat(self) -> str:
        """The sentence that goes with any picture of it."""
        return f"{self.name} holds its authors’ figures, measured on other instances and other hardware."

    def __repr__(self) -> str:
        return f"<Overlay {self.name!r}: {len(self.table):,} points>"


def load_overlay(source: Readable, *, name: str | None = None, limits: Limits | None = None) -> Overlay:
    """Read a CSV with the columns family, size, options, num_variables, solver, gap_percent and seconds.

    Either figure may be blank, and rows of the same point are averaged. Gaps are taken to be on the paper's scale,
    unless a column `scale` says otherwise.

    Args:
        source: A path, a file's bytes or an open stream.
        name: The file name of bytes or a stream.
        limits: Other `Limits` than the default ones.

    Example:
        >>> header = b"family,size,options,num_variables,solver,gap_percent,seconds\\n"
        >>> load_overlay(header + b"tile,10,p2=0.8,100,Theirs,0.5,0.1").table["solver"].tolist()
        ['Theirs']
    """
    with open_source(source, name, limits or Limits()) as opened:
        text = opened.text
        opened.limits.check_bytes(1000 * text.count("\n"), "The table")
        points = _read_points(text)
        if not points:
            raise InputError("The table has no row with a gap or a time.")
        table = pd.DataFrame(points)
        if table["scale"].nunique() > 1:
            raise InputError("The rows are on different energy scales.")
        means = table.groupby([*CASE, "solver"], sort=False, as_index=False).mean(numeric_only=True)
        means["num_variables"] = means["num_variables"].round().astype(int)
        return Overlay(opened.name, means[OVERLAY_COLUMNS], points[0]["scale"])


def _read_points(text: str) -> list[dict[str, Any]]:
    delimiter = delimiter_of(text.lstrip().partition("\n")[0]) or ","
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    header: list[str] = []
    points = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells):
                continue
            if not header:
                header = _checked_header([cell.lower() for cell in cells])
            elif len(cells) != len(header):
                raise InputError(f"There are {len(cells)} cells, but the header has {len(header)}.")
            elif point := _point(dict(zip(header, cells, strict=True))):
                points.append(point)
    except (InputError, csv.Error) as error:
        raise BadLine(reader.line_num, str(error)) from None
    return points


def _checked_header(names: list[str]) -> list[str]:
    missing = [name for name in _REQUIRED if name not in names]
    if "gap_percent" not in names and "seconds" not in names:
        missing.append("gap_percent or seconds")
    if missing:
        raise InputError(f"The header lacks {', '.join(missing)}. An overlay has: {', '.join(OVERLAY_COLUMNS)}.")
    return names


def _point(row: dict[str, str]) -> dict[str, Any] | None:
    """None for a row with nothing to draw: a failed run or a reference run in one of our exports."""
    gap, seconds = (_number(row, name) if row.get(name) else math.nan for name in ("gap_percent", "seconds"))
    if (math.isnan(gap) and math.isnan(seconds)) or row.get("role") == "reference":
        return None
    size, variables = _number(row, "size"), _number(row, "num_variables")
    if min(size, variables) < 1 or seconds < 0:
        raise InputError("size and num_variables must be at least 1, and seconds cannot be negative.")
    if not (row["family"] and row["solver"]):
        raise InputError("The row names no family, or no solver.")
    family, options = row["family"].lower(), parse_options(row.get("options", ""))
    if family in FAMILIES:
        options = telling_options(FAMILIES[family].configure(**options))
    return {
        "family": family,
        "size": round(size),
        "options": options_text(options),
        "num_variables": variables,
        "solver": cell_label(row["solver"]) if row["solver"].startswith("'") else row["solver"],
        "gap_percent": gap,
        "seconds": seconds,
        "scale": checked_scale(row.get("scale") or "paper"),
    }


def _number(row: dict[str, str], name: str) -> float:
    value = float(row[name].replace(",", ".")) if is_number(row[name]) else math.nan
    if not abs(value) < _LARGEST_FIGURE:
        raise InputError(f"{name} must be a finite number below {_LARGEST_FIGURE:g}, not {quoted(row[name])}.")
    return value
