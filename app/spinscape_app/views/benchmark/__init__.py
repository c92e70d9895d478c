"""The Benchmark view: a sweep over sizes and solvers, with plots that fill in as it runs."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from spinscape import InputError, bench
from spinscape.formats import Limits
from spinscape_app.plots.benchmark import TIMES
from spinscape_app.plots.comparison import Comparison
from spinscape_app.plots.report import benchmark_report
from spinscape_app.session.background import call_now, in_background
from spinscape_app.session.caps import current_caps
from spinscape_app.session.store import SavedSweep
from spinscape_app.sidebar.upload import FileButton
from spinscape_app.ui import components, forms
from spinscape_app.ui.browser import Saver
from spinscape_app.views.base import View
from spinscape_app.views.benchmark.board import Board
from spinscape_app.views.benchmark.form import SweepForm
from spinscape_app.views.benchmark.job import SweepJob, progress_of
from spinscape_app.views.benchmark.sheet import Sheet, sheet_of

_DOWNLOADS = {"Report (.html)": "benchmark.html", "Summary (.csv)": "benchmark.csv", "Every run (.csv)": "runs.csv"}
# In GiB. It admits some tens of thousands of rows, which is more than a plot can show.
_OVERLAY_MEMORY = 0.05
_GOALS = {"Gap 0": 0.0, "≤ 0.01%": 0.01, "≤ 0.1%": 0.1, "≤ 1%": 1.0, "≤ 5%": 5.0}


class BenchmarkView(View):
    """Runs sweeps, keeps them, and plots the one on show.

    Args:
        source: The Results of a sweep or an Overlay, to begin with.
        **params: The parameters below, such as `case="tile p2=0.8", beside=["tile p2=0.2"]`.

    Example:
        >>> from spinscape import bench
        >>> results = bench.run(bench.Sweep(bench.cases("tile", [4, 6]), bench.Solver("sa", num_sweeps=5), repeats=1))
        >>> BenchmarkView(results, time="wall").sweep_results is results
        True
    """

    title, rank = "Benchmark", 50
    watches = ("sweeps", "sweep")

    overlay = param.ClassSelector(class_=bench.Overlay, doc="Figures from elsewhere, drawn beside the sweep's.")
    case = param.String("", doc='The family with its options that is on show, as "tile p2=0.8", or "Table".')
    beside = param.List(item_type=str, doc="More cases, for the same plots.")
    left_out = param.List(item_type=str, doc="The labels of solvers that are not drawn.")
    time = param.Selector(objects={name.capitalize(): name for name in TIMES}, doc="Which time the runtime plot shows.")
    within_percent = param.Selector(objects=_GOALS, doc="The gap up to which a run has succeeded.")
    scale = param.Selector(objects={"Default": "", "Own": "own", "Paper's": "paper"}, doc="The gaps' energy scale.")

    def __init__(self, source: Any = None, **params: Any) -> None:
        if isinstance(source, bench.Overlay):
            params["overlay"] = source
        self._job, self._frames_asked = SweepJob(self._arrived), 0
        super().__init__(None if isinstance(source, bench.Results | bench.Overlay) else source, **params)
        self._job_sweep: SavedSweep | None = None
        self._form_sweep: SavedSweep | None = None
        if isinstance(source, bench.Results):
            self.sweep_results = source

    @property
    def sweep_results(self) -> bench.Results | None:
        """Those of the sweep on show, for the next cell. Setting it adds a sweep."""
        return self.store.sweep and self.store.sweep.results

    @sweep_results.setter
    def sweep_results(self, results: bench.Results | None) -> None:
        self.store.sweep = results and self.store.add_sweep(results)

    def build(self) -> pn.viewable.Viewable:
        self._form, self._board, self._saver = SweepForm(self.store), Board(self), Saver(margin=0, width=0)
        shape = {"margin": 0, "height": 34, "size": "small", "disable_elevation": True}
        wide = shape | {"sizing_mode": "stretch_width"}
        self._run = pmui.Button(label="Run sweep", color="primary", on_click=self._start, **wide)
        self._stop = pmui.Button(label="Stop sweep", color="error", variant="outlined", **wide)
        self._stop.on_click(lambda _: self._job.stop())
        self._status = components.html()
        files = [{"label": label} for label in _DOWNLOADS]
        self._download = pmui.MenuButton(label="Export", items=files, variant="outlined", **wide)
        self._download.on_click(self._export)
        named = {"label": "Overlay", "uploaded_label": "Overlay", "variant": "outlined"}
        self._upload = FileButton(self._receive, self.store.fail, **named | wide)
        self._remove = pmui.Button(label="No overlay", variant="outlined", **wide)
        self._remove.on_click(lambda _: self.param.update(overlay=None))
        self._job.param.watch(self._show_status, ["running", "status", "fraction"])
        self._show_status()
        scrolling = {"overflow": "hidden auto", "padding-top": "6px"}
        controls = components.card(
            None,
            components.column(self._form.layout, styles=scrolling),
            forms.line(self._run, self._stop),
            self._status,
            forms.line(self._upload, self._remove, self._download),
            self._saver,
            width=264,
            sizing_mode="stretch_height",
        )
        return components.row(controls, self._board.layout)

    def missing(self) -> str | None:
        return None

    def refresh(self, *_: Any) -> None:
        if not (self._job.running and self.on_show):
            super().refresh()
            self._job.drawn.set()
            return
        # Without the usual spinner, which would cover the Stop button every second.
        asked = self._frames_asked = self._frames_asked + 1

        def draw_if_latest(sheet: Sheet | str) -> None:
            if self._job.running and asked == self._frames_asked:
                with pn.io.hold():
                    self.draw(sheet)
            self._job.drawn.set()

        in_background(self.compute, draw_if_latest, draw_if_latest)

    def compute(self) -> Sheet | str:
        """A failure is passed on as its message, for the board: the form and the choices have to stay."""
        outcome: list[Sheet | str] = []
        call_now(self._sheet, outcome.append, outcome.append)
        return outcome[0]

    def draw(self, comparison: Sheet | str) -> None:
        self._board.draw(comparison, self._job.running)
        if (shown := self.store.sweep) is not self._form_sweep:
            self._form_sweep = shown
            self._form.restore(shown.settings if shown else {})
            if not self._job.running:
                self._job.param.update(progress_of(shown.results) if shown else {"status": "", "fraction": 0.0})
        self._download.disabled = not (self.sweep_results and self.sweep_results.records)
        self._upload.visible, self._remove.visible = self.overlay is None, self.overlay is not None

    def _sheet(self) -> Sheet:
        comparison = Comparison(self.sweep_results, self.overlay, left_out=self.left_out, **self._terms)
        return sheet_of(comparison, self.case, self.beside, self.time)

    @property
    def _terms(self) -> dict[str, Any]:
        scale = self.overlay.scale if self.overlay else self.scale or None
        return {"scale": scale, "within_percent": self.within_percent}

    def _start(self, _: Any) -> None:
        if self._job.running:
            return
        try:
            sweep = self._form.sweep()
        except InputError as error:
            self.store.fail(str(error))
            return
        # The sweep on show carries on if it was stopped and the form is as it was. Any other is kept beside it.
        shown, self._job_name, self._job_settings = self.store.sweep, self._form.name(sweep), self._form.settings
        resumes = shown is not None and shown.results.num_pending and shown.settings == self._job_settings
        self._job_sweep, self.store.message = shown if resumes else None, None
        self._job.start(sweep, self._job_sweep and self._job_sweep.results)

    def _arrived(self, results: bench.Results) -> None:
        if self._job_sweep is not None and self._job_sweep in self.store.sweeps:
            self.store.update_sweep(self._job_sweep, results)
        elif results.records:
            # In one batch, so that the view is drawn when it knows the new sweep for the form's own.
            with param.parameterized.batch_call_watchers(self.store):
                self._job_sweep = self._form_sweep = self.store.add_sweep(results, self._job_name, self._job_settings)
        else:
            self.refresh()

    def _show_status(self, *_: Any) -> None:
        job = self._job
        self._run.disabled, self._stop.disabled = job.running, not job.running
        hint = "Run sweep carries on from here." if job.status.startswith("Stopped") else ""
        self._status.object = components.status(job.status or "No sweep yet", job.fraction, hint)

    def _receive(self, name: str, data: bytes) -> None:
        def show(overlay: bench.Overlay) -> None:
            self.overlay, self.store.message = overlay, None

        limits = Limits(max_memory=min(_OVERLAY_MEMORY, current_caps().max_session_memory))
        in_background(lambda: bench.load_overlay(data, name=name, limits=limits), show, self.store.fail)

    def _export(self, item: dict[str, str]) -> None:
        name, results, overlay = _DOWNLOADS[item["label"]], self.sweep_results, self.overlay
        if results is None:
            return
        terms = self._terms

        def write() -> bytes:
            if name.endswith(".html"):
                return benchmark_report(results, overlay=overlay, **terms).encode(errors="replace")
            return results.to_csv(cells=name == "runs.csv", **terms)

        in_background(write, lambda data: self._saver.save(name, data), self.store.fail)
