"""Solvers' curves on a logarithmic axis, as plain columns: to be drawn afresh, or written into a plot on show."""

import math
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.core.properties import field, value
from bokeh.models import FixedTicker, Legend, LegendItem

from spinscape_app.plots import theme
from spinscape_app.plots.evidence import padded

Columns = dict[str, np.ndarray]

_MOST_TICKS = 6
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LINE_STYLES: tuple[dict[str, Any], ...] = (
    {"line_width": 1.2, "alpha": 0.55},
    {"line_width": 1.3, "line_dash": "dashed"},
    {"line_width": 2},
)


class Chart:
    """Always four layers, whatever the solvers: error bars, the overlay's lines, our lines, and the markers.

    Args:
        points: A Comparison's, with `x`, `y`, the bar's `low` and `high`, and whether `y` is only a lower `bound`.
        zero_row: Draw zeros on a row of their own, below the logarithmic axis.
        linear_x: For an option's values, in place of sizes.
    """

    def __init__(
        self, points: pd.DataFrame, across: str, up: str, *, zero_row: bool = False, linear_x: bool = False
    ) -> None:
        self._labels, self._linear_x = (across, up), linear_x
        x_limits = padded(points["x"]) if linear_x else _log_limits(points["x"].to_numpy())
        drawn = points[(points["y"] > 0) | (points["y"].notna() & zero_row)].sort_values(["place", "x"])
        x, y, low, high = (drawn[name].to_numpy(float) for name in ("x", "y", "low", "high"))
        colours, ours, bound, place = (drawn[name].to_numpy() for name in ("colour", "ours", "bound", "place"))
        ours, bound = ours.astype(bool), bound.astype(bool)
        text = [f"{'at least ' * int(unsure)}{figure:.3g}" for unsure, figure in zip(bound, y, strict=True)]

        # A bar may stretch the axis upwards, but only a little downwards: it often reaches to zero.
        ends = np.concatenate([y, high, np.maximum(low, y / 3)])
        bottom, top = y_limits = _log_limits(ends[(ends > 0) & np.isfinite(ends)])
        y_ticks = _log_ticks(bottom, top)
        if (y <= 0).any():
            step = (top / bottom) ** 0.15
            bottom /= step
            y, y_limits, y_ticks = np.maximum(y, bottom), (bottom / step**0.6, top), {bottom: "0"} | y_ticks
        self._limits, self._ticks = (x_limits, y_limits), (None if linear_x else _log_ticks(*x_limits), y_ticks)

        def segments(chosen: np.ndarray, *ends: np.ndarray) -> Columns:
            names = ("x0", "y0", "x1", "y1", "color")
            return {name: column[chosen] for name, column in zip(names, (*ends, colours), strict=True)}

        joined = ~bound & ~np.roll(bound, -1) & (place == np.append(place[1:], -1))
        steps = x, y, np.roll(x, -1), np.roll(y, -1)
        bars = segments(ours, x, low.clip(bottom, top), x, high.clip(bottom, top))
        self._lines = bars, segments(joined & ~ours, *steps), segments(joined & ours, *steps)
        solid = ours & ~bound
        names = [solver + " (overlay)" * int(not own) for solver, own in zip(drawn["solver"], ours, strict=True)]
        self._markers = {
            "x": x,
            "y": y,
            "color": colours,
            # Each solver's discs are smaller than the last one's, so that equal figures do not hide one another.
            "size": np.where(solid, np.maximum(11 - 2.5 * place, 4), np.where(bound, 10, 7)).astype(float),
            "marker": np.where(bound, "triangle", np.where(ours, "circle", "diamond")).astype(object),
            "fill_alpha": solid.astype(float),
            "name": np.array(names, dtype=object),
            "text": np.array(text, dtype=object),
        }

    def plot(self, *hooks: Any, legend: bool = True) -> hv.Overlay:
        layers = [
            hv.Segments(columns, [*columns][:4], ["color"]).opts(**style)
            for columns, style in zip(self._lines, _LINE_STYLES, strict=True)
        ]
        markers = hv.Points(self._markers, ["x", "y"], [*self._markers][2:])
        tips = [("Solver", "@name"), ("At", "@x{0,0.[000]}"), ("Figure", "@text")]
        layers.append(markers.opts(hover_tooltips=tips, show_legend=False, line_width=1.3))
        # The theme holds bound methods weakly, and nothing but the plot keeps this chart.
        ours = [partial(Chart._style, self), *[partial(Chart._add_legend, self)] * legend]
        axes: dict[str, Any] = {
            "xlim": self._limits[0],
            "ylim": self._limits[1],
            "logx": not self._linear_x,
            "logy": True,
        }
        return theme.styled(hv.Overlay(layers), show_legend=False, hooks=[*ours, *hooks], **axes)

    def write_into(self, figure: Any) -> None:
        """Make another chart's Bokeh figure show this one, for a small part of what HoloViews would take."""
        for renderer, columns in zip(figure.renderers, (*self._lines, self._markers), strict=True):
            renderer.data_source.data = dict(columns)
        self._fit_axes(figure)

    def _style(self, plot: Any, _: Any) -> None:
        """HoloViews would turn a column with one value into a constant, which later data could not change."""
        figure = plot.state
        self.write_into(figure)
        for renderer in figure.renderers:
            renderer.glyph.line_color = field("color")
        looks = {name: field(name) for name in ("size", "marker", "fill_alpha")}
        figure.renderers[-1].glyph.update(fill_color=field("color"), **looks)
        for axis in figure.axis:
            axis.update(axis_label_standoff=2, major_label_standoff=3, major_tick_out=3, minor_tick_out=0)

    def _fit_axes(self, figure: Any) -> None:
        sides = (figure.xaxis[0], figure.xgrid[0], figure.x_range), (figure.yaxis[0], figure.ygrid[0], figure.y_range)
        for (axis, grid, span), label, (start, end), ticks in zip(
            sides, self._labels, self._limits, self._ticks, strict=True
        ):
            span.update(start=start, end=end, reset_start=start, reset_end=end)
            axis.axis_label = label
            if ticks is not None:
                if not isinstance(axis.ticker, FixedTicker):
                    axis.ticker = grid.ticker = FixedTicker()
                axis.ticker.ticks, axis.major_label_overrides = list(ticks), ticks

    def _add_legend(self, plot: Any, _: Any) -> None:
        rows = {name: row for row, name in enumerate(self._markers["name"])}
        items = [LegendItem(label=value(name), renderers=plot.state.renderers[-1:], index=rows[name]) for name in rows]
        plot.state.add_layout(Legend(items=items, border_line_alpha=0, background_fill_alpha=0), "right")


def _log_limits(values: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return 0.1, 10.0
    low, high = (float(np.clip(end, 1e-30, 1e30)) for end in (values.min(), values.max()))
    margin = max((high / low) ** 0.07, math.sqrt(4 * low / high))
    return low / margin, high * margin


def _log_ticks(low: float, high: float) -> dict[float, str]:
    """Round numbers in the range: 1, 2 and 5 of each decade where there is room, and else whole decades."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        ticks = [(digit, power) for power in decades for digit in digits if low <= digit * 10.0**power <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    stride = math.ceil(len(ticks) / _MOST_TICKS) or 1
    return {digit * 10.0**power: _tick(digit, power) for digit, power in ticks[::stride]}


def _tick(digit: int, power: int) -> str:
    if -3 <= power <= 3:
        return f"{digit * 10.0**power:g}"
    return f"{digit}×" * (digit > 1) + "10" + str(power).translate(_SUPERSCRIPTS)
