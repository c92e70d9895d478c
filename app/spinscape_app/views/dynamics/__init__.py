"""The Dynamics view: a short recorded run of a method, to scrub through."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from spinscape import METHODS
from spinscape.analysis import Recording
from spinscape_app.plots.scene import Scene, scene_of
from spinscape_app.ui import components
from spinscape_app.views.base import View
from spinscape_app.views.dynamics.films import FILMS, Film, Screen
from spinscape_app.views.dynamics.timeline import Timeline
from spinscape_app.views.figures import COMPACT, Figure, button, choice, menu, share, toolbar
from spinscape_app.views.state_figure import StateFigure

_STEPS = {"auto": "auto"} | {f"{steps:,}": steps for steps in (3, 10, 30, 100, 300, 1000, 3000)}
_VARIANT = METHODS["sb"].declared()["variant"]


class DynamicsView(View):
    """How annealing, bifurcation, parallel annealing and merging move on the problem, with a slider through time.

    Args:
        source: A Problem, a Result, a list of Results, a Study, or another widget to follow.
        **params: Its options.

    Example:
        >>> import spinscape as ss
        >>> view = DynamicsView(ss.generate("lattice", 8, seed=1), method="sb")
    """

    title, rank = "Dynamics", 40
    honours_constraints = False
    watches = ("problem", "runs")

    method = param.Selector(objects={film.title: key for key, film in FILMS.items()}, doc="What to record.")
    variant = param.Selector(default=_VARIANT.default, objects=list(_VARIANT.objects), doc=_VARIANT.doc)
    steps = param.Selector(objects=_STEPS, doc="Steps or sweeps of each replica.")
    faster = param.Selector(
        default=30,
        objects={"Nothing": 1} | {f"{factor}× as fast": factor for factor in (3, 10, 30, 100)},
        label="Compare with",
        doc="Annealing is drawn over a second anneal that is this many times as fast.",
    )
    close_up = param.Boolean(False, label="Close up", doc="Show only the energy at the cold end of annealing.")
    seed = param.Integer(0, bounds=(0, None), doc="Chooses the random start.")

    recording: Recording | None = None
    """The recording on show, for the next cell."""

    def build(self) -> pn.viewable.Viewable:
        self._variant, steps = menu(self.param.variant, 115), menu(self.param.steps, 90)
        self._faster = menu(self.param.faster, 130)
        self._close_up = pmui.Checkbox.from_param(self.param.close_up, description="", **COMPACT)
        again = button("New start", lambda: self.param.update(seed=self.seed + 1))
        self._timeline, self._note = (
            Timeline(self.guarded(self._show_frame)),
            components.html(styles={"flex": "1 1 180px"}),
        )
        self._screen = Screen(Figure(self, **share(1.4)), Figure(self), StateFigure(self, scale=0.8))
        upper, lower, picture = self._screen
        self.toolbar = toolbar(choice(self.param.method), self._variant, steps, self._faster, self._close_up, again)
        return components.column(
            components.row(components.column(upper.panel, lower.panel, **share(1.4)), picture.panel),
            toolbar(*self._timeline.controls, self._note),
        )

    def compute(self) -> tuple[Film, Scene]:
        options: dict[str, Any] = {"seed": self.seed} | ({"steps": self.steps} if self.steps != "auto" else {})
        if self.method == "sb":
            options["variant"] = self.variant
        if self.method == "sa":
            proven = [run.result.energy for run in self.store.problem_runs if run.result.certified]
            options |= {"faster": self.faster, "close_up": self.close_up, "proven": min(proven, default=None)}
        film = FILMS[self.method](self.store.problem, options)
        return film, scene_of(film.recording.problem)

    def draw(self, computed: tuple[Film, Scene]) -> None:
        self._film, scene = computed
        self.recording = self._film.recording
        self._variant.visible = self.method == "sb"
        self._faster.visible = self._close_up.visible = self.method == "sa"
        self._screen.lower.panel.visible = not (self.method == "sa" and self.close_up)
        self._note.object = components.caption(self.recording.note)
        self._screen.picture.use(self.recording.problem, scene)
        self._film.draw(self._screen)
        self._timeline.load(len(self.recording), self._film.opening_frame)
        self._show_frame(self._film.opening_frame)

    def refresh(self, *events: Any) -> None:
        """A run matters only if it has proven the optimum that annealing is drawn against."""
        is_proven = self.method == "sa" and any(run.result.certified for run in self.store.problem_runs)
        if not events or is_proven or any(event.name != "runs" for event in events):
            super().refresh()

    def leave(self) -> None:
        super().leave()
        if self.recording is not None:
            self._timeline.pause()

    def _show_frame(self, frame: int) -> None:
        with pn.io.hold():
            self._film.show(frame, self._screen)
