"""A card with one of a sweep's charts, which is drawn once and then updated in place."""

from typing import Any

import panel as pn

from spinscape_app.plots.benchmark import Captioned
from spinscape_app.plots.chart import Chart
from spinscape_app.session.caps import is_served
from spinscape_app.ui import components
from spinscape_app.views.plot_download import download_menu


class ChartCard:
    def __init__(self, name: str) -> None:
        self._pane, self._heading, self._caption = components.plot_pane(), components.html(), components.html()
        self._heading.margin = (0, 22, 0, 0)
        self._chart: Chart | None = None
        self._rendered: list[Any] = []
        menu = download_menu(
            lambda: self._chart and self._chart.plot(), lambda: self._chart.title if self._chart else name
        )
        self.panel = components.card(None, self._heading, self._pane, self._caption, menu)

    def show(self, captioned: Captioned | None) -> None:
        # The card is hidden and never the pane: Panel would pass that on to Bokeh with its `design`, and raise.
        self.panel.visible = captioned is not None
        self._chart, note = captioned or (None, "")
        if self._chart is None:
            return
        self._heading.object, self._caption.object = components.heading(self._chart.title), components.caption(note)
        if self._pane.object is None:
            self._pane.object = self._chart.plot(self._adopt, legend=False)
            return
        for figure in self._rendered:
            self._chart.write_into(figure)
        if not is_served():
            pn.io.push_notebook(self._pane)

    def _adopt(self, plot: Any, _: Any) -> None:
        """The pane is rendered afresh, from its first chart, for each cell and each return to the tab."""
        if self._chart is not None:
            self._chart.write_into(plot.state)
        self._rendered = [*(figure for figure in self._rendered if figure.document is not None), plot.state]
