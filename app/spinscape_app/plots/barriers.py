"""The disconnectivity tree, and the energy along a path."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from spinscape import Problem, Result
from spinscape.analysis import BarrierPath, BarrierTree, barrier_tree
from spinscape_app.plots.evidence import (
    ENDS,
    ENERGY,
    ENERGY_TIP,
    analysed,
    colour_of,
    finished,
    padded,
    rings,
    whole_ticks,
)
from spinscape_app.ui import palette

_MOST_STEPS_DRAWN = 2000
_MOST_STEPS_MARKED = 80


def tree_plot(source: Problem | Result | BarrierTree, chosen: Sequence[int] = ()) -> hv.Overlay:
    """Each tip is a local minimum, numbered by its row. Branches join at the lowest energy that connects them.

    Args:
        source: A small Problem, a Result, or what `analysis.barrier_tree` returned.
        chosen: The rows of minima to ring. The branches between two of them are picked out.

    Example:
        >>> import spinscape as ss
        >>> plot = tree_plot(ss.generate("complete", 8, couplings="gaussian", seed=1), chosen=[0, 1])
    """
    tree = analysed(source, BarrierTree, barrier_tree)
    chosen = [tree._position(row) for row in chosen]
    rows, energies, colour = leaf_order(tree), tree.table["energy"].to_numpy(), colour_of(tree)
    branches, route = _branches(tree, chosen)
    place = hv.Dimension("place", label="Local minimum, by rank (0 is the deepest)")
    tips = tree.table.assign(place=np.argsort(rows), minimum=tree.table.index)
    hover = [("Minimum", "@minimum"), ENERGY_TIP, ("Barrier", "@barrier{0.[000000]}")]
    layers = [
        hv.Points(tips, [place, ENERGY], ["minimum", "barrier"], label="minima").opts(
            color=colour, size=10, hover_tooltips=hover
        ),
        hv.Segments(branches, ENDS, label="branches").opts(
            color=colour, line_width=2, line_dash="solid" if tree.exact else "dashed"
        ),
        hv.Segments(route, ENDS, label="route").opts(color=palette.CHANGED, line_width=4),
        rings(tips.iloc[chosen], [place, ENERGY]),
    ]
    ticks = [(position, str(row)) for position, row in enumerate(rows)]
    limits = {"xlim": (-0.8, len(rows) - 0.2), "ylim": padded([*energies, *branches[:, 3]], 0.07, 0)}
    return finished(layers, tree, xticks=ticks, show_grid=False, **limits)


def leaf_order(tree: BarrierTree) -> list[int]:
    """The rows from left to right. Shallow valleys join on alternate sides, which keeps the deepest in the middle."""
    valleys = {row: [row] for row in range(len(tree))}
    turns = np.zeros(len(tree), int)
    for row, deeper, _ in _joins(tree):
        turns[deeper] += 1
        joining = valleys.pop(row)
        valleys[deeper] = valleys[deeper] + joining if turns[deeper] % 2 else joining + valleys[deeper]
    return valleys[0]


def path_plot(
    source: Problem | Result | BarrierTree | BarrierPath, start: int | None = None, end: int = 0
) -> hv.Overlay:
    """The energy after each flip of a path, with its barrier as a red line from the start's energy to the saddle.

    Args:
        source: A small Problem, a Result, or what `analysis.barrier_tree` or `analysis.barrier_path` returned.
        start, end: Minima, as `tree_plot` numbers them. By default, from the second deepest to the deepest.

    Example:
        >>> import spinscape as ss
        >>> plot = path_plot(ss.generate("complete", 8, couplings="gaussian", seed=1))
    """
    if isinstance(source, BarrierPath):
        path = source
    else:
        tree = analysed(source, BarrierTree, barrier_tree)
        path = tree.path(min(1, len(tree) - 1) if start is None else start, end)
    energies = path.table["energy"].to_numpy()
    top = int(energies.argmax())
    steps = np.union1d(np.linspace(0, len(path) - 1, min(len(path), _MOST_STEPS_DRAWN)).round().astype(int), [top])
    marked = steps if len(path) <= _MOST_STEPS_MARKED else steps[[0, -1]]
    flips = hv.Dimension("step", label="Flips along the path")
    layers = [
        hv.Curve((steps, energies[steps]), flips, ENERGY, label="path").opts(color=colour_of(path), line_width=2),
        hv.Segments([(0, energies[0], top, energies[0])], ENDS, label="floor").opts(
            color=palette.NEUTRAL, line_dash="dotted", line_width=1.5
        ),
        hv.Segments([(top, energies[0], top, path.saddle)], ENDS, label="barrier").opts(
            color=palette.FRUSTRATED, line_width=3
        ),
        hv.Points((marked, energies[marked]), [flips, ENERGY], label="steps").opts(color=colour_of(path), size=7),
    ]
    return finished(layers, path, xticks=whole_ticks(), xlim=padded(steps, 0.04, 0.04), ylim=padded(energies, 0.1, 0.1))


def _joins(tree: BarrierTree) -> list[tuple[int, int, float]]:
    """(row, deeper row, saddle), so ordered that each valley is whole before it joins another."""
    joins = list(tree.table[["joins", "saddle"]][1:].itertuples(name=None))
    # Saddles on one level differ by rounding, so a valley's own saddle can be the lower by a hair.
    heights = tree.table["saddle"].to_numpy(copy=True)
    for row, deeper, saddle in reversed(joins):
        heights[deeper] = max(heights[deeper], heights[row], saddle)
    return sorted(joins, key=lambda join: (heights[join[0]], -join[0]))


def _branches(tree: BarrierTree, chosen: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Segments: the whole tree, and the part between the chosen rows. A valley's stem rises from its deepest tip."""
    places, floors = np.argsort(leaf_order(tree)), tree.table["energy"].to_numpy(copy=True)
    holds = np.isin(np.arange(len(tree)), chosen) & (len(chosen) == 2)
    segments, on_route = [], []
    for row, deeper, saddle in _joins(tree):
        segments += [(places[at], floors[at], places[at], saddle) for at in (row, deeper)]
        segments.append((places[row], saddle, places[deeper], saddle))
        on_route += [holds[row], holds[deeper], holds[row]]
        floors[deeper], holds[deeper] = saddle, holds[deeper] ^ holds[row]
    trunk = (places[0], floors[0], places[0], padded([tree.table["energy"][0], floors[0]])[1])
    branches = np.array([*segments, trunk])
    return branches, branches[np.flatnonzero(on_route)]
