"""What every view is: a tab of the dashboard that also works alone in a notebook cell."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, ClassVar

import panel as pn
import panel_material_ui as pmui

from spinscape_app.session.background import STUDIES, WorkQueue, call_now, in_background
from spinscape_app.session.recipes import title_of
from spinscape_app.sidebar.run_bar import banner, run_bar
from spinscape_app.ui import components
from spinscape_app.views.widget import CELL_HEIGHT, Widget

_QUEUED = "Waiting for the server, which is busy with other people's work…"
_REFUSAL = (
    "The {} view works on free bits or spins, so it cannot honour this problem's constraints or integers. "
    "to_penalty() makes another problem, over bits, in which breaking a constraint costs energy."
)


class View(Widget):
    """A subclass lays itself out in `build`, does its slow work in `compute` and fills its panes in `draw`.

    It is refreshed when one of its own parameters changes, or one of the store's that it `watches`; but only while it
    is on show, and with one computation at a time. In the dashboard at 1280x720 it has about 950 by 640 pixels.

    Where an update fails, a message takes the place of the whole picture. So that this holds for a callback that
    changes the picture without a refresh, pass it through `guarded`.
    """

    title: ClassVar[str]
    rank: ClassVar[int]
    """Position among the tabs: Solve 10, Spectrum 20, Landscape 30, Dynamics 40, Embedding 60, Runs 90."""
    watches: ClassVar[tuple[str, ...]] = ("problem", "selected")
    always_runs: ClassVar[bool] = False
    """Alone, it has Run and Stop even if it was given a result. Other views have them only for a bare problem."""
    queue: ClassVar[WorkQueue] = STUDIES
    """Where `compute` waits its turn."""
    honours_constraints: ClassVar[bool] = True
    """A view that would ignore them is not drawn for a constrained problem. It offers penalties instead."""
    toolbar: pn.viewable.Viewable | None = None
    """Controls that `build` may set. They stand above the view and stay when it fails, to choose something else."""

    def __init__(self, source: Any = None, **params: Any) -> None:
        super().__init__(source, **params)
        shared = self.store is getattr(source, "store", source)
        bare = self.store.problem is not None and not self.store.runs and not shared
        self._can_run = self.always_runs or (bare and "selected" in self.watches)
        self._on_show = self._computing = self._broken = self._filling = False
        self._stale = True
        self.store.param.watch(self.refresh, list(self.watches))
        if own := [name for name in self.param if name != "name"]:
            self.param.watch(self.refresh, own)

    def build(self) -> pn.viewable.Viewable:
        """Make the panes and widgets, once, in a layout that stretches both ways."""
        raise NotImplementedError

    def missing(self) -> str | None:
        """What the user should do next, if there is nothing to show."""
        return "Choose or upload a problem to see it here." if self.store.problem is None else None

    def refuses(self) -> bool:
        """Whether it would have to ignore the constraints or integers of the problem on show."""
        return not self.honours_constraints and self.store.problem is not None and self.store.problem.is_constrained

    def compute(self) -> Any:
        """The slow part, on a thread: return arrays and tables, and touch no pane, widget or HoloViews object.

        An InputError's message takes the view's place. If anything changes meanwhile, the outcome is dropped.
        """
        return None

    def draw(self, computed: Any) -> None:
        """Update the panes in place, on the event loop."""
        raise NotImplementedError

    @property
    def on_show(self) -> bool:
        return self._on_show

    @property
    def plot_subject(self) -> str:
        """What the title of a saved plot begins with."""
        return "" if self.store.problem is None else title_of(self.store.problem)

    def on_edit(self, widget: Any, callback: Callable[[Any], Any], name: str = "value") -> None:
        """Pass a widget's new value to a guarded callback, unless the view is `filling` the widget in itself."""
        widget.param.watch(lambda event: None if self._filling else self.guarded(callback)(event.new), name)

    @contextmanager
    def filling(self) -> Iterator[None]:
        self._filling = True
        try:
            yield
        finally:
            self._filling = False

    def refresh(self, *_: Any) -> None:
        """Compute and draw again: now if the view is on show, and otherwise when it next is."""
        self._stale = True
        self._catch_up()

    def guarded(self, callback: Callable[..., Any]) -> Callable[..., None]:
        """The same callback, but one whose failure is shown."""
        return lambda *arguments: call_now(partial(callback, *arguments), lambda _: None, self._break)

    def enter(self, wait: bool = False) -> pn.viewable.Viewable:
        """Put the view on show. With `wait`, it is already drawn when this returns."""
        self._on_show = True
        self._stale |= self._broken
        self._catch_up(wait)
        return self._frame

    def leave(self) -> None:
        self._on_show = False

    def __panel__(self) -> pn.viewable.Viewable:
        return self.alone(sizing_mode="stretch_width", height=CELL_HEIGHT + 60 * self._can_run)

    def alone(self, **layout: Any) -> pn.Column:
        """The view with what it needs of the dashboard around it."""
        return components.column(*self._controls, self.enter(wait=True), **layout)

    @cached_property
    def _controls(self) -> list[pn.viewable.Viewable]:
        return [*([run_bar(self.store)] if self._can_run else []), banner(self.store)]

    @cached_property
    def _frame(self) -> pn.Column:
        return components.column(self._notice)

    @cached_property
    def _notice(self) -> pn.pane.HTML:
        return components.html(components.notice("Working…"), sizing_mode="stretch_both")

    @cached_property
    def _refusal_page(self) -> pn.Column:
        offer = pmui.Button(label="Open it with penalties", variant="outlined", align="center", margin=0)
        offer.on_click(lambda _: self.store.load("Adding penalties…", self.store.problem.to_penalty))
        words = components.html(components.notice(_REFUSAL.format(self.title)))
        return components.column(words, offer, styles={"justify-content": "center"})

    @cached_property
    def _content(self) -> pn.viewable.Viewable:
        return self.build()

    def _catch_up(self, wait: bool = False) -> None:
        if not (self._on_show and self._stale) or self._computing:
            return
        self._stale = self._broken = False
        self.guarded(self._begin)(wait)

    def _begin(self, wait: bool) -> None:
        if self.refuses():
            self._display(self._refusal_page, with_toolbar=False)
            return
        if advice := self.missing():
            self._say(advice)
            return
        self._content  # noqa: B018 (`compute` may read the widgets)
        self._computing = self._frame.loading = True
        if wait:
            call_now(self.compute, self._computed, self._failed)
            return
        if self.queue.is_full:
            self._frame.loading = False
            self._say(_QUEUED, with_toolbar=True)
        in_background(self.compute, self._computed, self._failed, self.queue)

    def _computed(self, computed: Any) -> None:
        if not self._stale:
            with pn.io.hold():
                self.draw(computed)
                self._display(self._content, with_toolbar=True)
        self._finish()

    def _failed(self, message: str) -> None:
        if not self._stale:
            self._break(message)
        self._finish()

    def _break(self, message: str) -> None:
        self._broken = True
        self._say(f"{components.FAILED} {message}", with_toolbar=True)

    def _finish(self) -> None:
        self._computing = self._frame.loading = False
        self._catch_up()

    def _say(self, text: str, with_toolbar: bool = False) -> None:
        self._notice.object = components.notice(text)
        self._display(self._notice, with_toolbar)

    def _display(self, shown: pn.viewable.Viewable, with_toolbar: bool) -> None:
        objects = [self.toolbar, shown] if with_toolbar and self.toolbar is not None else [shown]
        if self._frame.objects != objects:
            self._frame[:] = objects
