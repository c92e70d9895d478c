"""The Benchmark view: a sweep over sizes and solvers, with plots that fill in as it runs."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from spinscape import InputError, bench
from spinscape.formats import Limits
from spinscape_app.plots.comparison import Comparison
from spinscape_app.plots.report import benchmark_report
from spinscape_app.session.background import in_background
from spinscape_app.session.caps import current_caps
from spinscape_app.sidebar.upload import FileButton
from spinscape_app.ui import components, forms
from spinscape_app.ui.browser import Saver
from spinscape_app.views.base import View
from spinscape_app.views.benchmark.board import Board
from spinscape_app.views.benchmark.form import SweepForm
from spinscape_app.views.benchmark.job import SweepJob

_DOWNLOADS = {"Report (.html)": "benchmark.html", "Summary (.csv)": "benchmark.csv", "Every run (.csv)": "runs.csv"}
# In GiB. It admits some tens of thousands of rows, which is more than a plot can show.
_OVERLAY_MEMORY = 0.05


class BenchmarkView(View):
    """Runs a sweep and plots it. In a notebook, `source` may be the Results of a sweep or an Overlay."""

    title, rank = "Benchmark", 50
    watches = ()

    overlay = param.ClassSelector(class_=bench.Overlay, doc="Figures from elsewhere, drawn beside the sweep's.")

    def __init__(self, source: Any = None, **params: Any) -> None:
        self.sweep_results = source if isinstance(source, bench.Results) else None
        """The latest sweep's, for the next cell."""
        if isinstance(source, bench.Overlay):
            params["overlay"] = source
        super().__init__(None if isinstance(source, bench.Results | bench.Overlay) else source, **params)
        self._job = SweepJob(self._arrived)
        self._started_from: list[Any] | None = None

    def build(self) -> pn.viewable.Viewable:
        self._form, self._board, self._saver = SweepForm(self.store), Board(self.refresh), Saver(margin=0, width=0)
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

    def compute(self) -> Comparison:
        scale = None if self.overlay else self._board.scale
        return Comparison(self.sweep_results, self.overlay, scale, self._board.within_percent)

    def draw(self, comparison: Comparison) -> None:
        self._board.draw(comparison)
        self._download.disabled = not (self.sweep_results and self.sweep_results.records)
        self._upload.visible, self._remove.visible = self.overlay is None, self.overlay is not None

    def _start(self, _: Any) -> None:
        if self._job.running:
            return
        try:
            sweep = self._form.sweep()
        except InputError as error:
            self.store.fail(str(error))
            return
        # The same sweep carries on after a stop. Any other, or a finished one, begins afresh.
        resume, self._started_from = self._form.state == self._started_from, self._form.state
        self.store.message = None
        self._job.start(sweep, resume)

    def _arrived(self, results: bench.Results) -> None:
        # The last sweep stays until this one has something to show.
        if results.records:
            self.sweep_results = results
        if self._job.running and self.on_show:
            # Not through `refresh`, whose spinner would cover the Stop button every second.
            in_background(self.compute, self._draw_live, lambda _: self._job.drawn.set())
        else:
            self.refresh()
            self._job.drawn.set()

    def _draw_live(self, comparison: Comparison) -> None:
        if self._job.running and comparison.results is self.sweep_results:
            with pn.io.hold():
                self.draw(comparison)
        self._job.drawn.set()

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
        terms: dict[str, Any] = {
            "scale": overlay.scale if overlay else self._board.scale,
            "within_percent": self._board.within_percent,
        }

        def write() -> bytes:
            if name.endswith(".html"):
                return benchmark_report(results, overlay=overlay, **terms).encode(errors="replace")
            return results.to_csv(cells=name == "runs.csv", **terms)

        in_background(write, lambda data: self._saver.save(name, data), self.store.fail)
