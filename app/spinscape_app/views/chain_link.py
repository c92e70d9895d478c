"""An embedded problem's graph, linked to its chains: a click in either picture rings a variable in both."""

from typing import Any

import numpy as np

from spinscape.analysis import Embedding
from spinscape.families import layout
from spinscape_app.plots.embedding import carrying_couplers, chain_plot
from spinscape_app.plots.logical import MOST_EDGES, logical_plot, variable_positions
from spinscape_app.views.figures import Figure, counted, names_of, nearest, ring


class ChainLink:
    def __init__(self, view: Any, chip: Figure) -> None:
        self._view, self._chip, self._graph = view, chip, Figure(view, "The problem's graph")
        self.panel = self._graph.panel
        self._embedding: Embedding | None = None
        self._site = 0

    def draw(self, embedding: Embedding, broken: np.ndarray | None) -> None:
        """Both pictures. At first the variable with the longest chain is chosen."""
        if embedding is not self._embedding:
            self._site = int(embedding.chain_lengths.argmax())
        self._embedding, self._variables = embedding, variable_positions(embedding)
        used = np.flatnonzero(embedding.owners >= 0)
        self._qubits, self._owners = np.asarray(layout(embedding.chip))[used], embedding.owners[used]
        size = float(np.clip(240 / np.sqrt(len(used)), 9, 24))
        self._chip.draw(chain_plot(embedding, broken), ring().opts(size=size, line_width=size / 6), self._on_chip)
        if self._view.beside == "graph":
            self._graph.draw(logical_plot(embedding, broken), ring().opts(size=20), self._on_graph)
            self._choose(self._site)

    def _on_chip(self, x: float, y: float) -> None:
        site = int(self._owners[nearest(self._qubits, x, y)])
        if self._view.beside == "graph":
            self._choose(site)
        else:
            self._site, self._view.beside = site, "graph"

    def _on_graph(self, x: float, y: float) -> None:
        self._choose(nearest(self._variables, x, y))

    def _choose(self, site: int) -> None:
        assert self._embedding is not None
        self._site, embedding, chain = site, self._embedding, self._qubits[self._owners == site]
        self._chip.move(x=chain[:, 0], y=chain[:, 1])
        self._graph.move(x=self._variables[site, 0], y=self._variables[site, 1])
        pairs = embedding.owners[np.column_stack(carrying_couplers(embedding))]
        touched = np.setdiff1d(pairs[(pairs == site).any(axis=1)], site)
        sample = f" {MOST_EDGES:,} of the couplings are drawn." * (embedding.problem.num_couplings > MOST_EDGES)
        self._graph.explain(
            f"Variable {names_of(embedding.problem, [site])} has {counted(len(chain), 'qubit')}, with couplers to "
            f"{counted(len(touched), 'other chain')}. Click a variable or a qubit.{sample}"
        )
