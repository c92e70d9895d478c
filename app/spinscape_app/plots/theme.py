"""Colours that keep their meaning in every view, and the options that every plot shares.

The hues follow Okabe and Ito's palette for colour-blind readers. Each reads on a light and on a dark page, and the
page recolours axes, legends and backgrounds by itself, so no plot is redrawn when the theme changes.
"""

import inspect
import weakref
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh

UP = "#e69f00"
"""Spin +1, or bit 1."""
DOWN = "#2b83c6"
"""Spin -1, or bit 0."""
FRUSTRATED = "#d8432e"
"""A frustrated bond, a broken chain or constraint, a barrier."""
CHANGED = "#c957a0"
"""Sites that differ from another state; the user's selection."""
BEST = "#2b83c6"
"""The best energy found, and the main series of any plot."""
REFERENCE = "#009e73"
"""What is proven or planted: the optimum, a bound, an exact curve."""
NEUTRAL = "#8a93a0"
"""Context: satisfied bonds, idle qubits, annotations."""
CATEGORIES = ("#2b83c6", "#e69f00", "#c957a0", "#56b4e9", "#d55e00", "#8a7fd6", "#b5a800", "#8a93a0")
"""Runs, and other things that only need telling apart."""
ENERGY_SCALE = "viridis"
"""The colour map for energies, lowest darkest."""

# Bokeh's own is white in either theme.
_TOOLBAR_STYLE = ":host(.bk-inner) { background-color: var(--mui-palette-background-paper, white); }"


def run_colour(index: int) -> str:
    return CATEGORIES[index % len(CATEGORIES)]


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
