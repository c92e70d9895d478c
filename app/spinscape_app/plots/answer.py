"""An application's answer: a tour, a colouring, a cut, two sets of numbers, chosen assets."""

import math
from typing import Any

import holoviews as hv
import numpy as np

from spinscape import InputError, Result
from spinscape.applications import Picture, decode
from spinscape_app.plots import theme
from spinscape_app.plots.description import Description, Key
from spinscape_app.plots.ticks import name_tick
from spinscape_app.ui import palette

MOST_MARKS = 5000
_MOST_LABELS = 30
# Told apart at a glance, for a colouring; the first two are those of the spins.
_GROUP_COLOURS = (palette.DOWN, palette.UP, palette.CHANGED, "#56b4e9", "#b5a800", "#8a7fd6", "#d55e00", "#009e73")
# Faults are red and context is grey, as in every view. Other groups only need telling apart.
_MEANINGS = {
    **dict.fromkeys(("no single colour", "same colour", "unsatisfied", "missed or visited twice"), palette.FRUSTRATED),
    "both ends chosen": palette.FRUSTRATED,
    **dict.fromkeys(("not held", "different colours", "not cut", "edge", "left", "not chosen"), palette.NEUTRAL),
    "unpaired, or paired twice": palette.CHANGED,
    "assigned": palette.REFERENCE,
    "cut": palette.REFERENCE,
}


def answer_plot(result: Result) -> hv.Overlay:
    """The best state of an application's problem, in that application's own terms.

    Args:
        result: A run on an application's problem.

    Example:
        >>> import spinscape as ss
        >>> plot = answer_plot(ss.solve(ss.generate("maxcut", 10, seed=1), method="brute"))
    """
    answer = decode(result.problem, result.state())
    if answer is None:
        raise InputError(f"{result.problem.name} is no application, so it has no picture. Use state_plot.")
    return draw_picture(answer.picture)


def draw_picture(picture: Picture) -> hv.Overlay:
    """Of more than `MOST_MARKS` points, segments or bars, an even sample is drawn."""
    colours = np.array(_colours(picture.group_names) or [palette.NEUTRAL])
    x, y = hv.Dimension("x", label=picture.x_name or "x"), hv.Dimension("y", label=picture.y_name or "y")
    layers = _bars(picture, colours, x, y) if len(picture.bar_heights) else _graph(picture, colours, x, y)
    options: dict[str, Any] = {"show_legend": False, "padding": 0.07, "axes": bool(picture.x_name or picture.y_name)}
    if 0 < len(picture.point_labels) <= _MOST_LABELS:
        # Names stand above their dots, and to the right.
        options["padding"] = ((0.07, 0.18), (0.07, 0.18))
    if options["axes"] and not picture.x_name:
        options["xaxis"] = None
    if 0 < len(names := picture.bar_labels) <= _MOST_LABELS:
        options["xticks"] = [(place, name_tick(name)) for place, name in enumerate(names)]
        options["xrotation"] = 90 * (len(names) * max(map(len, names)) > 60)
    return theme.styled(hv.Overlay(layers), hooks=[Description(keys=picture_keys(picture))], **options)


def picture_keys(picture: Picture) -> list[Key]:
    """The legend of the groups that occur, for `components.caption`."""
    keys = []
    for names, groups, look in (
        (picture.group_names, np.r_[picture.point_groups, picture.bar_groups], ("circle", None)),
        (picture.segment_group_names, picture.segment_groups, (None, "solid")),
    ):
        colours = _colours(names)
        keys += [Key(colours[group], names[group], *look) for group in np.unique(groups)[:10]]
    return keys


def marks_in(picture: Picture) -> int:
    return max(len(picture.points), len(picture.segments), len(picture.bar_heights))


def _graph(picture: Picture, colours: np.ndarray, x: hv.Dimension, y: hv.Dimension) -> list[hv.Element]:
    layers = []
    drawn = _sample(len(picture.segments))
    crowded = len(drawn) > 400
    for group, colour in reversed(list(enumerate(_colours(picture.segment_group_names)))):
        ends = picture.points[picture.segments[drawn][picture.segment_groups[drawn] == group]].reshape(-1, 4)
        faint = crowded or colour == palette.NEUTRAL
        style = {"color": colour, "line_width": 1 if faint else 2, "alpha": 0.15 if crowded else 0.6 if faint else 0.9}
        layers.append(hv.Segments(ends, [x, y, "x1", "y1"]).opts(**style))
    drawn = _sample(len(picture.points))
    names = _names(picture.point_labels, drawn)
    table = (*picture.points[drawn].T, colours[picture.point_groups[drawn]], names)
    size = float(np.clip(110 / math.sqrt(len(drawn) + 1), 3, 16))
    dots = hv.Points(table, [x, y], ["colour", "name"])
    layers.append(dots.opts(color="colour", size=size, line_color=None, hover_tooltips=[("Name", "@name")]))
    if picture.point_labels and len(drawn) <= _MOST_LABELS:
        layers.append(theme.labels(picture.points, names, size))
    return layers


def _bars(picture: Picture, colours: np.ndarray, x: hv.Dimension, y: hv.Dimension) -> list[hv.Element]:
    drawn = _sample(len(picture.bar_heights))
    heights = picture.bar_heights[drawn].astype(float)
    corners = (drawn - 0.4, np.minimum(heights, 0), drawn + 0.4, np.maximum(heights, 0))
    table = (*corners, colours[picture.bar_groups[drawn]], _names(picture.bar_labels, drawn), heights)
    bars = hv.Rectangles(table, [x, y, "x1", "y1"], ["colour", "name", "size"])
    return [bars.opts(color="colour", line_color=None, hover_tooltips=[("Name", "@name"), ("Value", "@size")])]


def _colours(names: tuple[str, ...]) -> list[str]:
    return [_MEANINGS.get(name, _GROUP_COLOURS[index % len(_GROUP_COLOURS)]) for index, name in enumerate(names)]


def _sample(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, MOST_MARKS)).round().astype(np.int64)


def _names(labels: tuple[str, ...], drawn: np.ndarray) -> list[str]:
    return [labels[index] if labels else str(index) for index in drawn]
