"""The graph of an embedded problem, in the colours of its chains."""

import holoviews as hv
import numpy as np
import pandas as pd

from spinscape.analysis import Embedding
from spinscape_app.plots import theme
from spinscape_app.plots.embedding import chain_colours
from spinscape_app.plots.evidence import ENDS, padded
from spinscape_app.plots.positions import site_positions
from spinscape_app.ui import palette

MOST_EDGES = 2000
_MOST_NAMED = 24
_DENSE_FROM = 0.5


def variable_positions(embedding: Embedding) -> np.ndarray:
    """As in every other picture, but round a circle where most pairs are coupled."""
    problem = embedding.problem
    points = None if problem.unconstrained_model().density > _DENSE_FROM else site_positions(problem)
    angles = 2 * np.pi * np.arange(problem.num_variables) / problem.num_variables
    return np.column_stack([np.sin(angles), np.cos(angles)]) if points is None else np.asarray(points, float)


def logical_plot(embedding: Embedding, broken: np.ndarray | None) -> hv.Overlay:
    """Of more than `MOST_EDGES` couplings, a random sample is drawn."""
    problem, points = embedding.problem, variable_positions(embedding)
    first, second, weights = problem.unconstrained_model().couplings.pairs()
    shown = np.random.default_rng(0).permutation(np.flatnonzero(weights))[:MOST_EDGES]
    names = [str(label) for label in problem.labels]
    variables = pd.DataFrame(points, columns=["x", "y"]).assign(
        colour=chain_colours(len(points), broken), variable=names, length=embedding.chain_lengths
    )
    dot, ink = float(np.clip(70 / np.sqrt(len(points)), 2.5, 14)), float(np.clip(4 / np.sqrt(len(shown) + 1), 0.1, 0.9))
    tips = [("Variable", "@variable"), ("Qubits in its chain", "@length")]
    layers = [
        hv.Segments(np.hstack([points[first[shown]], points[second[shown]]]), ENDS, label="couplings").opts(
            color=palette.NEUTRAL, alpha=ink, line_width=0.5 + 1.5 * ink
        ),
        hv.Points(variables, ["x", "y"], label="variables").opts(color="colour", size=dot, hover_tooltips=tips),
    ]
    if len(points) <= _MOST_NAMED:
        layers.append(theme.labels(points, names, dot))
    limits = {"xlim": padded(points[:, 0], 0.2, 0.2), "ylim": padded(points[:, 1], 0.08, 0.16)}
    return theme.styled(hv.Overlay(layers), axes=False, show_legend=False, **limits)
