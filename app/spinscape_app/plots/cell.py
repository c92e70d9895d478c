"""What a plot needs to stand alone in a notebook cell."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import holoviews as hv
import panel as pn

PLOT_HEIGHT = 360


def for_cells(draw: Callable[..., hv.Overlay]) -> Callable[..., hv.Overlay]:
    """In a notebook, the same function with plots that show with no set-up. Elsewhere, the function as it is."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return draw

    from spinscape_app.ui.notebook import load_extension

    @wraps(draw)
    def draw_in_cell(*args: Any, **kwargs: Any) -> hv.Overlay:
        load_extension()
        # `hv.extension` would do this too, but it sends all the scripts again.
        if not hv.extension._loaded:
            hv.Store.set_display_hook("html+js", hv.core.Dimensioned, _display)
        # A plot fills its pane, and a cell has no height to fill.
        return draw(*args, **kwargs).opts(height=PLOT_HEIGHT, backend="bokeh")

    return draw_in_cell


def _display(plot: hv.core.Dimensioned) -> Any:
    return pn.panel(plot)._repr_mimebundle_()
