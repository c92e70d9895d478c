"""The Answer view: a run's best state in the problem's own terms."""

from typing import Any, NamedTuple

import pandas as pd
import panel as pn
import panel_material_ui as pmui
import param

from spinscape.summary import broken_text, infeasibility_text
from spinscape_app.plots.answer import MOST_MARKS, draw_picture, marks_in, picture_keys
from spinscape_app.session.background import TASKS, in_background
from spinscape_app.session.caps import current_caps
from spinscape_app.ui import components, forms
from spinscape_app.ui.browser import Saver
from spinscape_app.ui.components import Tile
from spinscape_app.views import readout
from spinscape_app.views.answer.tables import Listing, Reading, as_shown
from spinscape_app.views.base import View
from spinscape_app.views.downloads import file_stem
from spinscape_app.views.figures import COMPACT, Card, Figure, choice, share

_MOST_ROWS = 1000
_BYTES_A_WRITTEN_ROW = 400


class _Found(NamedTuple):
    reading: Reading
    whole: dict[str, Listing]
    """What can be downloaded."""
    shown: dict[str, tuple[pd.DataFrame, int]]


class AnswerView(View):
    """The best state of a run: variables by name, each constraint with its slack, the picture, and their downloads.

    Args:
        source: A Problem, a Result, or another widget, whose state it shares.
        **params: `listed` is "solution" (an application's own terms), "nonzero" or "all". `search` keeps the rows
            whose names hold some text.

    Example:
        >>> import spinscape as ss
        >>> problem = ss.Problem.from_qubo({("a", "a"): -3, ("b", "b"): -2}).subject_to([1, 1], "<=", 1)
        >>> AnswerView(ss.solve(problem), listed="all").result.sample
        {'a': 1, 'b': 0}
    """

    title, rank = "Answer", 12
    queue = TASKS

    listed = param.Selector(objects={"Solution": "solution", "Not zero": "nonzero", "All variables": "all"})
    search = param.String("", doc="Only names that hold this text are listed.")

    def build(self) -> pn.viewable.Viewable:
        self._found: _Found | None = None
        self._name, self._tiles, self._verdict = components.html(), components.html(), components.html()
        self._saver = Saver(margin=0, width=0, height=0)
        self._menu = pmui.MenuButton(label="Download", icon="download", variant="outlined", width=136, **COMPACT)
        self._menu.on_click(self._download)
        self._listed = choice(self.param.listed)
        search = pmui.TextInput.from_param(self.param.search, label="Find a name", description="", width=170, **COMPACT)
        self._tables = {key: components.column() for key in ("values", "constraints")}
        self._cards = {
            "values": Card("Variables", self._listed, self._tables["values"]),
            "constraints": Card("Constraints", self._tables["constraints"]),
        }
        self._picture = Figure(self, "The answer", **share(1.4))
        self._right = components.column(self._picture.panel, self._cards["constraints"].panel, **share(1.6))
        top = forms.line(self._name, search, self._menu, self._saver, styles={"align-items": "center"})
        return components.column(
            top, self._tiles, self._verdict, components.row(self._cards["values"].panel, self._right)
        )

    def missing(self) -> str | None:
        advice = "Press Run. The best state is then listed here by name, with each constraint's slack."
        return super().missing() or (advice if self.store.result is None else None)

    def compute(self) -> _Found:
        assert self.store.result is not None
        reading = Reading.of(self.store.result)
        solution, constraints = reading.solution(), reading.constraints()
        values = solution if self.listed == "solution" and solution else reading.variables(self.listed == "all")
        whole = {"solution": solution, "variables": reading.variables(), "constraints": constraints}
        listed = {"values": values, "constraints": constraints}
        shown = {key: listing.rows(self.search.strip(), _MOST_ROWS) for key, listing in listed.items() if listing}
        return _Found(reading, {key: listing for key, listing in whole.items() if listing}, shown)

    def draw(self, found: _Found) -> None:
        self._found, reading = found, found.reading
        self._name.object = components.title(reading.problem.name, f"run {self.store.selected.label}")
        self._tiles.object = components.tiles(self._figures(reading))
        self._verdict.object = components.verdict(self._words(reading), bad=bool(reading.broken))
        self._menu.items = [{"label": f"{key.capitalize()} (.csv)", "key": key} for key in found.whole]
        # The first choice is always there, so that it is kept from one problem to the next.
        has_solution = "solution" in found.whole
        first = {"Solution": "solution", "Not zero": "nonzero"} if has_solution else {"Not zero": self._unlisted}
        self._listed.options = first | {"All variables": "all"}
        self._listed.visible = has_solution or reading.problem.vartype != "SPIN"
        for key, card in self._cards.items():
            card.panel.visible = key in found.shown
        for key, (rows, count) in found.shown.items():
            widths = {rows.columns[0]: "34%"} if key == "constraints" else {}
            self._tables[key][:] = [components.table(as_shown(rows), disabled=True, sortable=False, widths=widths)]
            self._cards[key].explain(self._extent(key, len(rows), count))
        self._cards["values"].label(None, "Solution" if has_solution and self.listed == "solution" else "Variables")
        answer = reading.answer
        self._picture.panel.visible = answer is not None and marks_in(answer.picture) <= MOST_MARKS
        self._right.visible = self._picture.panel.visible or "constraints" in found.shown
        if answer is not None and self._picture.panel.visible:
            self._picture.label(None, "A state that breaks a constraint" if reading.broken else "The answer")
            self._picture.draw(draw_picture(answer.picture))
            self._picture.explain("", picture_keys(answer.picture))

    @property
    def _unlisted(self) -> str:
        """Without a solution to list, its place is taken by the variables that are not zero."""
        return "solution" if self.listed == "all" else self.listed

    def _extent(self, key: str, shown: int, count: int) -> str:
        text = f"The first {shown:,} of {count:,} rows; the download has all." if shown < count else ""
        text = text or f"{count:,} row{'s' * (count != 1)}."
        return text + " Broken ones come first. Slack is the room left to the nearer limit." * (key == "constraints")

    def _figures(self, reading: Reading) -> list[Tile]:
        problem, result = reading.problem, self.store.result
        assert result is not None
        name, own = problem.objective.name.capitalize(), problem is result.problem
        if reading.broken:
            tiles = [Tile(name, readout.NOTHING, "the state is not feasible")]
            return [*tiles, readout.feasibility_tile(len(reading.broken), result.proved_infeasible)]
        value = result.value if own else problem.objective.value(problem.energy(reading.state))
        tiles = [Tile(name, components.number(value), f"{problem.sense}imised")]
        if len(problem.constraint_names):
            tiles.append(readout.feasibility_tile(0))
        if own:
            gap = readout.gap_among(result.energy, problem, result, [run.result for run in self.store.problem_runs])
            tiles.append(readout.certificate_tile(result, gap))
        return tiles

    def _words(self, reading: Reading) -> str:
        result = self.store.result
        assert result is not None
        if result.problem.is_constrained and reading.broken:
            return infeasibility_text(result)
        if reading.broken:
            return f"This state breaks {broken_text(reading.broken)}. Try a longer run, or a higher penalty."
        return "" if reading.answer is None else reading.answer.summary

    def _download(self, item: dict[str, Any]) -> None:
        assert self._found is not None
        reading, listing, caps = self._found.reading, self._found.whole[item["key"]], current_caps()
        name = f"{file_stem(reading.problem)}{'-infeasible' * bool(reading.broken)}-{item['key']}.csv"

        def write() -> bytes:
            caps.check_memory("This download", _BYTES_A_WRITTEN_ROW * len(listing.rest))
            return listing.csv()

        in_background(write, lambda data: self._saver.save(name, data), self.store.fail)
