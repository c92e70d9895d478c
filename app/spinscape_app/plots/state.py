"""A state drawn on its problem."""

from typing import Any

import holoviews as hv
import numpy as np
from bokeh.colors import RGB
from bokeh.core.properties import field
from bokeh.transform import linear_cmap

from spinscape import Problem, Result
from spinscape.interop import as_row
from spinscape_app.plots import theme
from spinscape_app.plots.description import Description, Key
from spinscape_app.plots.scene import Frame, Scene, scene_of
from spinscape_app.ui import palette

_ENDS = ["x0", "y0", "x1", "y1"]
_BOND_KINDS = [(-1, "J < 0", "solid"), (1, "J > 0", "dashed")]
_SPIN_COLOURS = (palette.DOWN, palette.NEUTRAL, palette.UP)


def state_plot(source: Problem | Result, state: Any = None, *, differs_from: Any = None) -> hv.Overlay:
    """Spins and frustrated bonds in the problem's natural layout: a heat map when dense, rasterised when large.

    Between bits, a bond is red where it adds energy: its weight is positive and its bits are all 1.

    Args:
        source: A Problem, or a Result, whose best state is the default.
        state: Values in variable order, or a mapping or Series by label. Without one, the bare problem is drawn.
        differs_from: Another state. The sites at which it differs are ringed.

    Example:
        >>> import spinscape as ss
        >>> tiles = ss.generate("tile", 4, seed=1)
        >>> plot = state_plot(tiles, tiles.planted_state)
    """
    problem = source.problem if isinstance(source, Result) else source
    if state is None and isinstance(source, Result):
        state = source.state()
    scene = scene_of(problem)
    keys = (
        []
        if state is None
        else state_keys(problem, scene) + [(palette.CHANGED, "differs")] * (differs_from is not None)
    )
    frame = scene.frame(_in_order(problem, state), _in_order(problem, differs_from))
    return draw_frame(scene, frame, hooks=[Description(keys=keys)])


def draw_frame(scene: Scene, frame: Frame, **options: Any) -> hv.Overlay:
    """The layers of a frame, each labelled with its name there."""
    crowded = len(frame.bonds["x0"]) > 600
    image = hv.Image(
        frame.image[::-1], vdims=[hv.Dimension("z", range=(-1, 1))], bounds=scene.image_window, label="image"
    )
    sites = hv.Points(frame.sites, ["x", "y"], ["site", "spin", "size"], label="sites")
    looks, by_weight = (["line_width", "line_dash"], [_style_by_weight]) if scene.signs else ([], [])
    red_width = {} if scene.signs else {"line_width": 1 if crowded else 2.2}
    layers = [
        image.opts(cmap=_gradient(scene.image_colours), clim=(-1, 1)),
        hv.Segments(frame.bonds, _ENDS, looks, label="bonds").opts(
            color=palette.NEUTRAL, alpha=0.22 if crowded else 0.5, hooks=by_weight
        ),
        hv.Segments(frame.frustrated, _ENDS, looks, label="frustrated").opts(
            color=palette.FRUSTRATED, alpha=0.9, hooks=[_raise, *by_weight], **red_width
        ),
        sites.opts(
            hooks=[_colour_by_spin, _raise],
            fill_color=hv.dim("spin") * 1.0,
            cmap=_gradient(_SPIN_COLOURS),
            clim=(-1, 1),
            size="size",
            line_color=None,
            hover_tooltips=[("Variable index", "@site")],
        ),
        hv.Points(frame.changed, ["x", "y"], ["size"], label="changed").opts(
            size="size", fill_color=None, line_color=palette.CHANGED, line_width=2, hooks=[_raise]
        ),
    ]
    if scene.names:
        layers.append(theme.labels(scene.points, scene.names, scene.dot_size))
    limits = {"xlim": scene.window[::2], "ylim": scene.window[1::2], "active_tools": ["pan", "wheel_zoom"]}
    return theme.styled(hv.Overlay(layers), axes=False, show_legend=False, **limits | options)


def state_keys(problem: Problem, scene: Scene) -> list[tuple[Any, ...]]:
    """The legend of the two values and of the bonds, for `components.caption`."""
    up, down = ("1", "0") if problem.vartype == "BINARY" else ("+1", "−1")
    keys: list[tuple[Any, ...]] = [(palette.UP, up), (palette.DOWN, down)]
    keys += [(palette.FRUSTRATED, scene.red_name)] * bool(scene.red_name)
    return keys + [Key(palette.NEUTRAL, name, None, dash) for sign, name, dash in _BOND_KINDS if sign in scene.signs]


def _style_by_weight(plot: Any, element: hv.Element) -> None:
    """From columns that live frames can write. HoloViews would make a constant of one that has a single value."""
    plot.handles["source"].data.update({name: element.dimension_values(name) for name in ("line_width", "line_dash")})
    plot.handles["glyph"].update(line_width=field("line_width"), line_dash=field("line_dash"))


def _colour_by_spin(plot: Any, _: hv.Element) -> None:
    """From the column that live frames write, and not from HoloViews' copy of it."""
    colours = linear_cmap("spin", _SPIN_COLOURS, -1, 1)
    plot.handles["glyph"].update(fill_color=plot.handles.setdefault("spin_colours", colours), tags=["spins"])


def _raise(plot: Any, _: hv.Element) -> None:
    """Onto Bokeh's upper canvas, which a live frame can repaint without the bonds beneath."""
    plot.handles["glyph_renderer"].level = "overlay"


def _in_order(problem: Problem, state: Any) -> np.ndarray | None:
    return None if state is None else as_row(problem, state)


def _gradient(colours: tuple[str, ...], steps: int = 33) -> list[str]:
    """Evenly through the colours, opacity included."""
    stops = np.array([[c.r, c.g, c.b, 255 * c.a] for c in map(RGB.from_hex_string, colours)])
    places = np.linspace(0, len(stops) - 1, steps)
    channels = [np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]
    return ["#" + bytes(colour).hex() for colour in np.column_stack(channels).round().astype(np.uint8)]
