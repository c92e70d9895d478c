"""The options that every plot shares."""

import inspect
import weakref
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh

from spinscape_app.ui.palette import NEUTRAL

# Bokeh's own is white in either theme.
_TOOLBAR_STYLE = ":host(.bk-inner) { background-color: var(--mui-palette-background-paper, white); }"


def labels(points: Any, names: Any, dot_size: float) -> hv.Labels:
    """Names beside dots."""

    def beside(plot: Any, _: hv.Element) -> None:
        plot.handles["glyph"].update(x_offset=0.4 * dot_size + 1, y_offset=-0.4 * dot_size)

    text = hv.Labels((*points.T, [str(name)[:20] for name in names]), ["x", "y"], "name", label="names")
    style = {"text_align": "left", "text_baseline": "bottom", "text_color": NEUTRAL, "text_font_size": "12px"}
    return text.opts(hooks=[beside], backend="bokeh", **style)


def styled(plot: Any, *, axes: bool = True, **options: Any) -> Any:
    """Finish an element or an overlay: it fills its pane, with a quiet toolbar. `axes=False` suits a picture."""
    shared = {
        "responsive": True,
        "min_height": 120,
        "toolbar": "above",
        "active_tools": ["pan"],
        "show_grid": axes,
        "shared_axes": False,
        "title": "",
        "hooks": [_finish, *map(weak_hook, options.pop("hooks", []))],
    }
    if not axes:
        shared |= {"xaxis": None, "yaxis": None, "show_frame": False}
    return plot.opts(**shared | options, backend="bokeh")


def weak_hook(hook: Any) -> Any:
    """HoloViews keeps a plot's options for as long as the plot lives, so a method of the plot's owner would keep both,
    and the owner's problem, for ever.
    """
    if not inspect.ismethod(hook):
        return hook
    reference = weakref.WeakMethod(hook)
    return lambda plot, element: (method := reference()) and method(plot, element)


def _finish(plot: Any, _: hv.Element) -> None:
    figure = plot.state
    # WebGL is slower than the canvas at these sizes, and very slow on a machine without a graphics card.
    figure.output_backend = "canvas"
    figure.toolbar.update(logo=None, autohide=True, stylesheets=[_TOOLBAR_STYLE])
    figure.outline_line_color = None
    figure.toolbar_inner = True
