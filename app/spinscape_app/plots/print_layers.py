"""One layer of a plot, with its Bokeh style put into Matplotlib's terms, drawn by HoloViews on given axes.

No `opts` is called: HoloViews keeps those in one table for the whole process, which a thread may not write to.
"""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Before Matplotlib's, since the first back end to be loaded becomes the default.
import numpy as np
from holoviews.plotting.mpl import MPLRenderer
from holoviews.plotting.util import process_cmap
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from spinscape import InputError
from spinscape_app.plots.description import Key, options_of
from spinscape_app.ui import palette

POINTS_A_PIXEL = 0.52
"""A card of a page, shrunk to a column of a journal."""

_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "inverted_triangle": "v", "diamond": "D", "star": "*"}
_MARKERS |= {"hex": "h", "plus": "P", "cross": "+", "x": "x", "dash": "_", "dot": "."}
_DASHES = {"solid": "-", "dashed": "--", "dotted": ":", "dashdot": "-.", "dotdash": (0, (1, 1.5, 1, 1.5, 5, 1.5))}
_ALIGNMENTS = {"middle": "center", "alphabetic": "baseline"}
_DOTS = hv.Points, hv.Scatter
_FILLED = hv.Area, hv.Histogram, hv.Rectangles, hv.Polygons, hv.HSpan, hv.VSpan, hv.HSpans, hv.VSpans
_LINES = hv.Curve, hv.Path, hv.Segments, hv.Spikes, hv.HLine, hv.VLine, hv.HLines, hv.VLines
# Columns that style their rows through a hook, because HoloViews would make a constant of one that has a single value.
_STYLE_COLUMNS = ("color", "size", "marker", "fill_alpha", "line_dash", "line_width")
_LETTER_POINTS = 6.5

_RENDERER = MPLRenderer.instance()
# Or else every layer would switch off pyplot's interactive mode.
_RENDERER.notebook_context, _RENDERER.interactive = True, False


class Layer:
    def __init__(self, element: hv.Element) -> None:
        if not isinstance(element, (*_DOTS, *_FILLED, *_LINES, hv.Image, hv.Labels, hv.Text)):
            raise InputError(
                f"A plot with a {type(element).__name__} cannot be saved as a picture. Use holoviews.save."
            )
        self.element, self.options = element, options_of(element, "plot")
        own = element.opts.get("style", backend="bokeh", defaults=False).kwargs
        columns = {name: name for name in _STYLE_COLUMNS if name in element.vdims and name not in own}
        self._style = options_of(element, "style") | columns
        self.scale: ScalarMappable | None = None
        """What its colours mean, if they stand for numbers."""

    @property
    def is_reference(self) -> bool:
        """Whether it is the line at a planted or proven energy, or at a bound."""
        return isinstance(self.element, hv.HLine | hv.VLine) and self._style.get("color") == palette.REFERENCE

    def draw(self, axes: Axes, order: int) -> None:
        element = self.element
        if isinstance(element, _DOTS):
            self._draw_dots(axes, order)
        elif isinstance(element, hv.Labels | hv.Text):
            self._draw_text(axes, order)
        elif isinstance(element, hv.Image):
            self.scale = self._scale_of(element.dimension_values(2))
            look = {"cmap": self.scale.cmap, "interpolation": "none"}
            _render(element, axes, order, look, clim=self.scale.get_clim())
        elif isinstance(element, _FILLED):
            _render(element, axes, order, self._fill_style())
        else:
            steps = {name: value for name, value in self.options.items() if name == "interpolation"}
            _render(element, axes, order, self._line_style(), **steps)

    def legend_mark(self) -> Any:
        """None where the layer has no one look."""
        if isinstance(self.element, _FILLED):
            style = self._fill_style()
            return None if _varies(style) else Patch(**style)
        if isinstance(self.element, _LINES):
            style = self._line_style()
            return None if _varies(style) else Line2D([], [], **style)
        if not isinstance(self.element, _DOTS):
            return None
        style = {"mfc": self._colour("fill"), "mec": self._colour("line"), "marker": self._value("marker", "circle")}
        if _varies(style):
            return None
        style["marker"] = _MARKERS.get(style["marker"], "o")
        return Line2D([], [], ls="", ms=4.5, mew=0.7, **style)

    def _draw_dots(self, axes: Axes, order: int) -> None:
        points = np.column_stack([self.element.dimension_values(axis) for axis in (0, 1)])
        style = {
            "s": np.square(POINTS_A_PIXEL * self._value("size", 6)),
            "facecolors": self._colour("fill"),
            "edgecolors": self._colour("line"),
            "linewidths": POINTS_A_PIXEL * self._value("line_width", 1),
        }
        # Matplotlib takes one shape at a time.
        markers = np.broadcast_to(self._value("marker", "circle"), len(points))
        for marker in dict.fromkeys(markers):
            rows = markers == marker
            part = {name: value[rows] if isinstance(value, np.ndarray) else [value] for name, value in style.items()}
            if marker in ("dash", "cross", "x"):
                part |= {"facecolors": part["edgecolors"], "edgecolors": None}
            if marker == "diamond":
                part["s"] = np.multiply(part["s"], 0.6)
            _render(hv.Points(points[rows]), axes, order, part | {"marker": _MARKERS.get(marker, "o")})

    def _draw_text(self, axes: Axes, order: int) -> None:
        already = len(axes.texts)
        _render(self.element, axes, order, {})
        across, up = self._value("text_align", "center"), self._value("text_baseline", "middle")
        shift = {"x": {"left": 4, "right": -4}.get(across, 0), "y": {"bottom": 2.5, "top": -2.5}.get(up, 0)}
        beside = offset_copy(axes.transData, axes.figure, units="points", **shift)  # type: ignore[arg-type]
        texts = axes.texts[already:]
        colours = np.broadcast_to(self._value("text_color", "black"), len(texts))
        for text, colour in zip(texts, colours, strict=True):
            ink = "0.25" if colour == palette.NEUTRAL else colour
            text.set(ha=across, va=_ALIGNMENTS.get(up, up), color=ink, size=_LETTER_POINTS, transform=beside)
            text.set(text=printable(text.get_text()), in_layout=False)

    def _line_style(self) -> dict[str, Any]:
        dash = self._value("line_dash", "solid")
        return {
            "color": self._colour("line"),
            "linewidth": POINTS_A_PIXEL * self._value("line_width", 1),
            "linestyle": [_dash(each) for each in dash] if isinstance(dash, np.ndarray) else _dash(dash),
        }

    def _fill_style(self) -> dict[str, Any]:
        width = POINTS_A_PIXEL * self._value("line_width", 1)
        return {"facecolor": self._colour("fill"), "edgecolor": self._colour("line"), "linewidth": width}

    def _value(self, name: str, default: Any) -> Any:
        """A style, for all rows or as an array with one for each."""
        value = self._style.get(name, default)
        if isinstance(value, hv.dim):
            return np.asarray(value.apply(self.element))
        if isinstance(value, str) and value in self.element.dimensions():
            return np.asarray(self.element.dimension_values(value, expanded=not isinstance(self.element, hv.Path)))
        return value

    def _colour(self, part: str) -> Any:
        """The "line" or "fill" colour with its opacity: a tuple, or an array with a row for each of the layer's."""
        colour = self._value(f"{part}_color", self._value("color", palette.BEST))
        if isinstance(colour, np.ndarray) and colour.dtype.kind in "iuf":
            self.scale = self._scale_of(colour)
            colours = self.scale.to_rgba(colour)
        else:
            colours = to_rgba_array(list(colour) if isinstance(colour, np.ndarray) else colour or (0, 0, 0, 0))
        opacity = self._value(f"{part}_alpha", self._value("alpha", 1))
        colours = colours * np.stack(np.broadcast_arrays(1, 1, 1, opacity), axis=-1)
        return tuple(colours[0]) if (colours == colours[0]).all() else colours

    def _scale_of(self, values: np.ndarray) -> ScalarMappable:
        colours = self._style.get("cmap", palette.ENERGY_SCALE)
        listed = colours if isinstance(colours, list) else process_cmap(colours, 256)
        return ScalarMappable(
            Normalize(*self.options.get("clim", (np.nanmin(values), np.nanmax(values)))), ListedColormap(listed)
        )


def key_mark(key: Key) -> Line2D:
    line: dict[str, Any] = {"linestyle": _dash(key.dash) if key.dash else "", "linewidth": 1.0, "color": key.colour}
    shape: dict[str, Any] = {
        "marker": _MARKERS.get(key.marker or "", ""),
        "mfc": key.colour if key.filled else "none",
        "mew": 0.7,
    }
    return Line2D([], [], ms=3.4 if key.marker == "diamond" else 4.2, **line | shape)


def printable(text: str) -> str:
    """No font has control characters, and they would make an SVG file ill-formed."""
    return "".join(letter if letter.isprintable() else " " if letter.isspace() else "\ufffd" for letter in text)


def _render(element: hv.Element, axes: Axes, order: int, style: dict[str, Any], **options: Any) -> None:
    plotter = hv.Store.registry["matplotlib"][type(element)]
    # Only a layer of order 0 would go on to arrange the axes.
    place = {"fig": axes.figure, "axis": axes, "zorder": order + 1, "overlaid": 1, "show_legend": False}
    plotter(element, style=hv.Options(**style), renderer=_RENDERER, **place, **options).initialize_plot()


def _dash(pattern: Any) -> Any:
    return _DASHES.get(pattern, "--") if isinstance(pattern, str) else (0, tuple(pattern)) if len(pattern) else "-"


def _varies(style: dict[str, Any]) -> bool:
    return any(isinstance(value, np.ndarray | list) for value in style.values())
