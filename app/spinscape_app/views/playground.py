"""The Playground: spins that never stop moving, run by the browser."""

import json
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from spinscape import InputError, Problem, Result
from spinscape.study.identity import same_problem
from spinscape_app.playground.component import LiveSpins
from spinscape_app.playground.controls import NAMES, Controls, Settings, values_of
from spinscape_app.playground.page import playground_html
from spinscape_app.playground.systems import describe, names_a_family, problem_from_text
from spinscape_app.session.background import in_background
from spinscape_app.session.caps import current_caps
from spinscape_app.ui import components
from spinscape_app.ui.browser import Saver
from spinscape_app.views.base import View

# Title: the problem, and the controls that are not at their defaults.
SCENES: dict[str, tuple[str, dict[str, Any]]] = {
    "A ferromagnet at its critical point": ("ferromagnet 128", {}),
    "A ferromagnet and a glass": ("ferromagnet 64", {"beside": "lattice 64", "temperature": 3}),
    "An easy and a hard planting": ("tile 32 p2=0.2", {"beside": "tile 32 p2=0.8", "temperature": 3}),
    "A frustrated antiferromagnet": ("antiferromagnet 36 lattice=triangular", {"temperature": 0}),
    "A walker in a trap": ("lattice 4 couplings=gaussian", {"start": "trap", "temperature": 0.3}),
}
_SECOND_SYSTEMS = {
    "Nothing beside it": "",
    "Beside a ferromagnet": "ferromagnet 64",
    "Beside a glass": "lattice 64",
    "Beside a frustrated antiferromagnet": "antiferromagnet 36 lattice=triangular",
    "Beside an easy planting": "tile 32 p2=0.2",
    "Beside a hard planting": "tile 32 p2=0.8",
}
_BUTTON = {"variant": "outlined", "size": "small", "margin": 0}


class _Beside(param.String):
    """Text, which a link can carry, or else a Problem or a Result."""

    def _validate_value(self, value: Any, allow_None: bool) -> None:
        if not isinstance(value, Problem | Result):
            super()._validate_value(value, allow_None)


class PlaygroundView(View, Controls):
    """Spins under a temperature slider. They run in the browser, by Metropolis flips of sites drawn at random.

    Every control is a parameter, which can be set at any time, and which follows the reader's hand.

    Args:
        source: A Problem, a Result, a family in words such as "tile 32 p2=0.2", or another widget, whose state it
            shares. By default, a ferromagnet.
        toolbar: Whether to show the menus that change the problem, and the button that saves a page.
        **params: `beside`, a second system: a Problem, a Result or a family in words.
            And the controls: `temperature`, `field`, `running`, `speed`, `annealing`, `anneal_sweeps`, `colour`,
            `brush`, `start`, `charts`, `tools`, `tree` and `seed`.

    Example:
        >>> view = PlaygroundView(beside="lattice 32", temperature=3)
        >>> view.temperature = 0  # A quench.
        >>> view.problem.name
        'Ferromagnet 128'
    """

    title, rank = "Playground", 15
    honours_constraints = False
    watches = ("problem", "runs")

    beside = _Beside("", doc="A second system under the same slider.")

    def __init__(self, source: Any = None, *, toolbar: bool = True, **params: Any) -> None:
        Settings.configure(**{name: value for name, value in params.items() if name != "beside"})
        source = "ferromagnet" if source is None else source
        super().__init__(problem_from_text(source) if names_a_family(source) else source, **params)
        self._has_toolbar = toolbar
        self._spins = LiveSpins(sizing_mode="stretch_both", margin=0, styles={"min-height": "0", "min-width": "0"})
        self._is_sending = False
        self._set_by_hand: set[str] = set()
        self._scale: tuple[float, bool] | None = None
        self._spins.param.watch(self._follow_hand, list(NAMES))

    def step(self) -> None:
        """Pause, and make one sweep; on a problem with a barrier tree, try one flip.

        Example:
            >>> PlaygroundView("lattice 3").step()
        """
        self._spins.ask("step")

    def restart(self) -> None:
        """Free every pinned spin, and go back to the state that `start` names.

        Example:
            >>> PlaygroundView("lattice 3", start="trap").restart()
        """
        self._spins.ask("restart")

    def refresh(self, *events: Any) -> None:
        """The controls need no computing: they go straight to the browser, unless new systems are on their way."""
        if not events or any(event.name not in NAMES for event in events):
            super().refresh()
        self._set_by_hand -= {event.name for event in events}
        if not (self._stale or self._computing):
            self._send()

    def build(self) -> pn.viewable.Viewable:
        self._refusal = components.html(sizing_mode="stretch_both", visible=False)
        toolbar = [self._toolbar()] if self._has_toolbar else []
        return components.column(*toolbar, self._refusal, self._spins, styles={"gap": "8px"})

    def compute(self) -> list[dict[str, Any]] | str:
        # A refusal leaves the menus on show, as they are the way out of it.
        try:
            return [describe(source) for source in self._sources()]
        except InputError as error:
            return str(error)

    def draw(self, computed: list[dict[str, Any]] | str) -> None:
        refused = isinstance(computed, str)
        self._refusal.param.update(object=components.notice(str(computed)) if refused else "", visible=refused)
        self._spins.visible = not refused
        if not isinstance(computed, str):
            self._forget_hand(computed[0])
        self._send(systems=json.dumps([] if refused else computed))

    def _sources(self) -> list[Problem | Result]:
        store, beside = self.store, self.beside
        results = [run.result for run in store.runs if same_problem(run.result.problem, store.problem)]
        first = min(results, key=lambda result: result.energy, default=store.problem)
        if not isinstance(beside, str):
            return [first, beside]
        try:
            return [first, problem_from_text(beside)] if beside.strip() else [first]
        except InputError as error:
            raise InputError(f"The second system, {beside!r}, could not be made. {error}") from None

    def _send(self, **more: Any) -> None:
        self._is_sending = True
        try:
            self._spins.param.update(**values_of(self), **more)
        finally:
            self._is_sending = False

    def _follow_hand(self, *events: Any) -> None:
        if not self._is_sending:
            self.param.update({event.name: event.new for event in events})
            self._set_by_hand |= {event.name for event in events}

    def _forget_hand(self, system: dict[str, Any]) -> None:
        """Where the reader left the sliders means nothing to a problem on another scale."""
        before, self._scale = self._scale, (system["hottest"], system["tree"] is None)
        if before and not (before[1] == self._scale[1] and 0.5 < before[0] / self._scale[0] < 2):
            dragged = self._set_by_hand & {"temperature", "field", "speed"}
            self.param.update({name: self.param[name].default for name in dragged})

    def _toolbar(self) -> pn.viewable.Viewable:
        scenes = pmui.MenuButton(label="Scenes", icon="auto_awesome", items=[{"label": t} for t in SCENES], **_BUTTON)
        scenes.on_click(lambda item: self._open_scene(*SCENES[item["label"]]))
        others = [{"label": title} for title in _SECOND_SYSTEMS]
        compare = pmui.MenuButton(label="Compare", icon="compare", items=others, **_BUTTON)
        compare.on_click(lambda item: self.param.update(beside=_SECOND_SYSTEMS[item["label"]]))
        saver = Saver(margin=0, width=0, height=0)
        save = pmui.Button(label="Save as web page", icon="download", **_BUTTON)
        save.on_click(lambda _: self._save(saver))
        styles = {"gap": "6px", "flex-wrap": "wrap", "flex": "none"}
        return pn.Row(scenes, compare, save, saver, margin=0, sizing_mode="stretch_width", styles=styles)

    def _open_scene(self, text: str, changes: dict[str, Any]) -> None:
        caps = current_caps()

        def make() -> Problem:
            caps.check_problem(problem := problem_from_text(text))
            return problem

        def show(problem: Problem | None) -> None:
            if problem is not None:
                self._scale = None
                self.store.open(problem)
                self.param.update(Settings().settings() | {"beside": ""} | changes)
                self._set_by_hand |= set(changes)
                self.restart()

        self.store.load("Setting the scene…", make, show)

    def _save(self, saver: Saver) -> None:
        settings = values_of(self)

        def write() -> bytes:
            first, *second = self._sources()
            return playground_html(first, beside=second[0] if second else None, **settings).encode()

        in_background(write, lambda page: saver.save("playground.html", page), self.store.fail)
