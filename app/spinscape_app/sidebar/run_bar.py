"""Run, Prove it and Stop, what the run is doing, and the banner for messages."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import panel as pn
import panel_material_ui as pmui

from spinscape import InputError
from spinscape_app.session.runner import Runner
from spinscape_app.session.store import Store
from spinscape_app.sidebar.solver import SolverChoice
from spinscape_app.ui import components, forms

_TIGHT = {"padding": "0 4px", "whiteSpace": "nowrap"}


def run_controls(store: Store, runner: Runner, solver: SolverChoice) -> tuple[pn.Row, pn.pane.HTML]:
    """The buttons, and the status beneath them."""
    shared = {"margin": 0, "height": 40, "disable_elevation": True}
    run = pmui.Button(label="Run", icon="play_arrow", color="primary", sizing_mode="stretch_width", **shared)
    prove = pmui.Button(label="Prove it", color="success", variant="outlined", width=84, sx=_TIGHT, **shared)
    stop = pmui.Button(label="Stop", icon="stop", color="error", variant="outlined", width=84, sx=_TIGHT, **shared)
    status = components.html()

    def start(_: Any) -> None:
        try:
            runner.start(solver.method.value, **solver.options())
        except InputError as error:
            store.fail(str(error))

    def start_proof(_: Any) -> None:
        try:
            runner.prove(solver.options().get("time_limit"))
        except InputError as error:
            store.fail(str(error))

    def update(*_: Any) -> None:
        run.disabled, prove.disabled, stop.disabled = runner.running, not runner.can_prove, not runner.running
        busy = runner.running or bool(store.loading)
        fraction = runner.fraction if busy else 0.0
        status.object = components.status(store.loading or runner.status, fraction, f"Device: {solver.device}")

    run.on_click(start)
    prove.on_click(start_proof)
    stop.on_click(lambda _: runner.stop())
    runner.param.watch(update, ["running", "status", "fraction"])
    store.param.watch(update, ["loading", "selected", "runs"])
    solver.param.watch(update, "changed")
    update()
    return forms.line(run, prove, stop), status


def run_bar(store: Store) -> pn.Row:
    """What a view needs of the sidebar when it is alone in a cell."""
    solver = SolverChoice(store)
    buttons, status = run_controls(store, Runner(store), solver)

    def drop_help(*_: Any) -> None:
        solver.method.helper_text = solver.seconds.helper_text = ""

    solver.param.watch(drop_help, "changed")
    drop_help()
    buttons.param.update(sizing_mode="fixed", width=276, height=40)
    return forms.line(solver.method, solver.seconds, buttons, status, margin=(8, 0, 0, 0))


def banner(store: Store) -> pn.Column:
    """The store's message and what is not kept, until dismissed or outdated; and any doubt about the problem."""
    holder = forms.stack(styles={"gap": "6px"})
    message, unkept, doubts = _Alert(closeable=True), _Alert(closeable=True), _Alert()
    readings = forms.line(styles={"flex-wrap": "wrap", "gap": "6px"})

    def offer_readings(*_: Any) -> None:
        shape = {"variant": "outlined", "color": "warning", "size": "small", "margin": 0}
        readings[:] = [pmui.Button(label=label, on_click=read, **shape) for label, read in store.readings.items()]

    def update(*_: Any) -> None:
        sentences = None if store.problem is None else store.problem.origin.get("doubts")
        doubt = " ".join(map(str, sentences)) if isinstance(sentences, list | tuple) else ""
        shown = [
            *message.saying(getattr(store.message, "text", ""), getattr(store.message, "severity", "info")),
            *unkept.saying(store.unkept, "warning"),
            *doubts.saying(doubt and f"This may not be the problem that was meant. {doubt}", "warning"),
            *[readings] * bool(doubt and store.readings),
        ]
        holder.param.update(objects=shown, visible=bool(shown))

    store.param.watch(offer_readings, "readings")
    store.param.watch(update, ["message", "unkept", "problem", "readings"])
    message.dismissed = lambda: store.param.update(message=None)
    unkept.dismissed = lambda: store.param.update(unkept="")
    offer_readings()
    update()
    return holder


class _Alert:
    """Made when it first has something to say."""

    def __init__(self, closeable: bool = False) -> None:
        self.dismissed: Callable[[], Any] = lambda: None
        self._closeable = closeable

    @cached_property
    def _pane(self) -> pmui.Alert:
        sx = {"& .MuiAlertTitle-root": {"fontSize": "14px", "margin": "1px 0 8px", "overflowWrap": "anywhere"}}
        alert = pmui.Alert(closeable=self._closeable, sizing_mode="stretch_width", margin=0, sx=sx)
        alert.param.watch(lambda event: event.new and self.dismissed(), "closed")
        return alert

    def saying(self, text: str, severity: str) -> list[pmui.Alert]:
        if not text:
            return []
        # As a title the message is plain text, where the body would be HTML.
        self._pane.param.update(title=text, severity=severity, closed=False)
        return [self._pane]
