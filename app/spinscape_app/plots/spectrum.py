"""Energy histograms and level diagrams."""

from collections.abc import Iterable, Mapping, Sequence

import holoviews as hv
import numpy as np

from spinscape import InputError, Problem, Result
from spinscape.analysis import Spectrum, spectrum
from spinscape.options import whole_number
from spinscape_app.plots import theme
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


def histogram_plot(
    results: Result | Iterable[Result] | Mapping[str, Result],
    *,
    ground_energy: float | None = None,
    colours: Sequence[str] | None = None,
) -> hv.Overlay:
    """The energies of the reads of one run or several, overlaid. A mapping's keys name the runs.

    A dashed line marks `ground_energy`, by default the problem's own where it is known.
    """
    if not isinstance(results, Mapping):
        listed = enumerate(results if isinstance(results, Iterable) else [results], 1)
        results = {f"{number}. {getattr(result, 'method', '')}": result for number, result in listed}
    if not results or not all(isinstance(result, Result) for result in results.values()):
        raise InputError("A histogram takes one Result or several. For the levels of a Problem, use density_plot.")
    if ground_energy is None:
        ground_energy = next(iter(results.values())).problem.ground_energy
    edges = bin_edges(np.concatenate([result.energies for result in results.values()]))
    layers = []
    for index, (name, result) in enumerate(results.items()):
        shares = 100 * np.histogram(result.energies, edges)[0] / result.num_reads
        colour = colours[index % len(colours)] if colours else palette.run_colour(index)
        layers.append(bars(edges, shares, ENERGY, "Reads (%)", colour).relabel(str(name)))
    if ground_energy is not None:
        layers.append(hv.VLine(ground_energy).opts(color=palette.REFERENCE, line_dash="dashed", line_width=2))
    return theme.styled(hv.Overlay(layers), xlim=around_bins(edges, ground_energy))


def density_plot(source: Problem | Result | Spectrum) -> hv.Overlay:
    """The density of states: how many distinct states lie at each energy."""
    levels = analysed(source, Spectrum, spectrum)
    edges = bin_edges(levels.table["energy"].to_numpy())
    counts = np.histogram(levels.table["energy"], edges, weights=levels.table["degeneracy"])[0]
    return finished([bars(edges, counts, ENERGY, "States", colour_of(levels))], levels, xlim=around_bins(edges))


def level_plot(source: Problem | Result | Spectrum, levels: int = LEVELS_SHOWN) -> hv.Overlay:
    """The lowest levels, each a line as long as its degeneracy, with the first excitation gap shaded."""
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
