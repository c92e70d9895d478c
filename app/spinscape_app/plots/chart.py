"""Solvers' curves as plain columns: to be drawn afresh, or written into a plot on show."""

import math
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.core.properties import field, value
from bokeh.models import FixedTicker, Legend, LegendItem

from spinscape_app.plots import theme
from spinscape_app.plots.description import Description, Key
from spinscape_app.plots.evidence import padded
from spinscape_app.plots.ticks import log_ticks

Columns = dict[str, np.ndarray]

LOOKS = (
    ("circle", "solid"),
    ("square", "dotted"),
    ("diamond", "dashdot"),
    ("inverted_triangle", "dotdash"),
    ("star", "solid"),
    ("plus", "dotted"),
)
"""The marker and line of each series in a plot. Colours are the solvers', and a dashed line is an overlay's."""
DASH_PATTERNS = {"dashed": "7 4", "dotted": "2 4", "dashdot": "9 3 2 3", "dotdash": "2 3 2 3 9 3"}
"""In pixels. Under these names, Bokeh's own dashes and dots are too fine to be told apart."""
INK = "#70777f"
"""For the keys that stand for all solvers."""

# So that shapes of one nominal size look alike in weight.
_MARKER_SCALES = {"square": 0.88, "diamond": 1.3, "star": 1.3}
_STYLE_COLUMNS = ("size", "marker", "fill_alpha", "line_dash")
_PERCENT_TICKS = {float(share): str(share) for share in range(0, 101, 25)}


class Chart:
    """Always four layers, whatever the solvers: error bars, their caps, the lines, and the markers.

    Args:
        points: A Comparison's, with `x`, `y`, the bar's `low` and `high`, and whether `y` is only a lower `bound`.
        zero_row: Draw zeros on a row of their own, below the logarithmic axis.
        linear_x: For an option's values, in place of sizes.
        percent: An axis from 0 to 100, in place of the logarithmic one.
    """

    def __init__(
        self,
        points: pd.DataFrame,
        title: str,
        across: str,
        up: str,
        *,
        zero_row: bool = False,
        linear_x: bool = False,
        percent: bool = False,
    ) -> None:
        self.title, self._labels, self._logarithmic = title, (across, up), (not linear_x, not percent)
        shown = (points["y"] > 0) | (points["y"].notna() & (zero_row or percent))
        drawn = self._drawn = points[shown].sort_values(["look", "place", "x"])
        x, y, low, high = (drawn[name].to_numpy(float) for name in ("x", "y", "low", "high"))
        ours, bound = (drawn[name].to_numpy(bool) for name in ("ours", "bound"))
        colours, place, look = (drawn[name].to_numpy() for name in ("colour", "place", "look"))
        text = [f"{'at least ' * int(unsure)}{figure:.3g}" for unsure, figure in zip(bound, y, strict=True)]

        x_limits = padded(points["x"]) if linear_x else _log_limits(points["x"].to_numpy())
        y_limits, floor, y_ticks = ((-6.0, 106.0), 0.0, _PERCENT_TICKS) if percent else _log_axis(y, low, high, bound)
        self._limits, self._ticks = (x_limits, y_limits), (None if linear_x else log_ticks(*x_limits), y_ticks)
        y, top = np.maximum(y, floor), y_limits[1]
        if bound.any():
            high = np.where(bound, y * (top / floor) ** 0.07, high)

        def segments(chosen: np.ndarray, *ends: np.ndarray, **more: np.ndarray) -> Columns:
            columns = dict(zip(("x0", "y0", "x1", "y1"), ends, strict=True)) | {"color": colours} | more
            return {name: column[chosen] for name, column in columns.items()}

        shapes, dashes = np.array(LOOKS, dtype=object)[look.astype(int)].T
        # Each solver's marks are smaller than the last one's, so that equal figures do not hide one another.
        sizes = np.where(ours, np.maximum(10.5 - 1.7 * place, 4.5), 7).astype(float)
        barred = ours & (high > low)
        # A bar that runs off the axis has no cap there, and a lower bound's ends in an arrowhead.
        ends, arrows = np.r_[low, high], np.r_[np.zeros_like(bound), bound]
        capped = np.r_[barred & ~bound, barred] & (ends >= floor) & (ends <= top)
        caps = {
            "x": np.tile(x, 2),
            "y": ends,
            "color": np.tile(colours, 2),
            "size": np.where(arrows, 5, np.tile(sizes, 2)),
            "marker": np.where(arrows, "triangle", "dash").astype(object),
        }
        same_curve = (place == np.append(place[1:], -1)) & (look == np.roll(look, -1))
        steps = x, y, np.roll(x, -1), np.roll(y, -1)
        names = drawn["name"] + ", " + drawn["series"] if len(set(look)) > 1 else drawn["name"]
        self._columns: tuple[Columns, ...] = (
            segments(barred, x, low.clip(floor, top), x, high.clip(floor, top)),
            {name: column[capped] for name, column in caps.items()},
            segments(same_curve & ~bound & ~np.roll(bound, -1), *steps, line_dash=np.where(ours, dashes, "dashed")),
            {
                "x": x,
                "y": y,
                "color": colours,
                "size": sizes * [_MARKER_SCALES.get(shape, 1) for shape in shapes],
                "marker": shapes,
                "fill_alpha": (ours & ~bound).astype(float),
                "name": names.to_numpy(object),
                "text": np.array(text, dtype=object),
            },
        )

    def plot(self, *hooks: Any, legend: bool = True) -> hv.Overlay:
        bars, caps, lines, markers = self._columns
        tips = [("Solver", "@name"), ("At", "@x{0,0.[000]}"), ("Figure", "@text")]
        layers = [
            hv.Segments(bars, [*bars][:4], [*bars][4:]).opts(line_width=1.2, alpha=0.7),
            hv.Points(caps, ["x", "y"], [*caps][2:]).opts(line_width=1.2),
            hv.Segments(lines, [*lines][:4], [*lines][4:]).opts(line_width=1.8),
            hv.Points(markers, ["x", "y"], [*markers][2:]).opts(hover_tooltips=tips, line_width=1.3),
        ]
        # The theme holds bound methods weakly, and nothing but the plot keeps this chart.
        ours = [partial(Chart._style, self), *[partial(Chart._add_legend, self)] * legend]
        keys = keys_of(self._drawn) + [Key(INK, "lower bound", filled=False)] * bool(self._drawn["bound"].any())
        axes: dict[str, Any] = {}
        for side, label, limits, ticks, logarithmic in zip(
            "xy", self._labels, self._limits, self._ticks, self._logarithmic, strict=True
        ):
            axes |= {f"{side}label": label, f"{side}lim": limits, f"log{side}": logarithmic}
            axes |= {f"{side}ticks": list(ticks.items())} if ticks else {}
        described = Description(self.title, keys, self._table())
        return theme.styled(hv.Overlay(layers), show_legend=False, hooks=[*ours, described, *hooks], **axes)

    def write_into(self, figure: Any) -> None:
        """Make another chart's Bokeh figure show this one, for a small part of what HoloViews would take."""
        for renderer, columns in zip(figure.renderers, self._columns, strict=True):
            dashes = [DASH_PATTERNS.get(dash, dash) for dash in columns.get("line_dash", ())]
            renderer.data_source.data = columns | ({"line_dash": dashes} if "line_dash" in columns else {})
        self._fit_axes(figure)

    def _table(self) -> pd.DataFrame:
        """The figures themselves: a zero is 0 here, and no bar is cut short."""
        names = {"series": "case", "name": "solver", "x": self._labels[0], "y": self._labels[1]}
        names |= {"low": "bar low", "high": "bar high", "runs": "runs"}
        names |= {"bound": "lower bound"} if self._drawn["bound"].any() else {}
        return (
            self._drawn[[*names]]
            .astype({"runs": "Int64", "x": "Int64" if self._logarithmic[0] else float})
            .rename(columns=names)
        )

    def _style(self, plot: Any, _: Any) -> None:
        """HoloViews would turn a column with one value into a constant, which later data could not change."""
        figure = plot.state
        self.write_into(figure)
        for renderer, columns in zip(figure.renderers, self._columns, strict=True):
            looks = {name: field(name) for name in _STYLE_COLUMNS if name in columns}
            looks |= {"fill_color": field("color")} if "marker" in columns else {}
            renderer.glyph.update(line_color=field("color"), **looks)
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
                grid.ticker = axis.ticker = axis.ticker if isinstance(axis.ticker, FixedTicker) else FixedTicker()
                axis.ticker.ticks, axis.major_label_overrides = list(ticks), ticks

    def _add_legend(self, plot: Any, _: Any) -> None:
        rows = {name: row for row, name in enumerate(self._columns[-1]["name"])}
        items = [LegendItem(label=value(name), renderers=plot.state.renderers[-1:], index=rows[name]) for name in rows]
        plot.state.add_layout(Legend(items=items, border_line_alpha=0, background_fill_alpha=0), "right")


def keys_of(points: pd.DataFrame) -> list[Key]:
    """A colour for each solver and, where there are several series, a shape and a line for each of those."""
    solvers, series = (points.sort_values(name).drop_duplicates(name).itertuples() for name in ("place", "look"))
    shapes = [Key(INK, row.series, *LOOKS[row.look]) for row in series]
    marker = shapes[0].marker if len(shapes) == 1 else None
    colours = [Key(row.colour, row.name, marker, "solid" if row.ours else "dashed", row.ours) for row in solvers]
    return colours + shapes * (len(shapes) > 1)


def _log_axis(
    y: np.ndarray, low: np.ndarray, high: np.ndarray, bound: np.ndarray
) -> tuple[tuple[float, float], float, dict[float, str]]:
    """The limits, the lowest height at which anything is drawn, and the ticks. Zeros get a row below the rest."""
    # A bar may stretch the axis upwards, but only a little downwards: it often reaches to zero.
    ends = np.concatenate([y, high, np.maximum(low, y / 3), 1.5 * y[bound]])
    bottom, top = _log_limits(ends[(ends > 0) & np.isfinite(ends)])
    ticks = log_ticks(bottom, top)
    if (y > 0).all():
        return (bottom, top), bottom, ticks
    step = (top / bottom) ** 0.15
    return (bottom / step**1.6, top), bottom / step, {bottom / step: "0"} | ticks


def _log_limits(values: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return 0.1, 10.0
    low, high = (float(np.clip(end, 1e-30, 1e30)) for end in (values.min(), values.max()))
    margin = max((high / low) ** 0.07, math.sqrt(4 * low / high))
    return low / margin, high * margin
