"""How the low states of a problem lie towards one another."""

from typing import Any

import holoviews as hv
import numpy as np

from spinscape import InputError, Problem, Result
from spinscape.analysis import Overlaps, StateTable, flip_costs, low_states, overlaps
from spinscape.analysis.inputs import problem_of
from spinscape_app.plots import theme
from spinscape_app.plots.evidence import (
    ENERGY,
    ENERGY_TIP,
    analysed,
    bars,
    bin_edges,
    colour_of,
    finished,
    padded,
    whole_ticks,
)
from spinscape_app.ui import palette

MOST_COST_BARS = 40


def distance_plot(source: Problem | Result | StateTable, reference: Any = None) -> hv.Overlay:
    """Energy against Hamming distance from a reference state. A line joins the lowest at each distance.

    Args:
        source: A small Problem, a Result, or what `analysis.low_states` returned.
        reference: A state, as for `Problem.energy`. By default, the best.

    Example:
        >>> import spinscape as ss
        >>> plot = distance_plot(ss.generate("complete", 8, couplings="gaussian", seed=1))
    """
    states = analysed(source, StateTable, low_states)
    table = states.table.assign(distance=states.distances(reference)).drop_duplicates(["distance", "energy"])
    flips = hv.Dimension("distance", label="Hamming distance", unit="flips")
    # The table is sorted by energy, so the first state at each distance is the lowest there.
    floor = table.drop_duplicates("distance").sort_values("distance")
    layers = [
        *[hv.Curve(floor, flips, ENERGY).opts(color=palette.NEUTRAL, line_width=1.5)] * states.exact,
        hv.Points(table, [flips, ENERGY], []).opts(
            color=colour_of(states), size=7, alpha=0.6, hover_tooltips=[ENERGY_TIP, ("Flips", "@distance")]
        ),
    ]
    limits = {"xlim": padded([0, table["distance"].max()]), "ylim": padded(table["energy"], 0.1)}
    return finished(layers, states, xticks=whole_ticks(), **limits)


def overlap_plot(source: Problem | Result | Overlaps, temperature: float | None = None) -> hv.Overlay:
    """The distribution of the overlap between two states: 1 if they are the same, 0 if they are unrelated.

    Args:
        source: A Result, whose reads are compared; a small Problem; or what `analysis.overlaps` returned.
        temperature: At which a Problem's states are drawn. By default, 0.

    Example:
        >>> import spinscape as ss
        >>> plot = overlap_plot(ss.generate("complete", 8, couplings="gaussian", seed=1), temperature=1)
    """
    found = analysed(source, Overlaps, overlaps, temperature=temperature)
    values = found.table["overlap"].to_numpy()
    edges = bin_edges(np.append(values, 1.0))
    shares = np.histogram(values, edges, weights=100 * found.table["probability"].to_numpy())[0]
    overlap = hv.Dimension("overlap", label="Overlap q")
    layers = [bars(edges, shares, overlap, "Pairs (%)", colour_of(found))]
    return finished(layers, found, xlim=padded([*edges, 0.0], 0.02, 0.02))


def map_plot(source: Problem | Result | StateTable) -> hv.Overlay:
    """States on a plane on which similar ones lie close, coloured by energy, with the best as a star.

    Args:
        source: A small Problem, a Result, or what `analysis.low_states` returned.

    Example:
        >>> import spinscape as ss
        >>> plot = map_plot(ss.generate("complete", 8, couplings="gaussian", seed=1))
    """
    states = analysed(source, StateTable, low_states)
    x, y = states.projection().T
    axes = [hv.Dimension("x", label="Principal component 1"), hv.Dimension("y", label="Component 2")]
    sizes = np.maximum(4, 11 * 0.5 ** (np.arange(len(states)) / 150))
    # Highest first, so that the low states are drawn on top.
    points = hv.Points(states.table.assign(x=x, y=y, size=sizes)[::-1], axes, [ENERGY, "size"]).opts(
        color="energy",
        cmap=palette.ENERGY_SCALE,
        clim=padded(states.table["energy"], 0, 1e-3),
        size="size",
        line_color=palette.NEUTRAL,
        line_width=0.5,
        colorbar=True,
        clabel="Energy",
        colorbar_opts={"width": 10, "background_fill_alpha": 0, "padding": 4},
        hover_tooltips=[ENERGY_TIP],
    )
    best = hv.Points((x[:1], y[:1]), axes, label="best").opts(marker="star", size=16, color=palette.UP)
    return finished([points, best], states, xlim=padded(x, 0.1, 0.1), ylim=padded(y, 0.12, 0.12))


def flip_cost_plot(source: Problem | Result, state: Any = None) -> hv.Overlay:
    """What each single flip would add to the energy of a state, by default a Result's best.

    A bar a variable, or a histogram if there are many. Green flips lead down; with none, the state is a minimum.

    Args:
        source: A Problem or a Result.
        state: As for `Problem.energy`. A Problem needs one.

    Example:
        >>> import spinscape as ss
        >>> plot = flip_cost_plot(ss.generate("complete", 8, couplings="gaussian", seed=1), [1] * 8)
    """
    if isinstance(source, Result) and state is None:
        state = source.state()
    if state is None:
        raise InputError("Give the state whose flips are wanted, or a Result for its best state.")
    return draw_flip_costs(flip_costs(problem_of(source), state))


def draw_flip_costs(costs: np.ndarray) -> hv.Overlay:
    change = hv.Dimension("change", label="Cost of a flip", unit="energy")
    if len(costs) <= MOST_COST_BARS:
        edges, across, up = np.arange(len(costs) + 1) - 0.5, hv.Dimension("site", label="Variable index"), "Cost"
        heights = costs.clip(min=0), costs.clip(max=0)
        options = {"xticks": whole_ticks(), "ylim": padded([0, *costs])}
    else:
        edges, across, up = bin_edges(costs), change, "Variables"
        heights = np.histogram(costs[costs >= 0], edges)[0], np.histogram(costs[costs < 0], edges)[0]
        options = {"ylim": (0, 1.07 * np.max(heights))}
    colours = {"up": palette.NEUTRAL, "down": palette.REFERENCE}
    layers = [
        bars(edges, part, across, up, colours[way]).relabel(way) for way, part in zip(colours, heights, strict=True)
    ]
    return theme.styled(hv.Overlay(layers), show_legend=False, xlim=padded(edges, 0.02, 0.02), **options)
