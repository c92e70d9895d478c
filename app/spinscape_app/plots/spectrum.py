"""The density of states, and level diagrams."""

import holoviews as hv
import numpy as np

from spinscape import Problem, Result
from spinscape.analysis import Spectrum, spectrum
from spinscape.options import whole_number
from spinscape_app.plots.evidence import (
    ENERGY,
    ENERGY_TIP,
    analysed,
    around_bins,
    bars,
    bin_edges,
    colour_of,
    finished,
    padded,
    whole_ticks,
)
from spinscape_app.ui import palette

LEVELS_SHOWN = 10


def density_plot(source: Problem | Result | Spectrum) -> hv.Overlay:
    """The density of states: how many distinct states lie at each energy.

    Args:
        source: A small Problem, a Result, or what `analysis.spectrum` returned.

    Example:
        >>> import spinscape as ss
        >>> plot = density_plot(ss.generate("complete", 8, couplings="gaussian", seed=1))
    """
    levels = analysed(source, Spectrum, spectrum)
    edges = bin_edges(levels.table["energy"].to_numpy())
    counts = np.histogram(levels.table["energy"], edges, weights=levels.table["degeneracy"])[0]
    return finished([bars(edges, counts, ENERGY, "States", colour_of(levels))], levels, xlim=around_bins(edges))


def level_plot(source: Problem | Result | Spectrum, levels: int = LEVELS_SHOWN) -> hv.Overlay:
    """The lowest levels, each a line as long as its degeneracy, with the first excitation gap shaded.

    Args:
        source: A small Problem, a Result, or what `analysis.spectrum` returned.
        levels: How many to draw.

    Example:
        >>> import spinscape as ss
        >>> plot = level_plot(ss.generate("complete", 8, couplings="gaussian", seed=1), levels=5)
    """
    found = analysed(source, Spectrum, spectrum)
    table, colour = found.table.head(whole_number("levels", levels)), colour_of(found)
    states = hv.Dimension("degeneracy", label="States on the level" if found.exact else "States seen on the level")
    lines = hv.Segments(table.assign(start=0, end=table["energy"]), ["start", "energy", "degeneracy", "end"])
    tips = [ENERGY_TIP, (states.label, "@degeneracy")]
    layers = [
        hv.Points(table, [states, ENERGY]).opts(color=colour, size=7, hover_tooltips=tips),
        lines.opts(color=colour, line_width=2.5),
    ]
    if len(table) > 1:
        layers.append(hv.HSpan(*table["energy"][:2]).opts(color=palette.NEUTRAL, alpha=0.25, line_width=0))
    limits = {"xlim": (0, 1.1 * table["degeneracy"].max()), "ylim": padded(table["energy"])}
    return finished(layers, found, xticks=whole_ticks(), **limits)
