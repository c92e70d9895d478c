"""The four plots of a sweep, its table, and the choices of what they show."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import pandas as pd
import panel as pn

from spinscape_app.plots import benchmark
from spinscape_app.plots.chart import Chart
from spinscape_app.plots.comparison import Comparison, cell_text
from spinscape_app.session.caps import is_served
from spinscape_app.ui import components, forms

_WELCOME = (
    "Press Run sweep to compare solvers as problems grow: how close they come, how long they take, and which "
    "instances are hard. Or choose one of the paper's six benchmarks, and overlay a CSV of published figures."
)
_NO_HARDNESS = "Give an option several values, as in p2 = 0.2, 0.5, 0.8 for tiles or alpha for Wishart, to see it here."
_GOALS = {"Gap 0": 0.0, "≤ 0.01%": 0.01, "≤ 0.1%": 0.1, "≤ 1%": 1.0, "≤ 5%": 5.0}
_TABLE = "Table"
_TABLE_NOTE = "Means over instances and repeats. Solved is the share of runs; TTS is the time to solution."
_MOST_FAILURES = 4


class _Figure:
    """A card with a chart, which is drawn once and then updated in place, or with a notice."""

    def __init__(self, title: str) -> None:
        self._pane, self._caption = components.plot_pane(), components.html()
        self._notice = components.html(sizing_mode="stretch_both", visible=False)
        self._chart: Chart | None = None
        self._rendered: list[Any] = []
        self.panel = components.card(title, self._pane, self._notice, self._caption)

    def show(self, chart: Chart | str, note: str = "") -> None:
        self._pane.visible = isinstance(chart, Chart)
        self._notice.visible = not self._pane.visible
        self._caption.object = components.caption(note)
        if isinstance(chart, str):
            self._notice.object = components.notice(chart)
            return
        self._chart = chart
        if self._pane.object is None:
            self._pane.object = chart.plot(self._adopt, legend=False)
            return
        for figure in self._rendered:
            chart.write_into(figure)
        if not is_served():
            pn.io.push_notebook(self._pane)

    def _adopt(self, plot: Any, _: Any) -> None:
        """The pane is rendered afresh, from its first chart, for each cell and each return to the tab."""
        assert self._chart is not None
        self._chart.write_into(plot.state)
        self._rendered = [*(figure for figure in self._rendered if figure.document is not None), plot.state]


class Board:
    def __init__(self, recompute: Callable[[], None]) -> None:
        self._comparison = Comparison(None)
        self._drawing = self._series_is_chosen = False
        self._series = forms.select("Show", options=[_TABLE], styles={"flex": "2 1 0", "min-width": "0"})
        self._time = forms.select("Time", options={name.capitalize(): name for name in benchmark.TIMES})
        self._goal = forms.select("Solved at", options=_GOALS)
        self._scale = forms.select("Energy scale", options={"Default": "", "Own": "own", "Paper's": "paper"})
        self._series.param.watch(self._choose_series, "value")
        self._time.param.watch(lambda _: self._fill(), "value")
        for choice in (self._goal, self._scale):
            choice.param.watch(lambda _: recompute(), "value")
        self._legend, self._notice = (
            components.html(),
            components.html(components.notice(_WELCOME), sizing_mode="stretch_both"),
        )
        self._gap, self._runtime = _Figure("Gap against size"), _Figure("Runtime against size")
        self._solution, self._hardness = _Figure("Time to solution"), _Figure("Hardness")
        self._plots = components.column(
            components.row(self._gap.panel, self._runtime.panel),
            components.row(self._solution.panel, self._hardness.panel),
        )
        self._table = components.table(_rows(self._comparison), layout="fit_data", selectable=False, sortable=False)
        self._listing = components.card(None, self._table)
        self._choices = forms.line(self._series, self._time, self._goal, self._scale, margin=(6, 0, 0, 0))
        self.layout = components.column(
            self._choices, self._legend, self._plots, self._listing, self._notice, styles={"gap": "8px"}
        )

    @property
    def scale(self) -> str | None:
        return self._scale.value or None

    @property
    def within_percent(self) -> float:
        return self._goal.value

    def draw(self, comparison: Comparison) -> None:
        self._comparison, self._drawing = comparison, True
        offered = sorted(comparison.series) + [_TABLE] * bool(len(comparison.summary))
        kept = self._series_is_chosen and self._series.value in offered
        try:
            if offered:
                usual = [*comparison.series, _TABLE][0]
                self._series.param.update(options=offered, value=self._series.value if kept else usual)
        finally:
            self._drawing = False
        self._scale.disabled = comparison.overlay is not None
        self._choices.visible = self._legend.visible = bool(offered)
        self._notice.visible = not offered
        self._fill()

    def _choose_series(self, _: Any) -> None:
        if not self._drawing:
            self._series_is_chosen = True
            self._fill()

    def _fill(self) -> None:
        comparison, series = self._comparison, self._series.value
        self._plots.visible = not self._notice.visible and series != _TABLE
        self._listing.visible = not self._notice.visible and series == _TABLE
        if self._listing.visible:
            self._legend.object = components.caption(_TABLE_NOTE) + _failures(comparison)
            self._table.value = _rows(comparison)
        if not self._plots.visible:
            return
        self._legend.object = _legend(comparison, series) + _failures(comparison)
        points, hardness, time = comparison.of_series(series), comparison.hardness(series), self._time.value
        self._gap.show(benchmark.gap_chart(points), f"{comparison.gap_note(series)} {benchmark.MEAN_NOTE}")
        self._runtime.show(benchmark.runtime_chart(points, time), benchmark.TIME_NOTES[time])
        if points["ours"].any():
            self._solution.show(benchmark.solution_chart(points), benchmark.solution_note(comparison.within_percent))
        else:
            self._solution.show("An overlay has no time to solution. Run a sweep to see one.")
        if hardness is None:
            self._hardness.show(_NO_HARDNESS)
        else:
            self._hardness.show(benchmark.hardness_chart(hardness), benchmark.HARDNESS_NOTE)


def _rows(comparison: Comparison) -> pd.DataFrame:
    """As many columns as fit beside the form. The exports have the rest."""
    return comparison.table().drop(columns=["Variables", "Runs", "Failed"]).astype(object).map(cell_text)


def _legend(comparison: Comparison, series: str) -> str:
    ours, theirs = comparison.keys(series, ours=True), comparison.keys(series, ours=False)
    legend = components.caption("", ours) if ours else ""
    if comparison.overlay is None:
        return legend
    if not theirs:
        return legend + components.caption(f"{comparison.overlay.name} has no figures for {series}.")
    return legend + components.caption(f"Dashed: {comparison.overlay.caveat}", theirs)


def _failures(comparison: Comparison) -> str:
    records = comparison.results.records if comparison.results else ()
    counts = Counter(record.solver for record in records if record.error)
    latest = {record.solver: record.error for record in records if record.error}
    lines = [f"⚠ {solver} failed in {count:,} run(s): {latest[solver]}" for solver, count in counts.items()]
    return "".join(map(components.caption, lines[:_MOST_FAILURES]))
