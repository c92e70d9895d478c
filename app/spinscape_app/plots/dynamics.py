"""How the methods move. Each plot records a short run of a Problem, or takes a recording from `spinscape.analysis`."""

import math
from typing import Any

import holoviews as hv
import numpy as np

from spinscape import InputError, Problem, Result
from spinscape.analysis import (
    EXACT_LIMIT,
    Cooling,
    Merging,
    Recording,
    Trajectories,
    cooling,
    merging,
    spectrum,
    trajectories,
)
from spinscape.study.identity import same_problem
from spinscape_app.plots.evidence import ENERGY, ENERGY_TIP, analysed, bars, finished, padded, whole_ticks
from spinscape_app.plots.state import state_plot
from spinscape_app.ui import palette

MOST_LINES = 48
_POSITION_BINS = 20
_EQUILIBRIUM_POINTS = 30
_STEP = hv.Dimension("step", label="Step")
_CLUSTERS = hv.Dimension("step", label="Clusters weighed")
_POSITION = hv.Dimension("position", label="Analogue spin x")
_TEMPERATURE = hv.Dimension("temperature", label="Temperature", unit="energy")


def trajectory_plot(source: Problem | Result | Trajectories, method: str | None = None, **options: Any) -> hv.Overlay:
    """Analogue spins against time, each coloured by the side on which it ends; a spread of them if there are many.

    Args:
        source: A Problem, a Result, or what `analysis.trajectories` returned.
        method: "sb", which is the default, or "pa".
        **options: For `analysis.trajectories`.

    Example:
        >>> import spinscape as ss
        >>> plot = trajectory_plot(ss.generate("complete", 8, couplings="gaussian", seed=1), steps=50)
    """
    recording = _trajectories(source, method, options)
    steps, count = recording.table["step"].to_numpy(np.float32), len(recording.sites)
    lines = recording.positions[:, np.linspace(0, count - 1, min(count, MOST_LINES)).round().astype(int)].T
    layers = []
    for name, colour, side in (
        ("up", palette.UP, lines[lines[:, -1] > 0]),
        ("down", palette.DOWN, lines[lines[:, -1] <= 0]),
    ):
        # One curve with gaps, since HoloViews takes milliseconds for each path.
        joined = np.pad(side, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        paths = hv.Curve((np.tile(np.append(steps, steps[-1]), len(side)), joined), _STEP, _POSITION, label=name)
        layers.append(paths.opts(color=colour, alpha=0.8, line_width=1.1))
    reach = 1.06 * _reach(recording)
    return _recorded(layers, recording, xlim=(0, steps[-1]), ylim=(-reach, reach), xticks=whole_ticks())


def position_plot(
    source: Problem | Result | Trajectories, method: str | None = None, *, frame: int = -1, **options: Any
) -> hv.Overlay:
    """The distribution of all the analogue spins in one frame.

    Args:
        source: A Problem, a Result, or what `analysis.trajectories` returned.
        method: "sb", which is the default, or "pa".
        frame: A row of the recording. By default, the last.
        **options: For `analysis.trajectories`.

    Example:
        >>> import spinscape as ss
        >>> plot = position_plot(ss.generate("complete", 8, couplings="gaussian", seed=1), steps=50, frame=10)
    """
    recording = _trajectories(source, method, options)
    edges = np.linspace(-1, 1, 2 * _POSITION_BINS + 1) * _reach(recording)
    positions = recording.positions[recording._position(frame)].clip(edges[0], edges[-1])
    shares = 100 * np.histogram(positions, edges)[0] / len(positions)
    layers = [
        bars(edges, np.where(side, shares, 0), _POSITION, "Spins (%)", colour).relabel(name)
        for name, colour, side in (("up", palette.UP, edges[:-1] >= 0), ("down", palette.DOWN, edges[:-1] < 0))
    ]
    return _recorded(layers, recording, xlim=padded(edges, 0.02, 0.02), ylim=(0, 1.07 * shares.max()))


def settling_plot(
    source: Problem | Result | Trajectories | Cooling, method: str | None = None, **options: Any
) -> hv.Overlay:
    """Energy against time: one replica, in the band of them all.

    Args:
        source: A Problem, a Result, or what `analysis.trajectories` or `analysis.cooling` returned.
        method: "sb", which is the default, "pa" or "sa".
        **options: For that analysis.

    Example:
        >>> import spinscape as ss
        >>> plot = settling_plot(ss.generate("complete", 8, couplings="gaussian", seed=1), "sa", steps=50)
    """
    annealed = method == "sa" or isinstance(source, Cooling)
    recording = analysed(source, Cooling, cooling, **options) if annealed else _trajectories(source, method, options)
    limits = {"xlim": (0, recording.table["step"].max()), "ylim": padded(recording.table[["low", "high"]].to_numpy())}
    return _recorded(_band(recording, _STEP, "energy"), recording, xticks=whole_ticks(), **limits)


def cooling_plot(source: Problem | Result | Cooling, *, against: Cooling | None = None, **options: Any) -> hv.Overlay:
    """The replicas' mean energy and range against temperature, hot on the left.

    A small problem's exact equilibrium energy is dashed, and a known optimum is a line.

    Args:
        source: What to anneal, or a finished recording.
        against: Another recording of the same problem, such as a faster one, to draw in orange.
        **options: Those of `analysis.cooling`.

    Example:
        >>> import spinscape as ss
        >>> from spinscape.analysis import cooling
        >>> tiles = ss.generate("tile", 4, seed=1)
        >>> plot = cooling_plot(tiles, steps=100, against=cooling(tiles, steps=10))
    """
    recording = analysed(source, Cooling, cooling, **options)
    if against is not None and not (isinstance(against, Cooling) and same_problem(against.problem, recording.problem)):
        raise InputError("against must be a recording of the same problem, from analysis.cooling.")
    proven = source.energy if isinstance(source, Result) and source.certified else None
    return draw_cooling(recording, equilibrium(recording), against, known_optimum(recording, proven))


def known_optimum(recording: Cooling, proven: float | None = None) -> float | None:
    """Of what was recorded. `proven` is of the whole problem, and says nothing of a part."""
    if recording.problem.num_variables <= EXACT_LIMIT:
        return float(spectrum(recording.problem).table["energy"][0])
    return (recording.problem.ground_energy if proven is None else proven) if recording.whole else None


def equilibrium(recording: Cooling) -> tuple[np.ndarray, np.ndarray] | None:
    """Temperatures across a recording and the exact mean energy at each, if the problem can be enumerated."""
    if recording.problem.num_variables > EXACT_LIMIT:
        return None
    hot, cold = recording.table["temperature"].iloc[[0, -1]]
    temperatures = np.geomspace(hot, cold, _EQUILIBRIUM_POINTS)
    return temperatures, spectrum(recording.problem).mean_energies(temperatures)


def draw_cooling(
    recording: Cooling,
    exact: tuple[np.ndarray, np.ndarray] | None,
    against: Cooling | None,
    optimum: float | None,
    close_up: bool = False,
) -> hv.Overlay:
    """Close up, the plot reaches a few times as far above its floor as the anneals end."""
    layers, energies = _band(recording, _TEMPERATURE, "mean"), recording.table[["low", "high"]].to_numpy()
    if against is not None:
        layers += [layer.relabel(f"other {layer.label}") for layer in _band(against, _TEMPERATURE, "mean", palette.UP)]
        energies = np.append(energies, against.table[["low", "high"]])
    if optimum is not None:
        layers.append(hv.HLine(optimum, label="optimum").opts(color=palette.REFERENCE, line_width=1.5))
        energies = np.append(energies, optimum)
    if exact is not None:
        curve = hv.Curve(exact, _TEMPERATURE, ENERGY, label="equilibrium")
        layers.append(curve.opts(color=palette.REFERENCE, line_dash="dashed", line_width=2.5))
        energies = np.append(energies, exact[1])
    if not close_up:
        return _against_temperature(layers, recording, ylim=padded(energies))
    floor, table = energies.min(), recording.table
    end = max(each.table["high"].iloc[-1] for each in (recording, against or recording))
    top = floor + max(2.5 * (end - floor), 0.05 * np.ptp(energies))
    hottest = 1.3 * table["temperature"][table["low"] <= top].max()
    across = _log_axis(table["temperature"].min() / 1.05, min(1.05 * table["temperature"].max(), hottest))
    return _against_temperature(layers, recording, ylim=padded([floor, top]), **across)


def acceptance_plot(source: Problem | Result | Cooling, **options: Any) -> hv.Overlay:
    """The share of flips that annealing takes against temperature. The range that `sa` picks is shaded.

    Args:
        source: A Problem, a Result, or what `analysis.cooling` returned.
        **options: For `analysis.cooling`.

    Example:
        >>> import spinscape as ss
        >>> plot = acceptance_plot(ss.generate("lattice", 8, seed=1), steps=50)
    """
    recording = analysed(source, Cooling, cooling, **options)
    taken, percent = hv.Dimension("taken", label="Flips taken (%)"), 100 * recording.table["acceptance"]
    layers = [
        hv.Curve((recording.table["temperature"], percent), _TEMPERATURE, taken, label="acceptance").opts(
            color=palette.BEST, line_width=2
        ),
        hv.VSpan(*sorted(recording.working_range)).opts(color=palette.NEUTRAL, alpha=0.2, line_width=0),
    ]
    return _against_temperature(layers, recording, ylim=padded([0, percent.max()], 0.03))


def merging_plot(source: Problem | Result | Merging, **options: Any) -> hv.Overlay:
    """The energy after each cluster of a merge, under a dotted line at the best replica's.

    Args:
        source: A Problem, a Result, or what `analysis.merging` returned.
        **options: For `analysis.merging`.

    Example:
        >>> import spinscape as ss
        >>> plot = merging_plot(ss.generate("lattice", 8, seed=1))
    """
    recording = analysed(source, Merging, merging, **options)
    table = recording.table
    tips = [ENERGY_TIP, ("Spins in the cluster", "@size"), ("Change", "@change{0.[000000]}")]
    layers = [
        hv.Curve(table, _CLUSTERS, ENERGY, label="merged").opts(
            color=palette.BEST, interpolation="steps-post", line_width=2
        ),
        hv.Points(table[table["taken"]], [_CLUSTERS, ENERGY], ["size", "change"], label="taken").opts(
            color=palette.REFERENCE, size=7, hover_tooltips=tips
        ),
        hv.HLine(table["energy"][0]).opts(color=palette.NEUTRAL, line_dash="dotted", line_width=1.5),
    ]
    limits = {"xlim": padded(table["step"], 0.02, 0.02), "ylim": padded(table["energy"])}
    return _recorded(layers, recording, xticks=whole_ticks(), **limits)


def cluster_cost_plot(source: Problem | Result | Merging, **options: Any) -> hv.Overlay:
    """What each cluster of a merge would add to the energy, against its size. The green ones were taken.

    Args:
        source: A Problem, a Result, or what `analysis.merging` returned.
        **options: For `analysis.merging`.

    Example:
        >>> import spinscape as ss
        >>> plot = cluster_cost_plot(ss.generate("lattice", 8, seed=1))
    """
    recording = analysed(source, Merging, merging, **options)
    clusters = recording.table[1:]
    axes = [hv.Dimension("size", label="Spins in the cluster"), hv.Dimension("change", label="Cost")]
    layers = [
        hv.Points(clusters[~clusters["taken"]], axes, [], label="left").opts(color=palette.NEUTRAL, size=6, alpha=0.6),
        hv.Points(clusters[clusters["taken"]], axes, [], label="taken").opts(
            color=palette.REFERENCE, size=7, alpha=0.8
        ),
        hv.HLine(0).opts(color=palette.NEUTRAL, line_width=1),
    ]
    across = _log_axis(0.8, max(12, 1.3 * recording.table["size"].max()))
    return _recorded(layers, recording, ylim=padded(recording.table["change"], 0.1, 0.1), **across)


def cluster_plot(source: Problem | Result | Merging, *, frame: int = -1, **options: Any) -> hv.Overlay:
    """The merged state in one frame, with rings around the cluster that has just been weighed.

    Args:
        source: A Problem, a Result, or what `analysis.merging` returned.
        frame: A row of the recording. By default, the last.
        **options: For `analysis.merging`.

    Example:
        >>> import spinscape as ss
        >>> plot = cluster_plot(ss.generate("lattice", 8, seed=1))
    """
    recording = analysed(source, Merging, merging, **options)
    return state_plot(recording.problem, recording.state(frame), differs_from=cluster_reversed(recording, frame))


def cluster_reversed(recording: Merging, frame: int) -> np.ndarray:
    """A frame's state with its cluster the other way."""
    spins = np.where(recording.state(frame) > 0, np.int8(1), np.int8(-1))
    spins[recording.cluster(frame)] *= -1
    return recording.problem.values_of(spins)


def _trajectories(source: Any, method: str | None, options: dict[str, Any]) -> Trajectories:
    return analysed(source, Trajectories, trajectories, **options | ({"method": method} if method else {}))


def _reach(recording: Trajectories) -> float:
    return max(1.0, float(recording.positions.max()), -float(recording.positions.min()))


def _band(recording: Recording, across: hv.Dimension, line: str, colour: str = palette.BEST) -> list[Any]:
    table = recording.table
    along = table[across.name]
    return [
        hv.Area((along, table["low"], table["high"]), across, [ENERGY, "high"], label="replicas").opts(
            fill_color=colour, fill_alpha=0.2, line_alpha=0
        ),
        hv.Curve((along, table[line]), across, ENERGY, label=line).opts(color=colour, line_width=2),
    ]


def _against_temperature(layers: list[Any], recording: Cooling, **options: Any) -> hv.Overlay:
    temperatures = recording.table["temperature"]
    across = _log_axis(temperatures.min() / 1.05, temperatures.max() * 1.05)
    return _recorded(layers, recording, invert_xaxis=True, **across | options)


def _log_axis(low: float, high: float) -> dict[str, Any]:
    """Options for a logarithmic x axis. Over a decade or two, Bokeh's own ticks would crowd at the high end."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = [digit * 10.0**decade for decade in decades for digit in (1, 2, 5) if low <= digit * 10.0**decade <= high]
    labelled = {"xticks": [(tick, f"{tick:g}") for tick in ticks]} if 2 <= len(ticks) <= 12 else {}
    return {"logx": True, "xlim": (low, high), **labelled}


def _recorded(layers: list[Any], recording: Recording, **options: Any) -> hv.Overlay:
    part = f"Sampled, on a part with {len(recording.sites):,} variables"
    return finished(layers, recording, **({} if recording.whole else {"title": part}) | options)
