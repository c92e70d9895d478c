"""Fitting a problem to the qubits and couplers that work on a real annealer's chip."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from spinscape.analysis import miner
from spinscape.analysis.embedding import EmbedOptions, embed_in, is_part_of
from spinscape.errors import InputError
from spinscape.families.base import FAMILIES
from spinscape.interop.samples import rows_over
from spinscape.labels import Labels
from spinscape.model import Couplings, Model
from spinscape.problem import Problem

# A native problem that would lose more of its variables and couplings than this is embedded instead.
_MOST_LOST = 0.15
_NOWHERE = -1

Sample = Callable[[Problem], dimod.SampleSet]
Sampled = tuple[dimod.SampleSet, np.ndarray, str]
"""The QPU's answer, the problem's values in each of its rows, and how the problem was fitted."""


class FittedSampler(dimod.ComposedSampler):
    """A quantum annealer as a sampler of any graph that fits. Closing it closes the annealer's client.

    A problem on the chip's own topology, of any size up to the chip's, keeps one qubit a variable. It is moved to
    where most of it works. A coupler that is missing there is left out, and a variable whose qubit is missing is set
    afterwards by its local field. Any other problem is embedded. `info["fitting"]` says which was done.

    Args:
        qpu: A `dwave.system.DWaveSampler`, or its mock.
        embedding_seconds: The time limit of minorminer's search.

    Example:
        >>> import spinscape as ss
        >>> from dwave.system.testing import MockDWaveSampler
        >>> with FittedSampler(MockDWaveSampler(topology_type="pegasus", topology_shape=[4])) as qpu:
        ...     print(ss.solve(ss.generate("pegasus", 2, seed=1), method=qpu).explanation[-1])
        Each variable has one qubit of the chip, and each coupling one coupler.
    """

    def __init__(self, qpu: Any, embedding_seconds: float = 30.0) -> None:
        topology = (getattr(qpu, "properties", None) or {}).get("topology", {})
        if not isinstance(qpu, dimod.Structured) or topology.get("type") not in miner.WHOLE_CHIPS:
            raise InputError(f"qpu must be a sampler with a Pegasus, Zephyr or Chimera chip, not {qpu!r}.")
        self._qpu, self._options = qpu, EmbedOptions.configure(time_limit=embedding_seconds)

    @property
    def children(self) -> list[Any]:
        """The annealer, alone in a list."""
        return [self._qpu]

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that `sample` takes."""
        return self.child.parameters | {"chain_strength": [], "interrupt_function": []}

    @property
    def properties(self) -> dict[str, Any]:
        """The annealer's own, under `child_properties`."""
        return {"child_properties": self.child.properties}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        chain_strength: float | None = None,
        interrupt_function: Callable[[], bool] = bool,
        **options: Any,
    ) -> dimod.SampleSet:
        """Sample a model on the annealer, in its own variables.

        Args:
            bqm: Any binary quadratic model that fits the chip.
            chain_strength: For a model that has to be embedded. By default, `Embedding.default_chain_strength`.
            interrupt_function: Nothing is sent once it returns True.
            **options: For the annealer.
        """

        def sample(physical: Problem) -> dimod.SampleSet:
            if interrupt_function():
                raise InputError("Stopped before anything was sent to the annealer.")
            return self.child.sample(physical.to_dimod(), **options)

        problem, chip = Problem.from_dimod(bqm), _working_graph(self.child)
        if (places := _best_places(problem, chip)) is not None:
            answer, values, fitting = _sample_in_place(problem, chip, places, sample)
        else:
            embedding = embed_in(chip, problem, self._options, interrupt_function)
            answer = sample(embedding.physical(chain_strength))
            values, broken = embedding.unembed(answer)
            share = np.average(broken.mean(axis=1), weights=answer.record.num_occurrences)
            fitting = (
                f"Embedded in {embedding.num_qubits:,} qubits in {embedding.seconds:.3g} s, with chains of up to "
                f"{embedding.chain_lengths.max()}. {share:.2%} of chains were broken, and went to a majority vote."
            )
        kept = {"num_occurrences": answer.record.num_occurrences, "info": answer.info | {"fitting": fitting}}
        return dimod.SampleSet.from_samples_bqm((values, list(problem.labels)), bqm, **kept)


def _working_graph(qpu: Any) -> Problem:
    qubits, topology = np.unique(qpu.nodelist), qpu.properties["topology"]
    first, second = np.searchsorted(qubits, np.reshape(qpu.edgelist, (-1, 2))).T
    model = Model(np.zeros(len(qubits)), Couplings.from_pairs(len(qubits), first, second, np.ones(len(first))))
    origin = {"family": topology["type"], "shape": list(topology["shape"]), "seed": 0}
    return Problem(model, Labels(qubits), str(qpu.properties.get("chip_id", "the chip")), origin=origin)


def _best_places(problem: Problem, chip: Problem) -> np.ndarray | None:
    """For each variable of a native problem, the index of its qubit in the chip, or `_NOWHERE`."""
    if not problem.num_variables or not all(isinstance(label, int | np.integer) for label in problem.labels):
        return None
    labels, qubits = np.array(list(problem.labels)), np.asarray(chip.labels.stored)
    best, least = None, _MOST_LOST * (problem.num_variables + problem.num_couplings)
    for wanted in [labels, *_translations(problem, labels, chip.origin["family"], chip.origin["shape"][0])]:
        places = np.searchsorted(qubits, wanted).clip(max=len(qubits) - 1)
        places[qubits[places] != wanted] = _NOWHERE
        lost = (places == _NOWHERE).sum() + (~_has_coupler(problem, chip, places)).sum()
        if lost == 0:
            return places
        if lost < least and wanted is not labels:
            best, least = places, lost
    return best


def _translations(problem: Problem, labels: np.ndarray, topology: str, whole: int) -> list[np.ndarray]:
    """A qubit's number depends on the size of its graph. So find that size, and then every shift within the chip."""
    sizes = range(FAMILIES[topology].smallest_size, whole + 1)
    size = next((size for size in sizes if is_part_of(problem, miner.make_chip(topology, size, 0.0, 0))), None)
    if size is None:
        return []
    shifts = [(x, y) for x in range(whole - size + 1) for y in range(whole - size + 1)]
    if topology == "chimera":
        row, column, *rest = np.unravel_index(labels, (size, size, 8))
        return [np.ravel_multi_index((row + y, column + x, *rest), (whole, whole, 8)) for x, y in shifts]
    # Direction, track across it, place in the track's bundle, and place along it. A Zephyr cell is two tracks wide.
    shapes = [(2, m, 12, m - 1) if topology == "pegasus" else (2, 2 * m + 1, 8, m) for m in (size, whole)]
    (u, w, k, z), tracks = np.unravel_index(labels, shapes[0]), 1 if topology == "pegasus" else 2
    return [
        np.ravel_multi_index((u, w + tracks * np.where(u, y, x), k, z + np.where(u, x, y)), shapes[1])
        for x, y in shifts
    ]


def _has_coupler(problem: Problem, chip: Problem, places: np.ndarray) -> np.ndarray:
    """For each of the problem's couplings."""
    first, second = (places[ends] for ends in problem.unconstrained_model().couplings.pairs()[:2])
    if not len(first):
        return np.zeros(0, bool)
    couplers = chip.unconstrained_model().couplings.matrix()
    return (first != _NOWHERE) & (second != _NOWHERE) & (couplers[first, second] != 0)


def _sample_in_place(problem: Problem, chip: Problem, places: np.ndarray, sample: Sample) -> Sampled:
    model, placed, coupled = (
        problem.unconstrained_model().spin_form(),
        places != _NOWHERE,
        _has_coupler(problem, chip, places),
    )
    first, second, weights = (part[coupled] for part in model.couplings.pairs())
    number = np.cumsum(placed) - 1
    couplings = Couplings.from_pairs(int(placed.sum()), number[first], number[second], weights)
    labels = Labels(np.asarray(chip.labels.stored)[places[placed]])
    answer = sample(Problem(replace(model, linear=model.linear[placed], couplings=couplings), labels))
    spins, matrix = np.zeros((len(answer), model.size), np.int8), model.couplings.matrix()
    spins[:, placed] = rows_over(labels, "SPIN", answer)
    for site in np.flatnonzero(~placed):
        row = slice(*matrix.indptr[site : site + 2])
        spins[:, site] = np.where(model.linear[site] + spins[:, matrix.indices[row]] @ matrix.data[row] > 0, -1, 1)
    fitting = "Each variable has one qubit of the chip, and each coupling one coupler."
    if not (placed.all() and coupled.all()):
        fitting = (
            f"The chip lacks {(~placed).sum():,} of the {len(placed):,} qubits and {(~coupled).sum():,} of the "
            f"{len(coupled):,} couplers that the problem needs, so it annealed the rest. Variables without a qubit "
            "were then set classically, by their local fields. Energies are those of the whole problem."
        )
    return answer, problem.values_of(spins), fitting
