"""Minor embedding: each variable of a problem becomes a chain of qubits on an annealer's sparse graph."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import param

from spinscape.analysis import miner
from spinscape.analysis.inputs import problem_of
from spinscape.analysis.tables import Analysis
from spinscape.errors import InputError
from spinscape.interop.samples import rows_over
from spinscape.labels import Labels
from spinscape.model import Couplings, Model
from spinscape.options import Options
from spinscape.problem import Problem

EMBEDDERS = ("auto", "clique", "heuristic")

# From this share of all pairs on, the heuristic is slow and seldom beats a clique.
_DENSE_FROM = 0.3


class EmbedOptions(Options):
    key, title = "embed", "Embed"

    embedder = param.Selector(objects=list(EMBEDDERS))
    time_limit = param.Number(10.0, bounds=(0, 86_400), inclusive_bounds=(False, True))
    chain_strength = param.Number(None, bounds=(0, None))


@dataclass(frozen=True, eq=False, repr=False)
class Embedding:
    """Disjoint, connected chains of qubits, with a coupler between the chains of every two coupled variables."""

    problem: Problem
    """What is embedded: the quadratic form, if the given problem had higher-order terms."""
    chip: Problem
    """Its labels are the working qubits, numbered as in dwave.graphs, and its couplings are the couplers."""
    owners: np.ndarray
    """For each of the chip's qubits, the index of the variable whose chain it is in, or -1."""
    embedder: str
    """"clique", "heuristic", or "native" where the problem is a part of the chip already."""
    seconds: float = 0.0
    """What minorminer took to find the chains."""

    @property
    def num_qubits(self) -> int:
        """How many qubits the chains take."""
        return len(self._used)

    @cached_property
    def chain_lengths(self) -> np.ndarray:
        """In variable order."""
        return np.bincount(self.owners[self._used])

    @property
    def chains(self) -> dict[Hashable, tuple[int, ...]]:
        """Each variable's qubits, in the form that Ocean's FixedEmbeddingComposite takes."""
        split = np.split(_qubits(self.chip)[self._used], np.cumsum(self.chain_lengths)[:-1])
        return {label: tuple(chain.tolist()) for label, chain in zip(self.problem.labels, split, strict=True)}

    @cached_property
    def default_chain_strength(self) -> float:
        """The root mean square coupling times the root of twice the mean degree: Ocean's torque compensation."""
        spins = self.problem.unconstrained_model().spin_form()
        weights = spins.couplings.weights.astype(np.float64)
        return math.hypot(*weights) * math.sqrt(2 / spins.size) or 1.0

    def physical(self, chain_strength: float | None = None) -> Problem:
        """The Ising problem on the qubits. Where no chain is broken, its energy is the original's.

        A field is shared among its chain's qubits, and a coupling among the couplers between its two chains.

        Args:
            chain_strength: The coupling that holds a chain's qubits together. By default, `default_chain_strength`.
        """
        strength = EmbedOptions.configure(chain_strength=chain_strength).chain_strength
        strength = self.default_chain_strength if strength is None else strength
        spins, owners = self.problem.unconstrained_model().spin_form(), self.owners[self._used]
        couplers = self.chip.unconstrained_model().couplings.matrix()[self._used][:, self._used].tocoo()
        first, second = (ends[couplers.row < couplers.col] for ends in (couplers.row, couplers.col))
        one, other = owners[first], owners[second]
        _, pair, shared_by = np.unique(one * spins.size + other, return_inverse=True, return_counts=True)
        weights = np.full(len(first), -float(strength))
        if (between := one != other).any():
            weights[between] = spins.couplings.matrix()[one[between], other[between]] / shared_by[pair[between]]
        kept = weights != 0
        model = Model(
            (spins.linear / self.chain_lengths)[owners],
            Couplings.from_pairs(len(owners), first[kept], second[kept], weights[kept]),
            offset=spins.offset + strength * (~between).sum(),
        )
        return Problem(model, self._labels, f"{self.problem.name} on {self.chip.name}", self.problem.objective)

    def unembed(self, samples: Any) -> tuple[np.ndarray, np.ndarray]:
        """From samples of `physical()`: each variable's value by majority vote, and whether its chain is broken.

        Both are (samples, variables) arrays. A tie goes to the chain's first qubit.

        Args:
            samples: A Result, a SampleSet, or anything else that `Problem.energies` takes.

        Example:
            >>> import spinscape as ss
            >>> embedding = embed(ss.generate("complete", 4, seed=1), "chimera", 1)
            >>> values, broken = embedding.unembed(ss.solve(embedding.physical(), method="sa", num_reads=5, seed=1))
            >>> values.shape
            (5, 4)
        """
        spins, firsts = rows_over(self._labels, "SPIN", samples), np.cumsum(self.chain_lengths) - self.chain_lengths
        votes = np.add.reduceat(spins, firsts, axis=1, dtype=np.int32)
        winners = np.where(votes == 0, spins[:, firsts], np.sign(votes)).astype(np.int8)
        return self.problem.values_of(winners), np.abs(votes) < self.chain_lengths

    @cached_property
    def _used(self) -> np.ndarray:
        """The chip's qubits that are in chains, chain after chain."""
        return np.argsort(self.owners, kind="stable")[(self.owners < 0).sum() :]

    @cached_property
    def _labels(self) -> Labels:
        return Labels(_qubits(self.chip)[self._used])

    def __repr__(self) -> str:
        return (
            f"<Embedding ({self.embedder}) of {self.problem.num_variables:,} variables in {self.num_qubits:,} qubits "
            f"of {self.chip.name}, with chains of up to {self.chain_lengths.max()}>"
        )


def embed(
    problem: Any,
    topology: str = "pegasus",
    size: int | None = None,
    *,
    embedder: str = "auto",
    defects: float = 0.0,
    seed: int = 0,
    time_limit: float = 10.0,
) -> Embedding:
    """Find chains for a problem with minorminer.

    Args:
        problem: A Problem, a dimod model or a Result. Higher-order terms are reduced first.
        topology: "pegasus", "zephyr" or "chimera".
        size: As for `generate`; by default that of a whole chip.
        embedder: "clique" makes room for every pair and "heuristic" searches for this graph. "auto" takes a problem
            that is part of the chip as it is, a clique for a dense one, and otherwise whichever needs fewer qubits.
        defects: The fraction of qubits that are missing, at random.
        seed: For the missing qubits and the embedders.
        time_limit: Seconds for the heuristic's search.

    Example:
        >>> import spinscape as ss
        >>> embedding = embed(ss.generate("complete", 4, seed=1), "chimera", 1)
        >>> sorted(embedding.chains), embedding.num_qubits <= 8
        ([0, 1, 2, 3], True)
    """
    options = EmbedOptions.configure(embedder=embedder, time_limit=time_limit)
    return embed_in(miner.make_chip(topology, size, defects, seed), problem_of(problem), options)


def embed_in(chip: Problem, problem: Problem, options: EmbedOptions, stopped: Callable[[], bool] = bool) -> Embedding:
    """`embed` on a given chip, in a search that can be stopped."""
    embedder = options.embedder
    if not problem.num_variables:
        raise InputError("The problem has no variables to embed.")
    # The first check spares reducing a huge problem.
    _check_room(problem, chip)
    problem = problem.to_quadratic()
    _check_room(problem, chip)
    if embedder == "auto" and is_part_of(problem, chip):
        return _from_chains(problem, chip, [[qubit] for qubit in problem.labels], "native", 0.0)

    ask, found = partial(miner.ask, chip=chip, stopped=stopped), {}
    count = problem.num_variables
    if embedder != "heuristic":
        found["clique"] = ask("clique", variables=count)
    if embedder == "heuristic" or (embedder == "auto" and problem.unconstrained_model().density < _DENSE_FROM):
        pairs = np.column_stack(problem.unconstrained_model().couplings.pairs()[:2]).tolist()
        found["heuristic"] = ask("heuristic", variables=count, pairs=pairs, time_limit=options.time_limit)
    seconds = sum(answer.seconds for answer in found.values())
    if embeddings := [_from_chains(problem, chip, each, name, seconds) for name, (each, _) in found.items() if each]:
        return min(embeddings, key=lambda embedding: embedding.num_qubits)
    reasons = [f"the heuristic found none in {options.time_limit:g} s"] if "heuristic" in found else []
    if "clique" in found:
        reasons.append(f"the largest clique that fits has {ask('overhead').found[-1][0]:,} variables")
    raise InputError(f"No embedding of {count:,} variables on {chip.name}: {', and '.join(reasons)}.")


@dataclass(frozen=True, eq=False, repr=False)
class Overhead(Analysis):
    """A row for each size of clique: `variables`, `qubits` and `longest_chain`. The last is the largest that fits."""

    chip: Problem


def embedding_overhead(
    topology: str = "pegasus", size: int | None = None, *, defects: float = 0.0, seed: int = 0
) -> Overhead:
    """How many qubits a complete graph takes as it grows, by the clique embedder.

    Args:
        topology, size, defects, seed: The chip, as for `embed`.

    Example:
        >>> int(embedding_overhead("chimera", 1).table["variables"].max())
        5
    """
    chip = miner.make_chip(topology, size, defects, seed)
    table = pd.DataFrame(miner.ask("overhead", chip).found, columns=["variables", "qubits", "longest_chain"])
    note = f"Cliques that minorminer finds on {chip.name}, with {chip.num_variables:,} qubits. Smaller ones may exist."
    return Overhead(table, exact=False, note=note, chip=chip)


def _qubits(chip: Problem) -> np.ndarray:
    return np.asarray(chip.labels.stored)


def _check_room(problem: Problem, chip: Problem) -> None:
    needs = [
        (problem.num_variables, "variables", chip.num_variables, "qubits"),
        (problem.num_couplings + problem.num_higher_order_terms, "couplings", chip.num_couplings, "couplers"),
    ]
    for needed, things, offered, places in needs:
        if needed > offered:
            raise InputError(f"{problem.name} has {needed:,} {things}, but {chip.name} has only {offered:,} {places}.")


def is_part_of(problem: Problem, chip: Problem) -> bool:
    if not all(label in chip.labels for label in problem.labels):
        return False
    places = np.searchsorted(_qubits(chip), np.array(list(problem.labels)))
    first, second, _ = problem.unconstrained_model().couplings.pairs()
    return not len(first) or bool(chip.unconstrained_model().couplings.matrix()[places[first], places[second]].all())


def _from_chains(problem: Problem, chip: Problem, chains: list[list[Any]], embedder: str, seconds: float) -> Embedding:
    owners = np.full(chip.num_variables, -1)
    places = np.searchsorted(_qubits(chip), np.concatenate(chains))
    owners[places] = np.repeat(np.arange(len(chains)), list(map(len, chains)))
    return Embedding(problem, chip, owners, embedder, seconds)
