"""From a table to a problem: try each reading on the whole of it, take the best that fits, and name any rival."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple

import numpy as np

from spinscape.errors import InputError
from spinscape.formats.base import FORMATS, Format
from spinscape.formats.entries import NO_WEIGHTS, Entries
from spinscape.formats.faults import quoted
from spinscape.formats.source import Source
from spinscape.formats.tables.edges import read_edges, read_sized_edges
from spinscape.formats.tables.grid import has_labels, read_grid
from spinscape.formats.tables.look import Look
from spinscape.formats.tables.meanings import check_is_a_model, format_of
from spinscape.formats.tables.readings import Layout, Reading, Score, array_readings, readings
from spinscape.formats.tables.sheet import Sheet, TableOptions, read_sheet
from spinscape.formats.text.cells import is_number
from spinscape.formats.text.dimacs_graph import is_dimacs_graph, read_dimacs_graph
from spinscape.problem import Problem

_READERS: dict[str, Callable[[Sheet, bool], Entries]] = {
    "grid": read_grid,
    "edges": read_edges,
    "block": lambda sheet, _: read_sized_edges(sheet),
}
_USUAL_FORMAT = {"grid": "matrix", "edges": "ising", "block": "maxcut"}
_EDGE_SUFFIXES = {".ising": "ising", ".edgelist": "ising", ".edges": "ising", ".coo": "coo", ".qubo": "coo"}


class TableFormat(Format, TableOptions):
    """A convention for what the entries of a table mean."""

    layouts: ClassVar[tuple[Layout, ...]]
    """Those that it can be given in, the usual one first."""

    def read(self, source: Source) -> Problem:
        layout, entries = _chosen(read_sheet(source, self), self.header, type(self))
        assert entries is not None
        if layout == "grid" and self.layouts[0] != "grid":
            # A graph's matrix has each edge in both triangles.
            entries = entries.each_pair_once(source)
        return self.problem(entries, source)

    def problem(self, entries: Entries, source: Source) -> Problem:
        raise NotImplementedError


class GraphFormat(TableFormat):
    """What is asked of a graph, which may also come as a DIMACS file."""

    layouts = ("block", "edges", "grid")

    def read(self, source: Source) -> Problem:
        if not is_dimacs_graph(source):
            return super().read(source)
        entries, worth = read_dimacs_graph(source)
        if worth is not None:
            source.doubt("The nodes have weights, which play no part but with format=independent_set or clique.")
        return self.problem(entries, source)

    def without_loops(self, entries: Entries, source: Source) -> Entries:
        is_loop = entries.first == entries.second
        if loops := np.count_nonzero(entries.weights[is_loop]):
            if 2 * loops >= len(entries.labels):
                vertex = quoted(entries.labels[int(entries.first[is_loop & (entries.weights != 0)][0])])
                raise InputError(
                    f"Vertex {vertex} is joined to itself, and there are {loops:,} such loops, too many for a graph. "
                    "For a QUBO, set format to biqmac."
                )
            sentence = f"A self-loop changes no answer, so those of the graph were left out: {loops:,} of them."
            if source.suffix in self.suffixes:
                source.doubt(f"{sentence} If the file is a QUBO and no graph, set format=biqmac.")
            source.note(sentence)
            entries = entries._replace(weights=np.where(is_loop, 0.0, entries.weights))
        return entries


class _Fit(NamedTuple):
    reading: Reading
    entries: Entries
    notes: list[str]
    doubts: list[str]


def read_table(source: Source, options: dict[str, Any]) -> tuple[Format, Problem]:
    """The format and the problem of a table that does not say what it is."""
    given = TableOptions.configure(**{name: options[name] for name in TableOptions.declared() if name in options})
    layout, entries = _chosen(read_sheet(source, given), given.header, None)
    key = "orlib" if entries is None else format_of(layout, entries, source, _format_by_suffix(source))
    reader: Any = FORMATS[key].configure(**options)
    return reader, reader.read(source) if entries is None else reader.problem(entries, source)


def _format_by_suffix(source: Source) -> str | None:
    graphs = (key for key in ("maxcut", "biqmac") if source.suffix in FORMATS[key].suffixes)
    return next(graphs, _EDGE_SUFFIXES.get(source.suffix))


def _chosen(sheet: Sheet, header: bool | None, asked: type[TableFormat] | None) -> tuple[Layout, Entries | None]:
    """The layout and the entries. A collection is left to its own reader."""
    source, look = sheet.source, None
    if (found := array_readings(sheet)) is None:
        with _aside(source):
            look = Look(sheet, asked.key if asked else _format_by_suffix(source))
            if asked is None:
                _check_has_data(look)
            found = readings(look)
        if asked is None:
            check_is_a_model(look)
    found = _allowed(found, header, asked, look)
    if found[0].layout == "collection":
        return "collection", None
    best, *rivals = _fitting(found, sheet)
    if rivals and rivals[0].reading.score == best.reading.score == Score.LIKELY:
        first, second = best.reading, rivals[0].reading
        choice = f"Set format to {_USUAL_FORMAT[first.layout]} or to {_USUAL_FORMAT[second.layout]}."
        raise InputError(f"This could be {first.meaning} or {second.meaning}. {choice}")
    for note in best.notes:
        (source.doubt if note in best.doubts else source.note)(note)
    if rivals:
        fitting = [fit.reading for fit in (best, *rivals)]
        taken, *others = (f"{reading.meaning} ({_arguments(reading, fitting, asked)})" for reading in fitting)
        source.doubt(f"The table was read as {taken}, but could also be {' or '.join(others)}.")
    elif best.reading.caveat and asked is None:
        source.doubt(best.reading.caveat)
    if (
        NO_WEIGHTS in best.notes
        and best.reading.layout == "edges"
        and not (asked or _format_by_suffix(source) == "maxcut")
    ):
        source.doubt(
            "The edges have no weights, so each was read as a coupling of weight 1 between spins (format=ising). "
            "They could also be a graph to cut (format=maxcut)."
        )
    return best.reading.layout, best.entries


def _check_has_data(look: Look) -> None:
    if not (head := look.sheet.head):
        raise InputError("The file has only comments and empty cells.")
    has_pairs = set(look.widths) == {2} and len(head) > 2
    if not (has_pairs or any(is_number(word) for row in (*look.rows, *head) for word in row.words)):
        raise head[0].fault(f"a problem in one of the formats {', '.join(FORMATS)}")


def _allowed(
    found: list[Reading], header: bool | None, asked: type[TableFormat] | None, look: Look | None
) -> list[Reading]:
    """The readings that agree with what the user said, or else the one that the user describes."""
    if asked is not None:
        found = [reading for reading in found if reading.layout in asked.layouts] or [Reading(asked.layouts[0], "")]
        if len(asked.layouts) > 1:
            found = [reading for reading in found if reading.layout != "grid"] or found
    if header is None:
        return found
    if agreeing := [reading for reading in found if reading.header == header]:
        return agreeing
    # A header that is plainly one has been passed already.
    has_header = look is not None and (bool(look.headings) or has_labels(look.sheet))
    return [found[0]._replace(header=header and not has_header)]


def _fitting(found: list[Reading], sheet: Sheet) -> list[_Fit]:
    """The readings that every row fits. If there is none, the fault that the likeliest met is raised."""
    fits, faults = [], []
    for reading in found:
        with _aside(sheet.source) as (notes, doubts):
            try:
                fits.append(_Fit(reading, _READERS[reading.layout](sheet, reading.header), notes, doubts))
            except InputError as fault:
                faults.append(fault)
    if not fits:
        raise faults[0]
    return fits


def _arguments(reading: Reading, fitting: list[Reading], asked: type[TableFormat] | None) -> str:
    """What picks this reading from among those that fit."""
    as_format = asked is None and len({other.layout for other in fitting}) > 1
    alike = [other for other in fitting if (other.layout == "grid") == (reading.layout == "grid")]
    picks = [f"format={_USUAL_FORMAT[reading.layout]}"] * as_format + [f"header={reading.header}"] * (len(alike) > 1)
    return ", ".join(picks)


@contextmanager
def _aside(source: Source) -> Iterator[tuple[list[str], list[str]]]:
    """Collect notes and doubts apart from the file's: only those of the chosen reading are kept."""
    kept = source.notes, source.doubts
    source.notes, source.doubts = [], []
    try:
        yield source.notes, source.doubts
    finally:
        source.notes, source.doubts = kept
