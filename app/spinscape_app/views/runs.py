"""The Runs view: the session's history."""

import itertools
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui

from spinscape import Result
from spinscape.study.identity import fingerprint
from spinscape_app.plots.trace import comparison_plot, has_answer
from spinscape_app.session.background import TASKS
from spinscape_app.session.caps import is_served
from spinscape_app.session.recipes import script_of, title_of
from spinscape_app.session.store import SavedRun
from spinscape_app.ui import components, forms
from spinscape_app.ui.browser import CodeBox
from spinscape_app.views import readout
from spinscape_app.views.base import View
from spinscape_app.views.downloads import Downloads
from spinscape_app.views.plot_download import download_menu

_WIDTHS = {"Run": 50, "Name": "16%", "Problem": "26%", "Energy": 90, "Value": 70, "Gap": 160, "Time": 70, "Ending": 85}
_COLUMNS = ["Run", "Name", "Problem", "Energy", "Value", "Gap", "Time", "Ending"]
_LONGEST_NAME = 80
_MOST_COMPARED = 8


class RunsView(View):
    """Compare, rename, delete, download and reopen runs, and copy one as a Python script.

    Args:
        source: A Problem, a Result, a list of Results, a Study, or another widget to follow.
        **params: Its options.

    Example:
        >>> import spinscape as ss
        >>> view = RunsView([ss.solve(ss.generate("lattice", 4, seed=1), method="sa", seed=1)])
    """

    title, rank = "Runs", 90
    watches = ("selected", "runs")
    queue = TASKS

    def build(self) -> pn.viewable.Viewable:
        self._listed: list[SavedRun] = []
        self._filling = False
        self._table = components.table(
            pd.DataFrame(columns=_COLUMNS),
            editable=["Name"],
            selectable="checkbox",
            sortable=False,
            widths=_WIDTHS,
        )
        self._table.on_edit(self._renamed)
        self._table.param.watch(self.guarded(self._draw_chosen), "selection")
        shape = {"variant": "outlined", "size": "small", "margin": 0}
        self._reopen = pmui.Button(label="Reopen", icon="replay", on_click=self._reopen_chosen, **shape)
        self._delete = pmui.Button(label="Delete", icon="delete", color="error", on_click=self._delete_ticked, **shape)
        self._downloads, self._hint = Downloads(self.store), components.html(styles={"flex": "1 1 300px"})
        actions = forms.line(
            self._hint,
            self._reopen,
            self._downloads.layout,
            self._delete,
            styles={"align-items": "center", "flex-wrap": "wrap"},
        )

        self._plot, self._legend = components.plot_pane(), components.html()
        menu = download_menu(lambda: self._plot.object, self._plot_title)
        self._script_heading = components.html()
        self._script = CodeBox(label="Copy as Python", sizing_mode="stretch_both", margin=0)
        link = "The address of this page opens this study, with the problem, solver and view on show."
        script = [self._script_heading, self._script, components.html(components.caption(link), visible=is_served())]
        return components.column(
            components.card(None, actions, self._table, styles={"flex": "4 1 0", "min-height": "250px"}),
            components.row(
                components.card("Best energy against time", self._plot, self._legend, menu, styles={"flex": "3 1 0"}),
                components.card(None, *script, styles={"flex": "2 1 0"}),
                styles={"flex": "5 1 0"},
            ),
        )

    def missing(self) -> str | None:
        return None if self.store.runs else "No runs yet. Press Run: each run is kept here, to compare and download."

    def draw(self, computed: Any) -> None:
        ticked, self._filling = self._ticked, True
        self._listed = self.store.runs[::-1]
        self._table.selection = []
        titles = _problem_titles(self.store.runs)
        self._table.value = pd.DataFrame([self._row(run, titles[run]) for run in self._listed], columns=_COLUMNS)
        self._table.selection = [row for row, run in enumerate(self._listed) if run in ticked]
        self._filling = False
        self._draw_chosen()

    @property
    def _ticked(self) -> list[SavedRun]:
        return [self._listed[row] for row in self._table.selection if row < len(self._listed)]

    @property
    def _chosen(self) -> SavedRun:
        """The run that the buttons and the script are about."""
        return next(reversed(self._ticked), None) or self.store.selected or self._listed[0]

    def _plot_title(self) -> str:
        problem = f"{title_of(self._chosen.original.problem)}: " if self._listed else ""
        return f"{problem}Best energy against time"

    def _runs_of(self, result: Result) -> list[SavedRun]:
        return self.store.runs_of(result.problem)[::-1]

    def _row(self, run: SavedRun, title: str) -> list[str]:
        result, problem = run.result, run.result.problem
        return [
            str(run.number),
            run.name,
            title,
            components.number(result.energy) if has_answer(result) else readout.NOTHING,
            "" if problem.objective.name == "energy" or not has_answer(result) else components.number(result.value),
            _gap_cell(result, self._runs_of(result)),
            components.duration(result.seconds),
            "certified" if result.certified else readout.ending(result),
        ]

    def _draw_chosen(self, *_: Any) -> None:
        if self._filling:
            return
        chosen, ticked = self._chosen, self._ticked
        self._delete.disabled = not ticked
        self._downloads.offer(chosen.original.problem, chosen.original)
        hint = "Tick runs to compare or delete them, and click a name to change it."
        self._reopen.label = f"Reopen run {chosen.number}"
        self._hint.object = components.heading("History") + components.caption(hint)
        self._script_heading.object = components.heading(f"Repeat run {chosen.number}")
        self._script.text = script_of(chosen.original)

        comparable = [run for run in self._runs_of(chosen.result) if run in ticked or not ticked]
        feasible = [run for run in comparable if has_answer(run.result)]
        compared = feasible[:_MOST_COMPARED][::-1]
        colours, names = [run.colour for run in compared], [run.label for run in compared]
        results = [run.original for run in compared]
        self._plot.object = comparison_plot(results, names, colours).opts(show_legend=False) if results else None
        note = "Runs of other problems are left out." if len(comparable) < len(ticked) else ""
        note += " A run that found nothing feasible has no curve." * (len(feasible) < len(comparable))
        if len(compared) < len(feasible):
            note += f" The latest {_MOST_COMPARED} are drawn."
        self._legend.object = components.caption(note, [(run.colour, run.label) for run in compared])

    def _renamed(self, edit: Any) -> None:
        run = self._listed[edit.row]
        self.store.rename(run, str(edit.value or "").strip()[:_LONGEST_NAME] or run.name)

    def _reopen_chosen(self, _: Any) -> None:
        self.store.reopen(self._chosen)

    def _delete_ticked(self, _: Any) -> None:
        self.store.delete(self._ticked)


def _gap_cell(result: Result, runs: list[SavedRun]) -> str:
    """Every run of a problem is held against the same energy, so that the column ranks them."""
    if not has_answer(result):
        return "proved infeasible" if result.proved_infeasible else "none feasible found"
    results = [run.result for run in runs]
    # Any copy of the problem may be the one that knows its optimum.
    problem = next((run.original.problem for run in runs if run.original.problem.ground_energy is not None), None)
    gap = readout.gap_among(result.energy, problem or result.problem, result, results)
    if gap is None or gap.kind == "bound":
        return ""
    return f"{readout.gap_text(gap)} to {readout.REFERENCE_NAMES[gap.kind]}"


def _problem_titles(runs: list[SavedRun]) -> dict[SavedRun, str]:
    """One for each problem, and no two alike."""
    titles: dict[str, str] = {}
    for problem in (run.original.problem for run in runs):
        if fingerprint(problem) not in titles:
            title = title_of(problem)
            spellings = itertools.chain([title], (f"{title} ({count})" for count in itertools.count(2)))
            titles[fingerprint(problem)] = next(text for text in spellings if text not in titles.values())
    return {run: titles[fingerprint(run.original.problem)] for run in runs}
