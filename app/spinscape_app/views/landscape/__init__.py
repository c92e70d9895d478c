"""The Landscape view: four pages on the shape of the energy function."""

from typing import Any

import panel as pn
import param

from spinscape_app.ui import components
from spinscape_app.views.base import View
from spinscape_app.views.figures import NEEDS_A_RUN, ExactOrSampled, choice, toolbar
from spinscape_app.views.landscape.barriers import BarriersPage
from spinscape_app.views.landscape.flips import FlipsPage
from spinscape_app.views.landscape.quantum import QuantumPage
from spinscape_app.views.landscape.valleys import ValleysPage


class LandscapeView(ExactOrSampled, View):
    """Where the low states lie, the barriers between minima, and a state whose spins flip at a click.

    Args:
        source: A Problem, a Result, a list of Results, a Study, or another widget to follow.
        **params: Its options.

    Example:
        >>> import spinscape as ss
        >>> view = LandscapeView(ss.generate("complete", 8, couplings="gaussian", seed=1), page="barriers")
    """

    title, rank = "Landscape", 30
    honours_constraints = False
    watches = ("problem", "selected", "runs")

    page = param.Selector(
        objects={"Valleys": "valleys", "Barriers": "barriers", "Flip spins": "flips", "Quantum anneal": "quantum"},
        doc="The page on show.",
    )
    origin = param.Selector(objects={"Best state": "best", "Planted state": "planted"}, label="Distance from")
    temperature = param.Selector(
        default=0.2,
        objects={"Zero": 0.0, "Cold": 0.1, "Cool": 0.2, "Warm": 0.4, "Hot": 1.5},
        doc="Of exact overlaps, in units of the ground state's mean cost of a flip, which sets the scale of freezing.",
    )
    path = param.List(
        [], item_type=int, doc="The two minima of the path on show. Without them, it is the way out of the first trap."
    )

    def build(self) -> pn.viewable.Viewable:
        self._pages: dict[str, Any] = {
            "valleys": ValleysPage(self),
            "barriers": BarriersPage(self),
            "flips": FlipsPage(self),
            "quantum": QuantumPage(self),
        }
        self._tabs, self._basis = choice(self.param.page), choice(self.param.basis)
        self._needs_a_run = components.html(components.notice(NEEDS_A_RUN), sizing_mode="stretch_both")
        self.toolbar = self._toolbar = toolbar(self._tabs, self._basis)
        self._stage = components.column()
        return self._stage

    def compute(self) -> Any:
        page, source = self.page, self.source
        if page == "flips":
            best = min((run.result for run in self.store.problem_runs), key=lambda run: run.energy, default=None)
            source = self.store.problem if self._enumerable else best or self.store.problem
        elif page == "quantum":
            source = self.store.problem
        return None if source is None else self._pages[page].compute(source)

    def draw(self, computed: Any) -> None:
        page = self._pages[self.page]
        if computed is not None:
            page.draw(computed)
        self._basis.visible = self._has_choice and self.page in ("valleys", "barriers")
        shown, controls = (self._needs_a_run, []) if computed is None else (page.panel, page.controls)
        if self._stage.objects != [shown]:
            self._toolbar[:] = [self._tabs, self._basis, *controls]
            self._stage[:] = [shown]
