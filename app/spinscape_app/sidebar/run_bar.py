"""Run and Stop, what the run is doing, and the banner for messages."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from spinscape import InputError
from spinscape_app.session.runner import Runner
from spinscape_app.session.store import Store
from spinscape_app.sidebar.solver import SolverChoice
from spinscape_app.ui import components, forms


def run_controls(store: Store, runner: Runner, solver: SolverChoice) -> tuple[pn.Row, pn.pane.HTML]:
    """The two buttons, and the status beneath them."""
    shared = {"margin": 0, "height": 40, "disable_elevation": True}
    run = pmui.Button(label="Run", icon="play_arrow", color="primary", sizing_mode="stretch_width", **shared)
    stop = pmui.Button(label="Stop", icon="stop", color="error", variant="outlined", width=96, **shared)
    status = components.html()

    def start(_: Any) -> None:
        try:
            runner.start(solver.method.value, **solver.options())
        except InputError as error:
            store.fail(str(error))

    def update(*_: Any) -> None:
        run.disabled, stop.disabled = runner.running, not runner.running
        busy = runner.running or bool(store.loading)
        fraction = runner.fraction if busy else 0.0
        status.object = components.status(store.loading or runner.status, fraction, f"Device: {solver.device}")

    run.on_click(start)
    stop.on_click(lambda _: runner.stop())
    runner.param.watch(update, ["running", "status", "fraction"])
    store.param.watch(update, "loading")
    solver.param.watch(update, "changed")
    update()
    return forms.line(run, stop), status


def run_bar(store: Store) -> pn.Row:
    """What a view needs of the sidebar when it is alone in a cell."""
    solver = SolverChoice()
    buttons, status = run_controls(store, Runner(store), solver)

    def drop_help(*_: Any) -> None:
        solver.method.helper_text = solver.seconds.helper_text = ""

    solver.param.watch(drop_help, "changed")
    drop_help()
    buttons.param.update(sizing_mode="fixed", width=220, height=40)
    return forms.line(solver.method, solver.seconds, buttons, status, margin=(8, 0, 0, 0))


def banner(store: Store) -> pn.Column:
    """The store's message, until it is dismissed or outdated."""
    # As a title the message is plain text, where the body would be HTML.
    sx = {"& .MuiAlertTitle-root": {"fontSize": "14px", "margin": "1px 0 8px", "overflowWrap": "anywhere"}}
    alert = pmui.Alert(closeable=True, sizing_mode="stretch_width", margin=0, sx=sx)

    holder = forms.stack()

    def update(*_: Any) -> None:
        if message := store.message:
            alert.param.update(title=message.text, severity=message.severity, closed=False)
        holder.param.update(objects=[alert] if message else [], visible=message is not None)

    def dismiss(event: Any) -> None:
        if event.new:
            store.message = None

    store.param.watch(update, "message")
    alert.param.watch(dismiss, "closed")
    update()
    return holder
