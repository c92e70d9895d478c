"""The simulated quantum machines: BF-DCQO's shots, and an ideal annealer's levels and its chance of success."""

from typing import Any

import holoviews as hv
import numpy as np

from spinscape import Problem, Result
from spinscape.analysis import (
    AnnealingSpectrum,
    AnnealingSuccess,
    Shots,
    annealing_spectrum,
    annealing_success,
    dcqo_shots,
)
from spinscape_app.plots.description import Description, Key
from spinscape_app.plots.evidence import ENDS, ENERGY, analysed, bars, bin_edges, finished, padded, whole_ticks
from spinscape_app.plots.ticks import log_ticks
from spinscape_app.ui import palette

_ITERATION = hv.Dimension("step", label="Iteration")
_ALONG = hv.Dimension("s", label="Along the anneal, s")
_ABOVE = hv.Dimension("above", label="Above the lowest level")
_TIME = hv.Dimension("time", label="Annealing time", unit="ħ / energy")
_SUCCESS = hv.Dimension("percent", label="Ground state (%)")

_GROUND = Key(palette.REFERENCE, "ground energy", None, "dashed")
SHOT_KEYS = [
    Key(palette.BEST, "mean, and middle 90%", None, "solid"),
    Key(palette.BEST, "lowest shot"),
    _GROUND,
]
HISTOGRAM_KEYS = [Key(palette.NEUTRAL, "first iteration", "square"), Key(palette.BEST, "this one", "square"), _GROUND]
SUCCESS_KEYS = [Key(palette.NEUTRAL, "a random guess", None, "dotted")]


def shots_plot(source: Problem | Result | Shots, **options: Any) -> hv.Overlay:
    """The energies of simulated BF-DCQO's shots, iteration by iteration, above the ground energy.

    Args:
        source: A problem, or its recording.
        **options: Those of `analysis.dcqo_shots`.

    Example:
        >>> import spinscape as ss
        >>> plot = shots_plot(ss.generate("chain3", 8, seed=1), steps=3)
    """
    shots = analysed(source, Shots, dcqo_shots, **options)
    steps, (low, high) = shots.table["step"], np.quantile(shots.energies, [0.05, 0.95], axis=1)
    layers = [
        hv.Area((steps, low, high), _ITERATION, [ENERGY, "high"], label="shots").opts(
            fill_color=palette.BEST, fill_alpha=0.2, line_alpha=0
        ),
        hv.Curve((steps, shots.table["mean"]), _ITERATION, ENERGY, label="mean").opts(color=palette.BEST, line_width=2),
        hv.Points((steps, shots.table["low"]), [_ITERATION, ENERGY], label="lowest").opts(color=palette.BEST, size=6),
        hv.HLine(shots.ground_energy).opts(color=palette.REFERENCE, line_dash="dashed", line_width=1.5),
    ]
    limits = {"xlim": (0.7, len(shots) + 0.3), "ylim": padded([shots.ground_energy, *high, *shots.table["mean"]])}
    return _of_shots(layers, shots, SHOT_KEYS, xticks=whole_ticks(), **limits)


def draw_histogram(shots: Shots, frame: int) -> hv.Overlay:
    """One iteration's shots over the first's, in bins that are the same for every frame."""
    edges = bin_edges(np.append(shots.energies, shots.ground_energy))
    first, now = (100 * np.histogram(row, edges)[0] / len(row) for row in shots.energies[[0, frame]])
    top = 1.07 * max(first.max(), now.max())
    layers = [
        bars(edges, first, ENERGY, "Shots (%)", palette.NEUTRAL).relabel("first"),
        bars(edges, now, ENERGY, "Shots (%)", palette.BEST).relabel("now"),
        hv.Segments([(shots.ground_energy, 0, shots.ground_energy, top)], ENDS, label="ground").opts(
            color=palette.REFERENCE, line_dash="dashed", line_width=1.5
        ),
    ]
    return _of_shots(layers, shots, HISTOGRAM_KEYS, xlim=padded(edges, 0.02, 0.02), ylim=(0, top))


def annealing_spectrum_plot(source: Problem | Result | AnnealingSpectrum, **options: Any) -> hv.Overlay:
    """A simulated quantum anneal's levels above the lowest, with the gap that matters and its minimum.

    Args:
        source: A problem, or its spectrum.
        **options: Those of `analysis.annealing_spectrum`.

    Example:
        >>> import spinscape as ss
        >>> plot = annealing_spectrum_plot(ss.generate("complete", 4, seed=1), levels=6)
    """
    spectrum = analysed(source, AnnealingSpectrum, annealing_spectrum, **options)
    order = np.argsort(spectrum.s)
    s, gaps, reachable = spectrum.s[order], spectrum.gaps[order], spectrum.reachable[order]
    above = (spectrum.energies - spectrum.energies[:, :1])[order]
    layers = []
    for name, chosen, dash in (("levels", reachable, "solid"), ("odd levels", ~reachable, "dotted")):
        # Levels of different parity cross, so each is followed by its rank within its own.
        lines = np.sort(np.where(chosen, above, np.nan), axis=1).T
        joined = np.pad(lines, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        curve = hv.Curve((np.tile(np.append(s, s[-1]), len(lines)), joined), _ALONG, _ABOVE, label=name)
        layers.append(curve.opts(color=palette.NEUTRAL, line_width=1.3, line_dash=dash))
    keys = [Key(palette.NEUTRAL, "out of reach, by parity", None, "dotted")] * (not reachable.all())
    top = above.max()
    if not np.isnan(spectrum.minimum_gap):
        least = [(spectrum.minimum_at, spectrum.minimum_gap)]
        layers += [
            hv.Curve((s, gaps), _ALONG, _ABOVE, label="gap").opts(color=palette.BEST, line_width=2.5),
            hv.Points(least, [_ALONG, _ABOVE], label="minimum gap").opts(color=palette.FRUSTRATED, size=9),
        ]
        keys = [Key(palette.BEST, "gap", None, "solid"), Key(palette.FRUSTRATED, "its minimum"), *keys]
        # Strong couplings carry the upper levels so high that the gap could not be read beneath them.
        top = min(max(top, gaps.max()), 2 * gaps.max())
    limits = {"xlim": (-0.02, 1.02), "ylim": padded([0, top], 0.05, 0.05)}
    return finished(layers, spectrum, title="Simulated", hooks=[Description(keys=keys)], **limits)


def annealing_success_plot(source: Problem | Result | AnnealingSuccess, times: Any = None) -> hv.Overlay:
    """The chance that a simulated quantum anneal ends in a ground state, against its duration.

    Args:
        source: A problem, or its `analysis.annealing_success`.
        times: The annealing times. The axis is logarithmic, and leaves out a time of 0.

    Example:
        >>> import spinscape as ss
        >>> plot = annealing_success_plot(ss.generate("complete", 4, seed=1), [1, 10, 100])
    """
    success = analysed(source, AnnealingSuccess, annealing_success, times=times)
    table = success.table[success.table["time"] > 0].sort_values("time")
    points = (table["time"], 100 * table["probability"])
    layers = [
        hv.Curve(points, _TIME, _SUCCESS, label="success").opts(color=palette.BEST, line_width=2),
        hv.Points(points, [_TIME, _SUCCESS], label="anneals").opts(color=palette.BEST, size=5),
        hv.HLine(100 * success.guess).opts(color=palette.NEUTRAL, line_dash="dotted", line_width=1.5),
    ]
    ends = (table["time"].min() / 1.3, table["time"].max() * 1.3) if len(table) else (0.1, 10)
    axes = {"logx": True, "xlim": ends, "xticks": list(log_ticks(*ends).items()), "ylim": (-5, 105)}
    return finished(layers, success, title="Simulated", hooks=[Description(keys=SUCCESS_KEYS)], **axes)


def _of_shots(layers: list[Any], shots: Shots, keys: list[Key], **options: Any) -> hv.Overlay:
    title = "Simulated" if shots.whole else f"Simulated, on a part with {len(shots.sites):,} variables"
    return finished(layers, shots, title=title, hooks=[Description(keys=keys)], **options)
