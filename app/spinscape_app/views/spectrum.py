"""The Spectrum view: where the runs' energies lie, the lowest levels, and the states on them."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import panel as pn
import panel_material_ui as pmui
import param
from bokeh.models import NumberFormatter, StringFormatter

from spinscape import Problem, Result
from spinscape.analysis import Spectrum, StateTable, is_archive, low_states, packed, pool, spectrum
from spinscape_app.plots.description import description_of
from spinscape_app.plots.histograms import STYLES, histogram_plot
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.plots.spectrum import density_plot, level_plot
from spinscape_app.session.store import SavedRun
from spinscape_app.ui import components, forms
from spinscape_app.views import readout
from spinscape_app.views.base import View
from spinscape_app.views.figures import (
    COMPACT,
    NEEDS_A_RUN,
    Card,
    ExactOrSampled,
    Figure,
    choice,
    counted,
    difference,
    menu,
    share,
    toolbar,
)
from spinscape_app.views.state_figure import StateFigure

_POOLED = 0


class _Found(NamedTuple):
    runs: tuple[SavedRun, ...]
    """Those that the levels and states are from. There are none if they are exact."""
    levels: Spectrum
    states: StateTable
    table: pd.DataFrame
    scene: Scene


class SpectrumView(ExactOrSampled, View):
    """The energies of any number of runs, their lowest levels, and a table in which a click draws a state.

    Args:
        source: A Problem, a Result, a list of Results, a Study, or another widget to follow.
        **params: Its options.

    Example:
        >>> import spinscape as ss
        >>> view = SpectrumView(ss.solve(ss.generate("lattice", 4, seed=1), method="sa", seed=1), axis="gap")
    """

    title, rank = "Spectrum", 20
    honours_constraints = False
    watches = ("problem", "selected", "runs")

    left_out = param.List([], item_type=int, doc="The numbers of the runs that are not compared.")
    style = param.Selector(objects={"Auto": "auto"} | {name.title(): name for name in STYLES}, label="Draw as")
    axis = param.Selector(objects={"Energy": "energy", "Gap": "gap"})
    scale = param.Selector(objects={"Linear": "linear", "Log": "log"}, doc="Of the shares.")
    levels_of = param.Integer(
        _POOLED, bounds=(0, None), doc="The run whose levels and states are shown, or 0 to pool the compared ones."
    )

    def __init__(self, source: Any = None, **params: Any) -> None:
        super().__init__(source, **params)
        self._pool_of = lru_cache(maxsize=1)(lambda runs: pool(run.result for run in runs))
        self._found_in = lru_cache(maxsize=1)(self._find)

    @property
    def source(self) -> Problem | Result | None:
        """What the levels and states are from, for the next cell: the problem, a run, or a pool of runs."""
        if runs := self._sampled:
            return self._pool_of(runs)
        return self.store.problem if self._enumerable else None

    @property
    def _compared(self) -> list[SavedRun]:
        return [run for run in self.store.problem_runs if run.number not in self.left_out]

    @property
    def _sampled(self) -> tuple[SavedRun, ...]:
        if self._enumerable and self.basis == "exact":
            return ()
        every = self.store.problem_runs
        return tuple([run for run in every if run.number == self.levels_of] or self._compared or every)

    def build(self) -> pn.viewable.Viewable:
        self._drawn: _Found | None = None
        self._runs = forms.several("Runs to compare", styles={"flex": "1 1 300px"})
        self.on_edit(self._runs, self._compare)
        self._levels_of = pmui.Select(label="Levels and states of", width=160, **COMPACT)
        self.on_edit(self._levels_of, lambda number: self.param.update(levels_of=number))
        self._menus = [menu(self.param.style, 130), menu(self.param.axis, 100), menu(self.param.scale, 95)]
        self._basis = choice(self.param.basis)
        self.toolbar = toolbar(self._runs, *self._menus, self._basis, self._levels_of)

        self._histograms, self._levels = Figure(self, "Energy histograms", **share(1.5)), Figure(self, "Lowest levels")
        self._table = components.table(pd.DataFrame(), disabled=True, selectable=1, header_align="right")
        self.on_edit(self._table, lambda _: self._draw_state(), "selection")
        self._states, self._picture = Card("States", self._table), StateFigure(self, scale=0.48, **share(1.15))
        return components.row(
            components.column(self._histograms.panel, self._states.panel, **share(1.45)),
            components.column(self._levels.panel, self._picture.panel),
        )

    def missing(self) -> str | None:
        return super().missing() or (None if self._enumerable or self._sampled else NEEDS_A_RUN)

    def compute(self) -> _Found:
        return self._found_in(self.store.problem, self._sampled)

    def _find(self, problem: Problem, runs: tuple[SavedRun, ...]) -> _Found:
        source = self._pool_of(runs) if runs else problem
        states = low_states(source)
        return _Found(runs, spectrum(source), states, _listed(states, runs), scene_of(problem))

    def draw(self, found: _Found) -> None:
        # Nothing counts as drawn until all of it is.
        is_new, self._drawn = found is not self._drawn, None
        self._found = found
        self._offer_choices(found)
        self._draw_histograms(found.levels)
        whose = _whose(found.runs) if len(self.store.problem_runs) > 1 else ""
        self._levels.label(found.levels, f"Lowest levels{whose}")
        self._states.label(found.states, f"States{whose}")
        if is_new:
            self._draw_levels(found.levels)
            self._list_states(found)
        self._draw_state()
        self._drawn = found

    def _list_states(self, found: _Found) -> None:
        self._states.explain(f"Click a row to draw it. Excess and flips count from the first. {found.states.note}")
        self._picture.use(found.states.problem, found.scene)
        numbers = found.table.select_dtypes("number")
        formats = {column: NumberFormatter(format="0,0.[000000]", text_align="right") for column in numbers}
        formats["Found by"] = StringFormatter(text_align="right")
        with self.filling():
            self._table.param.update(value=found.table, formatters=formats, selection=[])
            self._table.selection = [0]

    def _offer_choices(self, found: _Found) -> None:
        runs = self.store.problem_runs
        numbers = {run.label: run.number for run in runs}
        with self.filling():
            self._runs.param.update(options={run.label: run for run in runs}, value=self._compared, visible=bool(runs))
            self._levels_of.param.update(
                options={"Runs pooled": _POOLED} | numbers,
                value=self.levels_of if self.levels_of in numbers.values() else _POOLED,
                visible=bool(found.runs) and len(runs) > 1,
            )
        self._basis.options = {"All states": "exact", "The runs" if len(runs) > 1 else "This run": "sampled"}
        self._basis.visible = self._has_choice
        for widget in self._menus:
            widget.visible = bool(self._compared)

    def _compare(self, chosen: list[SavedRun]) -> None:
        offered = {run.number for run in self._runs.values}
        self.left_out = sorted((offered | set(self.left_out)) - {run.number for run in chosen})

    def _draw_histograms(self, levels: Spectrum) -> None:
        every, runs, figure = self.store.problem_runs, self._compared, self._histograms
        if not runs:
            figure.label(levels, "Density of states")
            figure.draw(density_plot(levels))
            counts = levels.table["degeneracy"]
            odds = f" {counts[0]:,} of the {counts.sum():,} are ground states." if levels.exact else ""
            advice = "Choose runs above" if every else "Make a run"
            figure.explain(f"How many distinct states lie at each energy.{odds} {advice} to see where a solver lands.")
            return
        # The reference is that of all the runs, so that leaving one out moves no other.
        best = readout.reference_among(self.store.problem, [run.result for run in every])[0]
        # Fills would blend into colours that the legend lacks, and many outlines tangle.
        style = self.style if self.style != "auto" else {1: "bars", 2: "outlines"}.get(len(runs), "ridges")
        plot = histogram_plot(
            {run.label: run.result.against(best) for run in runs},
            ground_energy=float(levels.table["energy"][0]) if levels.exact else self.optimum,
            colours=[run.colour for run in runs],
            style=style,
            log=self.scale == "log",
            gap=self.axis == "gap",
        )
        figure.label(None, "Energy spectrum")
        figure.draw(plot)
        figure.explain(f"Further left is better. {_kinds_of_rows(runs)}", description_of(plot).keys or ())

    def _draw_levels(self, levels: Spectrum) -> None:
        self._levels.draw(level_plot(levels))
        lowest = f"{counted(levels.table['degeneracy'][0], 'state')} at {components.number(levels.table['energy'][0])}"
        if levels.gap is None:
            facts = f"There is one level: {lowest}." if levels.exact else f"One level was seen: {lowest}."
        elif levels.exact:
            facts = f"Ground level: {lowest}. First excitation gap (shaded): {components.number(levels.gap)}."
        else:
            facts = f"Lowest seen: {lowest}. First excitation gap seen (shaded): {components.number(levels.gap)}."
        self._levels.explain(f"{facts} {levels.note}")

    def _draw_state(self) -> None:
        row, states = (self._table.selection or [0])[0], self._found.states
        state, best, energies = states.facing(row), states.state(0), states.table["energy"]
        text = f"{difference(states.problem, state, best, self.name_of_best(states))} {self.better_run(states)}"
        if (state != states.state(row)).any():
            text = f"Its mirror image is drawn. {text}"
        self._picture.display(f"State {row}: energy {components.number(energies[row])}", state, text, best)


def _whose(runs: tuple[SavedRun, ...]) -> str:
    return "" if not runs else f" of run {runs[0].number}" if len(runs) == 1 else f" of {len(runs)} runs, pooled"


def _kinds_of_rows(runs: list[SavedRun]) -> str:
    archives = sum(is_archive(run.result) for run in runs)
    if not archives:
        return "Rows are independent reads."
    said = "An archive is the lowest states that one search found: its width says nothing of reliability."
    return said + " The others are independent reads." * (archives < len(runs))


def _listed(states: StateTable, runs: tuple[SavedRun, ...]) -> pd.DataFrame:
    table, objective = states.table, states.problem.objective
    columns = {"State": table.index, "Energy": table["energy"]}
    if (objective.scale, objective.shift) != (1, 0):
        columns["Value"] = table["value"]
    columns |= {"Excess": table["energy"] - table["energy"][0], "Flips": states.distances()}
    if runs and not any(is_archive(run.result) for run in runs):
        columns["Reads"] = table["reads"]
    if len(runs) > 1:
        held = np.array([packed.among(states._rows, packed.from_lanes(run.result.lanes)) for run in runs])
        numbers = np.array([str(run.number) for run in runs])
        columns["Found by"] = [", ".join(numbers[finders]) for finders in held.T]
    return pd.DataFrame(columns)
