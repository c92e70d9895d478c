"""The energies of any number of runs in one plot."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import pandas as pd

from spinscape import InputError, Result
from spinscape.analysis import is_archive
from spinscape.errors import unknown_name
from spinscape.rounding import level_numbers
from spinscape_app.plots import theme
from spinscape_app.plots.description import Description, Key
from spinscape_app.plots.evidence import ENDS, ENERGY, around_bins, bars, bin_edges
from spinscape_app.plots.ticks import log_ticks, name_tick
from spinscape_app.ui import palette

STYLES = ("bars", "outlines", "ridges", "cumulative")
# Lines that coincide show through one another's gaps.
_DASHES = ("solid", "dashed", "dotted", "dashdot")
_RIDGE_HEIGHT = 0.85
_MOST_STEPS = 1000
# On a logarithmic axis, where a line to zero would be left out, this is as good as zero.
_NOTHING = 1e-9


class _Run(NamedTuple):
    name: str
    colour: str
    dash: str
    places: np.ndarray
    """Along the x axis: the bins' edges or, for a cumulative curve, the levels."""
    shares: np.ndarray


def histogram_plot(
    results: Result | Iterable[Result] | Mapping[str, Result],
    *,
    ground_energy: float | None = None,
    colours: Sequence[str] | None = None,
    style: str | None = None,
    log: bool = False,
    gap: bool = False,
) -> hv.Overlay:
    """The energies of the rows of one run or several, in bins that they share. The legend marks an archive as one.

    Args:
        results: A mapping's keys name the runs.
        ground_energy: Marked by a dashed line. By default it is the problem's own, where that is known.
        colours: One a run. By default each solver has its own.
        style: "bars", "outlines", "ridges" (one above another) or "cumulative" (the share at or below each energy).
            By default, bars for one run or two, and ridges for more.
        log: Put the shares on a logarithmic scale, on which the rare low rows show.
        gap: Measure in per cent above the ground energy, or else above the lowest energy that the runs know.

    Example:
        >>> import spinscape as ss
        >>> tiles = ss.generate("tile", 8, seed=1)
        >>> runs = [ss.solve(tiles, method=method, num_sweeps=20, seed=1) for method in ("sa", "pa", "sb")]
        >>> plot = histogram_plot(runs, style="cumulative", gap=True)
    """
    if not isinstance(results, Mapping):
        listed = enumerate(results if isinstance(results, Iterable) else [results], 1)
        results = {f"{number}. {getattr(result, 'method', '')}": result for number, result in listed}
    if not results or not all(isinstance(result, Result) for result in results.values()):
        raise InputError("A histogram takes one Result or several. For the levels of a Problem, use density_plot.")
    style = style or ("bars" if len(results) <= 2 else "ridges")
    if style not in STYLES:
        raise InputError(unknown_name("style", style, STYLES))
    every = list(results.values())
    for result in every:
        result.problem.unconstrained_model("A histogram of energies")
    ground = every[0].problem.ground_energy if ground_energy is None else ground_energy
    across, origin, unit = _gap_axis(every, ground) if gap else (ENERGY, 0.0, 1.0)
    edges = bin_edges(np.concatenate([result.energies for result in every]))
    colours = colours or palette.solver_colours(result.method for result in every)

    runs: list[_Run] = []
    for index, (name, result) in enumerate(results.items()):
        if style == "cumulative":
            places, counts = _at_or_below(result)
        else:
            places, counts = edges, np.histogram(result.energies, edges)[0]
        places, shares = (places - origin) / unit, 100 * counts / result.num_reads
        twins = sum(np.array_equal(run.places, places) and np.allclose(run.shares, shares, atol=1) for run in runs)
        label = f"{name}{' (archive)' * is_archive(result)}"
        runs.append(_Run(label, colours[index % len(colours)], _DASHES[twins % len(_DASHES)], places, shares))

    rows = "States" if any(map(is_archive, every)) else "Reads"
    up = hv.Dimension("height", label=f"{rows}{' at or below' * (style == 'cumulative')} (%)")
    mark = None if ground is None else (ground - origin) / unit
    xlim = around_bins((edges - origin) / unit, mark)
    least = 50 / max(result.num_reads for result in every) if log else 0
    if style == "ridges":
        layers, keys, options = _ridges(runs, across, up, least, xlim)
    else:
        layers, keys, options = _overlaid(runs, across, up, least, xlim, style)
    if mark is not None:
        layers.append(hv.VLine(mark).opts(color=palette.REFERENCE, line_dash="dashed", line_width=1.5))
        keys.append(Key(palette.REFERENCE, "proven optimum", None, "dashed"))
    described = Description(keys=keys, table=_table(runs, across, up, style))
    return theme.styled(hv.Overlay(layers), xlim=xlim, hooks=[described], **options)


def _gap_axis(results: list[Result], ground: float | None) -> tuple[hv.Dimension, float, float]:
    """Its name, the energy at which it is zero, and the energy of its unit."""
    given = [result.reference_energy for result in results if result.reference_energy is not None]
    origin = min([*given, *(result.energy for result in results)]) if ground is None else ground
    name = "best known" if ground is None else "optimum"
    if origin == 0:
        return hv.Dimension("gap", label=f"Energy above the {name}"), 0.0, 1.0
    return hv.Dimension("gap", label=f"Gap to the {name} (%)"), origin, abs(origin) / 100


def _at_or_below(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Levels, and the rows on or below each. Of very many, the lowest are all kept."""
    sizes = np.bincount(level_numbers(result.energies, result.problem.polynomial))
    kept = np.arange(len(sizes))
    if len(sizes) > _MOST_STEPS:
        kept = np.unique(np.geomspace(1, len(sizes), _MOST_STEPS).round().astype(int)) - 1
    counts = np.cumsum(sizes)
    return result.energies[(counts - sizes)[kept]], counts[kept]


def _overlaid(
    runs: list[_Run], across: hv.Dimension, up: hv.Dimension, least: float, xlim: tuple[float, float], style: str
) -> tuple[list[Any], list[Key], dict[str, Any]]:
    """`least` is the bottom of a logarithmic axis, or 0 for a linear one."""
    layers, zero = [], _NOTHING if least else 0.0
    for run in runs:
        places, shares = run.places, np.maximum(run.shares, zero)
        if style == "bars":
            layers.append(bars(places, shares, across, up.label, run.colour).relabel(run.name))
            continue
        if style == "cumulative":
            steps = np.r_[places[0], places, xlim[1]], np.r_[zero, shares, shares[-1]]
        else:
            first, last = np.flatnonzero(run.shares)[[0, -1]]
            steps = np.r_[places[first], places[first : last + 2]], np.r_[zero, shares[first : last + 1], zero]
        curve = hv.Curve(steps, across, up, label=run.name)
        layers.append(curve.opts(interpolation="steps-post", color=run.colour, line_dash=run.dash, line_width=2))
    keys = [Key(run.colour, run.name, *(("square", None) if style == "bars" else (None, run.dash))) for run in runs]
    top = max(run.shares.max() for run in runs)
    if not least:
        return layers, keys, {"ylim": (0, 1.05 * top)}
    return layers, keys, {"ylim": (least, 1.4 * top), "logy": True, "yticks": [*log_ticks(least, 1.4 * top).items()]}


def _ridges(
    runs: list[_Run], across: hv.Dimension, up: hv.Dimension, least: float, xlim: tuple[float, float]
) -> tuple[list[Any], list[Key], dict[str, Any]]:
    """The first run at the top."""
    floors = np.arange(len(runs))[::-1]
    scaled = hv.Dimension("floor", label=up.label.replace(" (%)", " (log)" * bool(least) + ", scaled to each peak"))
    lines = hv.Segments([(xlim[0], floor, xlim[1], floor) for floor in floors], [across, scaled, *ENDS[2:]])
    layers = [lines.opts(color=palette.NEUTRAL, line_width=0.7)]
    for run, floor in zip(runs, floors, strict=True):
        filled = np.flatnonzero(run.shares)
        heights = np.log(run.shares[filled] / least) if least else run.shares[filled]
        tops = floor + _RIDGE_HEIGHT * heights / heights.max()
        corners = run.places[filled], np.full(len(filled), floor), run.places[filled + 1], tops, run.shares[filled]
        ridge = hv.Rectangles(corners, [across, scaled, *ENDS[2:]], up, label=run.name)
        layers.append(ridge.opts(color=run.colour, line_color=run.colour, hover_tooltips=[(up.label, "@height")]))
    ticks = [(floor + _RIDGE_HEIGHT / 2, name_tick(run.name)) for run, floor in zip(runs, floors.tolist(), strict=True)]
    return layers, [], {"ylim": (-0.1, len(runs)), "yticks": ticks, "show_legend": False, "show_grid": False}


def _table(runs: list[_Run], across: hv.Dimension, up: hv.Dimension, style: str) -> pd.DataFrame:
    def columns(run: _Run) -> dict[str, np.ndarray]:
        if style == "cumulative":
            return {across.label: run.places}
        return {f"{across.label}, from": run.places[:-1], f"{across.label}, to": run.places[1:]}

    return pd.concat([pd.DataFrame({"run": run.name, **columns(run), up.label: run.shares}) for run in runs])
