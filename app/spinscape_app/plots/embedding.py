"""Chains on a chip, qubits against variables, and what chain strength does."""

import holoviews as hv
import numpy as np
import pandas as pd

from spinscape import InputError
from spinscape.analysis import ChainScan, Embedding, Overhead
from spinscape.families import layout
from spinscape_app.plots import theme
from spinscape_app.plots.evidence import ENDS, padded
from spinscape_app.ui import palette

PAPER_CHIP, PAPER_VARIABLES, PAPER_QUBITS = "Pegasus 16", 160, 2536
"""The largest complete graph that the VeloxQ paper (arXiv:2501.19221) embedded in a real chip."""

# Red is kept for broken chains, and grey for idle qubits.
_CHAIN_COLOURS = np.array([palette.DOWN, palette.UP, palette.REFERENCE, "#56b4e9", "#8a7fd6", "#b5a800"])
_SMALLEST_WINDOW = 0.05
MOST_COUPLERS = 20_000


def chain_plot(embedding: Embedding, broken: np.ndarray | None = None) -> hv.Overlay:
    """The part of the chip that is in use: chains in colours, and in grey the couplers that carry the couplings.

    Args:
        embedding: From `analysis.embed`. Of more than 20,000 couplers between chains, a random sample is drawn.
        broken: A flag for each variable, to draw its chain red.

    Example:
        >>> import spinscape as ss
        >>> from spinscape import analysis
        >>> plot = chain_plot(analysis.embed(ss.generate("chimera", 1, seed=1), "chimera", 1))
    """
    count, owners = embedding.problem.num_variables, embedding.owners
    flagged = np.zeros(count, bool) if broken is None else np.asarray(broken, bool)
    if flagged.shape != (count,):
        raise InputError(f"broken must have a flag for each of the {count:,} variables, not shape {flagged.shape}.")
    colours = chain_colours(count, flagged)
    points, used = np.asarray(layout(embedding.chip)), np.flatnonzero(owners >= 0)
    # The heuristic drops an uncoupled variable anywhere on the chip, which should not shrink the picture of the rest.
    coupled = embedding.problem.unconstrained_model().couplings.degrees[owners[used]] > 0
    framed = points[used[coupled] if coupled.any() else used]
    low, high = framed.min(axis=0), framed.max(axis=0)
    centre, reach = (low + high) / 2, 0.53 * max(*(high - low), _SMALLEST_WINDOW)
    dot = float(np.clip(260 / np.sqrt((np.abs(points - centre) <= reach).all(axis=1).sum()), 2.5, 11))

    first, second, _ = embedding.chip.unconstrained_model().couplings.pairs()
    within = np.flatnonzero((owners[first] == owners[second]) & (owners[first] >= 0))
    # Broken chains are drawn last, on top of the others.
    within = within[np.argsort(flagged[owners[first[within]]], kind="stable")]
    used = used[np.argsort(flagged[owners[used]], kind="stable")]
    chain = owners[first[within]]
    links = pd.DataFrame(np.hstack([points[first[within]], points[second[within]]]), columns=ENDS)
    links = links.assign(colour=colours[chain], width=np.where(flagged[chain], 1.5 + 0.3 * dot, 0.25 * dot))
    one, other = carrying_couplers(embedding)
    shown = np.random.default_rng(0).permutation(len(one))[:MOST_COUPLERS]
    couplers = hv.Segments(np.hstack([points[one[shown]], points[other[shown]]]), ENDS, label="couplers")
    ink = float(np.clip(12 / np.sqrt(len(shown) + 1), 0.18, 0.9))
    names = np.array([str(label) for label in embedding.problem.labels], object)
    qubits = pd.DataFrame(points[used], columns=["x", "y"]).assign(
        colour=colours[owners[used]],
        qubit=np.asarray(embedding.chip.labels.stored)[used],
        variable=names[owners[used]],
        length=embedding.chain_lengths[owners[used]],
    )
    tips = [("Variable", "@variable"), ("Qubits in its chain", "@length"), ("Qubit", "@qubit")]
    layers = [
        hv.Points(points[owners < 0]).opts(color=palette.NEUTRAL, alpha=0.3, size=0.7 * dot, line_color=None),
        couplers.opts(color=palette.NEUTRAL, alpha=ink, line_width=0.5 + 1.5 * ink),
        hv.Segments(links, ENDS).opts(color="colour", line_width="width"),
        hv.Points(qubits, ["x", "y"]).opts(color="colour", size=dot, line_color=None, hover_tooltips=tips),
    ]
    xlim, ylim = ((float(middle - reach), float(middle + reach)) for middle in centre)
    return theme.styled(hv.Overlay(layers), axes=False, show_legend=False, xlim=xlim, ylim=ylim)


def chain_colours(count: int, broken: np.ndarray | None) -> np.ndarray:
    colours = _CHAIN_COLOURS[np.arange(count) % len(_CHAIN_COLOURS)]
    return colours if broken is None else np.where(broken, palette.FRUSTRATED, colours)


def carrying_couplers(embedding: Embedding) -> tuple[np.ndarray, np.ndarray]:
    """The two qubits of each coupler that joins the chains of two coupled variables."""
    first, second, _ = embedding.chip.unconstrained_model().couplings.pairs()
    one, other = embedding.owners[first], embedding.owners[second]
    between = np.flatnonzero((one >= 0) & (other >= 0) & (one != other))
    if len(between):
        between = between[embedding.problem.unconstrained_model().couplings.matrix()[one[between], other[between]] != 0]
    return first[between], second[between]


def overhead_plot(overhead: Overhead, embedding: Embedding | None = None) -> hv.Overlay:
    """Qubits against the variables of a complete graph. On the VeloxQ paper's chip, the paper's embedding is marked.

    Args:
        overhead: From `analysis.embedding_overhead`.
        embedding: One to mark.

    Example:
        >>> from spinscape import analysis
        >>> plot = overhead_plot(analysis.embedding_overhead("chimera", 1))
    """
    axes = [hv.Dimension("variables", label="Variables"), hv.Dimension("qubits", label="Qubits")]
    tips = [("Variables", "@variables"), ("Qubits", "@qubits"), ("Longest chain", "@longest_chain")]
    layers = [
        hv.Curve(overhead.table, *axes, label="complete graphs").opts(color=palette.BEST),
        hv.Points(overhead.table, axes).opts(color=palette.BEST, size=5, hover_tooltips=tips),
    ]
    if overhead.chip.name == PAPER_CHIP:
        paper = hv.Points([(PAPER_VARIABLES, PAPER_QUBITS)], axes, label="the paper")
        layers.append(paper.opts(color=palette.UP, marker="diamond", size=12))
    if embedding is not None:
        chosen = hv.Points([(embedding.problem.num_variables, embedding.num_qubits)], axes, label="this problem")
        layers.append(chosen.opts(line_color=palette.CHANGED, fill_alpha=0, line_width=2.5, size=12))
    plot = hv.Overlay(layers)
    xlim, ylim = (padded([0, plot.range(axis)[1]], below=0.05) for axis in axes)
    return theme.styled(plot, xlim=xlim, ylim=ylim, legend_position="top_left")


def chain_strength_plot(scan: ChainScan, chosen: float | None = None) -> hv.Overlay:
    """The median gap and the share of broken chains against chain strength.

    Args:
        scan: From `analysis.chain_strength_scan`.
        chosen: A chain strength to mark with a line.

    Example:
        >>> import spinscape as ss
        >>> from spinscape import analysis
        >>> embedding = analysis.embed(ss.generate("complete", 4, seed=1), "chimera", 1)
        >>> plot = chain_strength_plot(analysis.chain_strength_scan(embedding, num_sweeps=20))
    """
    strength, percent = hv.Dimension("strength", label="Chain strength"), hv.Dimension("percent", label="Per cent")
    table = scan.table.sort_values("chain_strength")
    strengths = table["chain_strength"].to_numpy()
    tips = [("Chain strength", "@strength{0.[000]}"), ("Per cent", "@percent{0.[00]}")]
    direct = hv.Curve((strengths, np.full(len(table), 100 * scan.direct_gap)), strength, percent, label="not embedded")
    layers = [direct.opts(color=palette.NEUTRAL, line_dash="dashed")]
    for column, name, colour, marker in [
        ("broken", "broken chains", palette.FRUSTRATED, "square"),
        ("median_gap", f"median {scan.gap_kind} gap", palette.BEST, "circle"),
    ]:
        values = (strengths, 100 * table[column].to_numpy())
        layers.append(hv.Curve(values, strength, percent, label=name).opts(color=colour))
        dots = hv.Scatter(values, strength, percent, label=name)
        layers.append(dots.opts(color=colour, marker=marker, size=6, hover_tooltips=tips))
    if chosen is not None:
        layers.append(hv.VLine(chosen).opts(color=palette.CHANGED, line_width=2))
    logarithmic = bool(strengths[0] > 0)
    return theme.styled(
        hv.Overlay(layers),
        title="Classical stand-in, not a quantum annealer",
        logx=logarithmic,
        xlim=(strengths[0] / 1.2, strengths[-1] * 1.2) if logarithmic else padded(strengths),
        xticks=[(value, f"{value:.3g}") for value in strengths.tolist()],
        ylim=padded([0, 100 * table[["broken", "median_gap"]].max(axis=None)]),
        legend_position="top_right",
    )
