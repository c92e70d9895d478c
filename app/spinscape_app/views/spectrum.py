"""The Spectrum view: where the runs' energies lie, the lowest levels, and the states on them."""

from typing import Any, NamedTuple

import pandas as pd
import panel as pn
import panel_material_ui as pmui
from bokeh.models import NumberFormatter

from spinscape import Result
from spinscape.analysis import Spectrum, StateTable, low_states, spectrum
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.plots.spectrum import density_plot, histogram_plot, level_plot
from spinscape_app.session.store import SavedRun
from spinscape_app.ui import components, palette
from spinscape_app.views.base import View
from spinscape_app.views.figures import (
    NEEDS_A_RUN,
    Card,
    ExactOrSampled,
    Figure,
    choice,
    counted,
    difference,
    share,
    toolbar,
)
from spinscape_app.views.state_figure import StateFigure

_RUNS_CHOSEN_BY_DEFAULT = 4
_ONE_LINE_OF_CHIPS = {"& .MuiSelect-select": {"padding": "7px 8px 5px"}, "& .MuiChip-root": {"height": "22px"}}


class _Found(NamedTuple):
    levels: Spectrum
    states: StateTable
    table: pd.DataFrame
    scene: Scene


class SpectrumView(ExactOrSampled, View):
    """Energy histograms of chosen runs, a level diagram, and a table in which a click draws a state."""

    title, rank = "Spectrum", 20
    watches = ("problem", "selected", "runs")

    def build(self) -> pn.viewable.Viewable:
        self._offered: list[SavedRun] = []
        self._runs = pmui.MultiChoice(label="Runs to compare", width=400, sx=_ONE_LINE_OF_CHIPS, margin=0)
        self._runs.param.watch(self._draw_histograms, "value")
        self._basis, self._note = choice(self.param.basis), components.html(styles={"flex": "1 1 200px"})
        self._histograms, self._levels = Figure("Energy histograms"), Figure("Lowest levels")
        self._table = components.table(pd.DataFrame(), disabled=True, selectable=1, header_align="right")
        self._table.param.watch(self._draw_state, "selection")
        self._states, self._picture = Card("States", self._table, **share(0.85)), StateFigure(scale=0.65, **share(1.15))
        return components.column(
            toolbar(self._runs, self._basis, self._note),
            components.row(
                components.column(self._histograms.panel, self._states.panel, **share(1.35)),
                components.column(self._levels.panel, self._picture.panel),
            ),
        )

    def missing(self) -> str | None:
        return super().missing() or (NEEDS_A_RUN if self.source is None else None)

    def compute(self) -> _Found:
        source = self.source
        assert source is not None, "`missing` has seen to it"
        states = low_states(source)
        return _Found(spectrum(source), states, _listed(states), scene_of(states.problem))

    def draw(self, found: _Found) -> None:
        self._found = found
        self._basis.visible = self._has_choice
        self._note.object = components.caption(found.levels.note)
        self._offer_runs()
        self._draw_levels(found.levels)
        self._states.label(found.states)
        self._states.explain(f"Click a row to draw it. Excess and flips count from the best. {found.states.note}")
        self._picture.use(found.states.problem, found.scene)
        formats = {column: NumberFormatter(format="0,0.[000000]", text_align="right") for column in found.table}
        self._table.param.update(value=found.table, formatters=formats, selection=[])
        self._table.selection = [0]

    def _offer_runs(self) -> None:
        """List the problem's runs. A new one joins the comparison, and those that the user dropped stay out."""
        runs = self.store.problem_runs
        chosen = [run for run in runs if run in self._runs.value or run not in self._offered]
        chosen = chosen[-max(_RUNS_CHOSEN_BY_DEFAULT, len(self._runs.value)) :]
        self._offered, unchanged = runs, chosen == self._runs.value
        self._runs.param.update(options={run.label: run for run in runs}, value=chosen, visible=bool(runs))
        if unchanged:
            self._draw_histograms()

    def _draw_histograms(self, *_: Any) -> None:
        levels, runs, figure = self._found.levels, self._runs.value, self._histograms
        if not runs:
            figure.label(levels, "Density of states")
            figure.draw(density_plot(levels))
            figure.explain(
                "How many distinct states lie at each energy. Low ones are rare, which is why guessing fails. "
                + ("Choose runs above" if self._offered else "Make a run")
                + " to see where a solver's reads land."
            )
            return
        ground = float(levels.table["energy"][0]) if levels.exact else _proven([run.result for run in self._offered])
        results = {run.label: run.result for run in runs}
        figure.label(None)
        figure.draw(histogram_plot(results, ground_energy=ground, colours=[run.colour for run in runs]))
        figure.explain(
            "Where each run's reads ended. Further left is better; narrower is more reliable.",
            [(run.colour, run.label) for run in runs] + [(palette.REFERENCE, "proven optimum")] * (ground is not None),
        )

    def _draw_levels(self, levels: Spectrum) -> None:
        self._levels.label(levels)
        self._levels.draw(level_plot(levels))
        lowest = f"{counted(levels.table['degeneracy'][0], 'state')} at {components.number(levels.table['energy'][0])}"
        if levels.gap is None:
            facts = f"There is one level: {lowest}." if levels.exact else f"One level was seen: {lowest}."
        elif levels.exact:
            facts = f"Ground level: {lowest}. First excitation gap (shaded): {components.number(levels.gap)}."
        else:
            facts = f"Lowest seen: {lowest}. First excitation gap seen (shaded): {components.number(levels.gap)}."
        self._levels.explain(f"Each line is an energy level, as long as its degeneracy. {facts}")

    def _draw_state(self, *_: Any) -> None:
        if not self._table.selection:
            return
        row, states = self._table.selection[0], self._found.states
        state, best, energies = states.facing(row), states.state(0), states.table["energy"]
        text = difference(states.problem, state, best, "the best state")
        if (state != states.state(row)).any():
            text = f"Its mirror image is drawn. {text}"
        self._picture.display(f"State {row}: energy {components.number(energies[row])}", state, text, best)


def _listed(states: StateTable) -> pd.DataFrame:
    table, objective = states.table, states.problem.objective
    columns = {"State": table.index, "Energy": table["energy"]}
    if (objective.scale, objective.shift) != (1, 0):
        columns["Value"] = table["value"]
    columns |= {"Excess": table["energy"] - table["energy"][0], "Flips": states.distances()}
    return pd.DataFrame(columns | ({} if states.exact else {"Reads": table["reads"]}))


def _proven(results: list[Result]) -> float | None:
    """The optimum, if the problem or any of its runs has proven it."""
    known = results[0].problem.ground_energy
    return known if known is not None else next((result.energy for result in results if result.certified), None)
