"""A sweep's plots or its table, under the choices of what they show."""

from functools import partial
from typing import Any

import panel_material_ui as pmui

from spinscape_app.plots.chart import LOOKS
from spinscape_app.plots.comparison import Comparison
from spinscape_app.plots.legend import legend_html
from spinscape_app.session.background import call_now
from spinscape_app.ui import components, forms
from spinscape_app.views.benchmark.figure import ChartCard
from spinscape_app.views.benchmark.sheet import TABLE, Sheet, rows_of

_WELCOME = (
    "Press Run sweep to compare solvers as problems grow: how close they come, how long they take, and which "
    "instances are hard. Or choose one of the paper's six benchmarks, and overlay a CSV of published figures."
)
_CHARTS = (
    {"gap": "Gap against size", "success": "Success against size"},
    {"runtime": "Runtime against size", "solution": "Time to solution"},
    {"gap by option": "Gap against an option", "success by option": "Success against an option"},
)
_TERMS = {"time": "Time", "within_percent": "Solved at", "scale": "Energy scale"}
_LOWEST_ROW = 340
_WIDE, _NARROW = {"flex": "2 1 0", "min-width": "150px"}, {"flex": "1 1 0", "min-width": "100px"}


class Board:
    """Its controls set the parameters of `view`, and show their values when a sheet is drawn."""

    def __init__(self, view: Any) -> None:
        self._view, self._store, self._drawing = view, view.store, False
        self._sweep = forms.select("Sweep", styles=_WIDE)
        self._sweep.param.watch(self._choose_sweep, "value")
        small = {"size": "small", "margin": 0, "width": 92, "align": "center", "variant": "text"}
        self._delete = pmui.MenuButton(label="Delete", items=[{"label": "Delete this sweep for good"}], **small)
        self._delete.on_click(lambda _: self._store.delete_sweep(self._store.sweep))
        self._controls = {
            "case": forms.select("Show", options=[TABLE], styles=_WIDE),
            "beside": forms.several("Beside it", max_items=len(LOOKS) - 1, styles=_WIDE, visual_size="small"),
            "left_out": forms.several("Leave out", styles=_WIDE, visual_size="small"),
            **{
                name: forms.select(label, options=dict(view.param[name].names), styles=_NARROW)
                for name, label in _TERMS.items()
            },
        }
        for name, control in self._controls.items():
            control.param.watch(partial(self._choose, name), "value")
        case, beside, left_out, *terms = self._controls.values()
        lines = (self._sweep, self._delete, *terms), (case, beside, left_out)
        self._choices = forms.stack(
            *(forms.line(*line, styles={"flex-wrap": "wrap"}) for line in lines), margin=(6, 0, 0, 0)
        )
        self._legend = components.html()
        self._notice = components.html(components.notice(_WELCOME), sizing_mode="stretch_both")
        self._cards = {key: ChartCard(name) for row in _CHARTS for key, name in row.items()}
        tall = {"min-height": f"{_LOWEST_ROW}px"}
        self._rows = [components.row(*(self._cards[key].panel for key in row), styles=tall) for row in _CHARTS]
        self._plots = components.column(*self._rows, styles={"overflow": "hidden auto"})
        self._table = components.table(rows_of(Comparison(None)), layout="fit_data", selectable=False, sortable=False)
        self._listing = components.card(None, self._table)
        self.layout = components.column(
            self._choices, self._legend, self._plots, self._listing, self._notice, styles={"gap": "8px"}
        )

    def draw(self, sheet: Sheet | str, running: bool) -> None:
        """A sheet, or why there is none. Whatever goes wrong, the controls stay and no earlier picture does."""
        self._drawing = True
        try:
            self._offer_sweeps(running)
            if isinstance(sheet, str):
                self._fail(sheet)
            else:
                call_now(lambda: sheet, self._fill, self._fail)
        finally:
            self._drawing = False

    def _offer_sweeps(self, running: bool) -> None:
        sweeps, shown = self._store.sweeps, self._store.sweep
        self._sweep.visible = self._delete.visible = shown is not None
        self._delete.disabled = running
        if shown is not None:
            self._sweep.param.update(options={sweep.label: sweep.number for sweep in sweeps}, value=shown.number)

    def _fill(self, sheet: Sheet) -> None:
        if not sheet.pages:
            self._choices.visible = bool(self._store.sweeps)
            self._say(_WELCOME)
            return
        self._offer(sheet)
        self._legend.object = legend_html(sheet.keys) + "".join(map(components.caption, sheet.notes))
        if sheet.table is not None:
            self._table.value = sheet.table
        for row, keys in zip(self._rows, _CHARTS, strict=True):
            row.visible = any(key in sheet.charts for key in keys)
            for key in keys:
                self._cards[key].show(sheet.charts.get(key))
        self._plots.visible, self._listing.visible = bool(sheet.charts), sheet.table is not None
        self._choices.visible, self._legend.visible, self._notice.visible = True, True, False

    def _offer(self, sheet: Sheet) -> None:
        controls, comparison, (case, *beside) = self._controls, sheet.comparison, sheet.shown
        others = [page for page in sheet.pages if page not in (case, TABLE)]
        controls["case"].param.update(options=sheet.pages, value=case)
        controls["beside"].param.update(options=others, value=beside, disabled=case == TABLE or not others)
        controls["left_out"].param.update(
            options=comparison.solvers, value=comparison.left_out, disabled=len(comparison.solvers) < 2
        )
        for name in _TERMS:
            controls[name].value = getattr(self._view, name)
        controls["scale"].disabled = comparison.overlay is not None

    def _fail(self, cause: str) -> None:
        self._say(f"{components.FAILED} {cause}")

    def _say(self, text: str) -> None:
        self._notice.param.update(object=components.notice(text), visible=True)
        self._plots.visible = self._listing.visible = self._legend.visible = False

    def _choose(self, name: str, event: Any) -> None:
        if not self._drawing:
            setattr(self._view, name, event.new)

    def _choose_sweep(self, event: Any) -> None:
        if not self._drawing:
            self._store.sweep = next((one for one in self._store.sweeps if one.number == event.new), self._store.sweep)
