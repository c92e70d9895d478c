"""All that the Benchmark view shows of a sweep, worked out before any of it is put on the page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from spinscape_app.plots import benchmark
from spinscape_app.plots.chart import LOOKS, keys_of
from spinscape_app.plots.comparison import Comparison, cell_text
from spinscape_app.plots.description import Key

TABLE = "Table"
_TABLE_NOTE = "Means over instances and repeats. Solved is the share of runs; TTS is the time to solution."
_MOST_FAILURES = 4


@dataclass
class Sheet:
    comparison: Comparison
    pages: list[str]
    """What can be shown: each series, and the table."""
    shown: list[str]
    """The page on show, and then the series beside it."""
    charts: dict[str, benchmark.Captioned] = field(default_factory=dict)
    keys: list[Key] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None


def sheet_of(comparison: Comparison, case: str, beside: Sequence[str], time: str) -> Sheet:
    """A choice that this sweep lacks, left over from another, is passed over."""
    pages = [*comparison.series, *[TABLE] * bool(len(comparison.summary))]
    if not pages:
        return Sheet(comparison, [], [])
    case = case if case in pages else pages[0]
    pages.sort(key=lambda page: (page == TABLE, page))
    if case == TABLE:
        notes = [_TABLE_NOTE, *(f"⚠ {note}" for note in comparison.time_notes(comparison.points))]
        return Sheet(comparison, pages, [TABLE], notes=notes + _failures(comparison), table=rows_of(comparison))
    shown = list(dict.fromkeys([case, *(name for name in beside if name in comparison.series)]))[: len(LOOKS)]
    points = comparison.of_series(shown)
    charts = benchmark.size_charts(comparison, shown, time)
    charts |= {f"{name} by option": chart for name, chart in benchmark.hardness_charts(comparison, case).items()}
    notes = [f"⚠ {note}" for note in comparison.time_notes(points)]
    if (overlay := comparison.overlay) is not None:
        absent = f"{overlay.name} has no figures for {' or '.join(shown)}."
        notes.append(absent if points["ours"].all() else f"Dashed: {overlay.caveat}")
    return Sheet(comparison, pages, shown, charts, keys_of(points), notes + _failures(comparison))


def rows_of(comparison: Comparison) -> pd.DataFrame:
    """As many columns as fit beside the form. The exports have the rest."""
    return comparison.table().drop(columns=["Variables", "Runs", "Failed"]).astype(object).map(cell_text)


def _failures(comparison: Comparison) -> list[str]:
    records = comparison.results.records if comparison.results else ()
    counts = Counter(record.solver for record in records if record.error)
    latest = {record.solver: record.error for record in records if record.error}
    lines = [f"⚠ {solver} failed in {count:,} run(s): {latest[solver]}" for solver, count in counts.items()]
    return lines[:_MOST_FAILURES]
