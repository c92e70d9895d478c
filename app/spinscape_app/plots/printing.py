"""A plot as a page-ready picture: its layers, under a title, on its axes, above a legend."""

import io
import math
import textwrap
import threading
from typing import Any

import matplotlib.style
from bokeh.models import BasicTicker, FixedTicker
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from spinscape_app.plots.description import Key, axis_label, description_of, layers_of, options_of
from spinscape_app.plots.print_layers import Layer, key_mark, printable
from spinscape_app.plots.ticks import log_ticks

COLUMN_INCHES = 3.4
"""One column of a two-column journal."""

_DOTS_AN_INCH = 600
_LETTERS_AN_INCH = 16.5
_LINE_INCHES = 0.135
_MOST_TICK_LETTERS_AN_INCH = 13
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "0.9",
    "grid.linewidth": 0.4,
    # A dollar in a label is a dollar.
    "text.parse_math": False,
    # TrueType, since journals refuse the default Type 3.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "spinscape",
}
# With no date, the same plot gives the same file.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
# Layers are labelled for the code that updates them. These read badly as they are, or need no entry.
_WORDING = {
    "band": "range of the replicas",
    "replicas": "range of the replicas",
    "equilibrium": "exact equilibrium",
    "bound": "lower bound",
    "changed": "differs",
    "frustrated": "frustrated bonds",
    **dict.fromkeys(("end", "floor", "mark", "steps")),
}
# Matplotlib's settings and fonts belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def picture_bytes(plot: Any, kind: str, title: str, size: tuple[float, float] | None) -> bytes:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed), "sans-serif"]
    stream = io.BytesIO()
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE | {"font.family": fonts}]):
        printed(plot, title, size).savefig(stream, format=kind, dpi=_DOTS_AN_INCH, metadata=_METADATA[kind])
    return stream.getvalue()


def printed(plot: Any, title: str = "", size: tuple[float, float] | None = None) -> Figure:
    """Not pyplot's figure, which would need the main thread and stay open."""
    options, layers = options_of(plot, "plot"), [Layer(element) for element in layers_of(plot)]
    width = size[0] if size else COLUMN_INCHES
    figure = Figure(layout="constrained")
    axes = figure.add_subplot()
    for order, layer in enumerate(layers):
        layer.draw(axes, order)
        if layer.scale is not None and layer.options.get("colorbar"):
            figure.colorbar(layer.scale, ax=axes, aspect=30, label=printable(layer.options.get("clabel") or ""))
    for side in "xy":
        _arrange_axis(axes, side, plot, width)
    bare = not (axes.xaxis.get_visible() or axes.yaxis.get_visible())
    axes.set(axisbelow=True, aspect="equal" if bare and 0.4 < axes.get_data_ratio() < 2.5 else "auto")
    axes.grid(bool(options.get("show_grid")))
    lines = textwrap.wrap(printable(title), int(0.88 * _LETTERS_AN_INCH * width))
    if lines:
        figure.suptitle("\n".join(lines), size="medium")
    rows = _add_legend(figure, _legend_entries(plot, layers), width)
    figure.set_size_inches(size or (width, width * (0.95 if bare else 0.68) + _LINE_INCHES * (rows + len(lines))))
    return figure


def _arrange_axis(axes: Axes, side: str, plot: Any, width: float) -> None:
    options = options_of(plot, "plot")
    axis, logarithmic = getattr(axes, f"{side}axis"), options.get(f"log{side}", False)
    if logarithmic:
        axes.set(**{f"{side}scale": "log"})
    axes.autoscale(axis=side)  # type: ignore[arg-type]
    ends = zip(options.get(f"{side}lim", (None, None)), axis.get_view_interval(), strict=True)
    low, high = (own if given is None or math.isnan(given) else given for given, own in ends)
    ticks = options.get(f"{side}ticks")
    if isinstance(ticks, FixedTicker):
        ticks = list(ticks.ticks)
    if not isinstance(ticks, list | tuple) and logarithmic:
        # Within a factor of three there may be only one of the usual ticks.
        ticks = list(log_ticks(low, high).items() if high > 3 * low else MaxNLocator(4).tick_values(low, high))
    if isinstance(ticks, list | tuple):
        named = [tick if isinstance(tick, tuple) else (tick, f"{tick:g}") for tick in ticks]
        axis.set_ticks([place for place, _ in named], [printable(str(name)) for _, name in named])
        if side == "x" and sum(len(str(name)) + 1 for _, name in named) > _MOST_TICK_LETTERS_AN_INCH * width:
            axis.set_tick_params(labelrotation=90, labelsize=5.5)
    else:
        whole = isinstance(ticks, BasicTicker) and ticks.min_interval >= 1
        axis.set_major_locator(
            MaxNLocator("auto" if side == "y" else int(1.6 * width), steps=[1, 2, 5, 10], integer=whole)
        )
    axis.set_minor_locator(NullLocator())
    axes.set(**{f"{side}lim": (high, low) if options.get(f"invert_{side}axis") else (low, high)})
    if options.get(f"{side}axis", True) is None:
        axis.set_visible(False)
        axes.spines["bottom" if side == "x" else "left"].set_visible(False)
    axis.set_label_text(printable(axis_label(plot, side)))


def _legend_entries(plot: Any, layers: list[Layer]) -> list[tuple[Any, str]]:
    if (keys := description_of(plot).keys) is not None:
        return [(key_mark(Key(*key)), key[1]) for key in keys]
    on_screen = options_of(plot, "plot").get("show_legend", True)
    marks: dict[str, tuple[Any, ...]] = {}
    for layer in layers:
        name, mark = layer.element.label, layer.legend_mark()
        name = name if on_screen else _WORDING.get(name, name)
        if layer.is_reference:
            name = name or "reference energy"
        if name and mark is not None:
            marks[name] = (*marks.get(name, ()), mark)
    return [(mark, name) for name, mark in marks.items()] if on_screen or len(marks) > 1 else []


def _add_legend(figure: Figure, entries: list[tuple[Any, str]], width: float) -> int:
    """Below the axes, where it hides nothing. Returns how many lines of text high it is."""
    if not entries:
        return 0
    room = int(_LETTERS_AN_INCH * width)
    names = [textwrap.wrap(printable(name), room - 10) or [""] for _, name in entries]

    def in_columns(count: int) -> list[list[list[str]]]:
        rows = math.ceil(len(names) / count)
        return [names[start : start + rows] for start in range(0, len(names), rows)]

    def fits(columns: list[list[list[str]]]) -> bool:
        return sum(6.5 + max(len(line) for name in column for line in name) for column in columns) <= room

    columns = next(filter(fits, map(in_columns, range(len(names), 0, -1))), [names])
    spacing = {"handlelength": 2.2, "handletextpad": 0.5, "columnspacing": 1.2, "labelspacing": 0.35, "borderpad": 0}
    # Matplotlib would drop a label that begins with an underscore, so the texts are set afterwards.
    marks = [mark for mark, _ in entries]
    legend = figure.legend(
        marks, ["."] * len(marks), loc="outside lower center", ncols=len(columns), frameon=False, **spacing
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text("\n".join(name))
    return max(sum(map(len, column)) for column in columns)
