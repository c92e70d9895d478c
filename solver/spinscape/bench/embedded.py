"""A solver that goes the way of a quantum annealer: embed, sample the chained problem, and unembed."""

from dataclasses import replace
from typing import Any

import numpy as np

from spinscape.analysis import miner
from spinscape.analysis.embedding import EmbedOptions, embed_in
from spinscape.bench.plan import Solver
from spinscape.energy import energies
from spinscape.kernels.clock import Clock
from spinscape.problem import Problem
from spinscape.result import Result
from spinscape.states import States


class EmbeddedSolver(Solver):
    """Runs a method on the qubits of a chip, and scores its states on the problem after a majority vote.

    With "sqa" it is a classical stand-in for an annealer, and predicts nothing of one. A cell's note gives the share
    of chains that were broken. Every run is charged the time of its embedding, even if that was remembered.

    Args:
        method: A name from `METHODS`, or a dimod sampler that takes any graph.
        topology: "pegasus", "zephyr" or "chimera".
        size: Of the chip; by default a whole one.
        chain_strength: By default `Embedding.default_chain_strength`.
        count_embedding: Whether the solver's time includes finding the embedding. The job's time always does.
        **options: As for `Solver`. A time limit is for the sampling alone.

    Example:
        >>> EmbeddedSolver("sqa", size=4, count_embedding=True, num_sweeps=100).label
        'sqa num_sweeps=100 on pegasus (with embedding time)'
    """

    def __init__(
        self,
        method: Any = "sqa",
        /,
        *,
        topology: str = "pegasus",
        size: int | None = None,
        chain_strength: float | None = None,
        count_embedding: bool = False,
        **options: Any,
    ) -> None:
        (self.topology, self.size), self.count_embedding = miner.checked_chip(topology, size), bool(count_embedding)
        self.chain_strength = EmbedOptions.configure(chain_strength=chain_strength).chain_strength
        super().__init__(method, **options)

    def definition(self, time_limit: float | None) -> dict[str, Any]:
        own = ("topology", "size", "chain_strength", "count_embedding")
        return super().definition(time_limit) | {"embedded": {name: getattr(self, name) for name in own}}

    def solve(self, problem: Problem, **settings: Any) -> Result:
        chip, stop = miner.make_chip(self.topology, self.size, 0.0, 0), settings.get("stop")
        embedding = embed_in(chip, problem, EmbedOptions(), stop.is_set if stop else bool)
        clock, seconds = Clock(), embedding.seconds
        sampled = super().solve(embedding.physical(self.chain_strength), **settings)
        values, broken = embedding.unembed(sampled)
        states = States.from_spins(values[:, : problem.num_variables])
        scores = energies(problem.unconstrained_model(), states)
        order = np.argsort(scores, kind="stable")
        own = sampled.timing["setup"] + sampled.timing["solve"]
        timing = dict(sampled.timing) | {"finish": clock.seconds() - own}
        timing["wall"] = clock.wall_seconds() + seconds
        timing["setup" if self.count_embedding else "finish"] += seconds
        details = {"qubits": embedding.num_qubits, "broken_chains": float(broken.mean()), "embedding_seconds": seconds}
        # What was traced or proven on the qubits says nothing of the problem.
        unproven: dict[str, Any] = {"certified": False, "tolerance": None, "lower_bound": None}
        answers: dict[str, Any] = {"lanes": states.take(order), "energies": scores[order], "trace": sampled.trace[:0]}
        return replace(sampled, problem=problem, timing=timing, details=details, **answers, **unproven)

    def note(self, result: Result) -> str:
        return (
            "{broken_chains:.2%} of chains were broken, on {qubits:,} qubits. Embedding took {embedding_seconds:.3g} s."
        ).format(**result.details)

    def _default_label(self) -> str:
        return f"{super()._default_label()} on {self.topology}{' (with embedding time)' * self.count_embedding}"
