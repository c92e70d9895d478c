"""What the plots of an analysis share: exact ones are green, sampled ones blue, and each is titled as what it is."""

from collections.abc import Callable
from typing import Any, TypeVar

import holoviews as hv
import numpy as np
from bokeh.models import BasicTicker

from spinscape import InputError
from spinscape.analysis import Analysis, BarrierPath, BarrierTree
from spinscape_app.plots import theme
from spinscape_app.ui import palette

Table = TypeVar("Table", bound=Analysis)

ENERGY = hv.Dimension("energy", label="Energy")
ENERGY_TIP = ("Energy", "@energy{0.[000000]}")
ENDS = ["x0", "y0", "x1", "y1"]
_BINS = 40


def analysed(source: Any, kind: type[Table], analyse: Callable[..., Table], **options: Any) -> Table:
    """An analysis of this kind as it is, or else that of a Problem or a Result."""
    if not isinstance(source, kind):
        return analyse(source, **options)
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{given[0]} applies to a Problem or a Result, not to a finished {kind.__name__}.")
    return source


def standing(analysis: Analysis) -> str:
    """One word for how far an analysis can be trusted."""
    return "Exact" if analysis.exact else "Estimate" if isinstance(analysis, BarrierTree | BarrierPath) else "Sampled"


def colour_of(analysis: Analysis) -> str:
    return palette.REFERENCE if analysis.exact else palette.BEST


def finished(layers: list[Any], analysis: Analysis, **options: Any) -> hv.Overlay:
    options.setdefault("title", standing(analysis))
    return theme.styled(hv.Overlay(layers), show_legend=False, **options)


def rings(points: Any, axes: list[Any]) -> hv.Points:
    """Marks around what the user has chosen."""
    return hv.Points(points, axes, [], label="chosen").opts(
        size=18, fill_color=None, line_color=palette.CHANGED, line_width=2.5
    )


def whole_ticks() -> BasicTicker:
    """For an axis that counts."""
    return BasicTicker(min_interval=1, num_minor_ticks=0)


def padded(values: Any, below: float = 0.07, above: float = 0.07) -> tuple[float, float]:
    """Axis limits around the values, with room even if they are all the same."""
    low, high = float(np.min(values)), float(np.max(values))
    span = high - low if high - low > 1e-12 * abs(low) else 4 * max(1.0, 1e-3 * abs(low))
    return low - below * span, high + above * span


def bin_edges(values: np.ndarray) -> np.ndarray:
    """Edges for a histogram. Where the values lie on a grid so do the bins, or some would hold more levels."""
    levels = np.unique(values)
    low, span = levels[0], levels[-1] - levels[0]
    if span <= 1e-12 * abs(low):
        return low + np.array([-0.05, 0.05]) * max(1.0, 1e-3 * abs(low))
    gaps = np.diff(levels)
    gaps = gaps[gaps > 1e-9 * span]
    step = gaps.min()
    if not np.allclose(gaps / step, np.round(gaps / step), rtol=0, atol=1e-3):
        step = span / 1000
    # A few levels get thin bars of their own; many share a bin, the same number in each.
    per_bin = span / step / _BINS
    step /= np.ceil(0.25 / per_bin)
    width = step * np.ceil(per_bin)
    start = low - step / 2
    return start + width * np.arange((levels[-1] - start) // width + 2)


def around_bins(edges: np.ndarray, also: float | None = None) -> tuple[float, float]:
    """Axis limits for a histogram and one more value, wide enough that a lone bar does not fill the plot."""
    shown = edges if also is None else np.append(edges, also)
    margin = 0.04 if np.ptp(shown) > 2 * (edges[1] - edges[0]) else 10
    return padded(shown, margin, margin)


def bars(edges: np.ndarray, heights: np.ndarray, across: hv.Dimension, up: str, colour: str) -> hv.Histogram:
    """A histogram through which another can be seen."""
    histogram = hv.Histogram((edges, heights), kdims=[across], vdims=[hv.Dimension("height", label=up)])
    return histogram.opts(fill_color=colour, fill_alpha=0.55, line_color=colour, line_alpha=0.6)
