"""The counterdiabatic circuit, whichever simulator runs it.

Along H = (1 - λ) H_i + λ E with H_i = -Σ X - Σ b Z, the first-order gauge potential is iα [H, ∂H]. That commutator is
2i Σ Y_i F_i at every λ, where F_i is the local field on spin i as an operator. So the whole evolution is
exp(-iφ Σ Y_i F_i) for one angle φ, whatever the schedule. It is cut into equal steps, each of which turns every spin
about Y by an angle that its neighbours control. The state stays real.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spinscape.kernels.jit import kernel
from spinscape.methods.energy_table import monomial_sums
from spinscape.runtime.run import Run
from spinscape.states import States


@dataclass(frozen=True)
class FieldMoments:
    """Averages over all states, from which the norms of the nested commutators follow."""

    powers: np.ndarray
    """(spins, 3): the means of F², F³ and F⁴."""
    by_degree: float
    """Σ k² w² over the products of spins in E, with k the degree and w the weight of each."""

    def angle(self, bias: np.ndarray) -> float:
        """φ = -2 ∫ α dλ, where α = -‖[H, ∂H]‖² / ‖[H, [H, ∂H]]‖² is the inverse of a quadratic in λ."""
        squares, cubes, fourths = self.powers.T
        if not fourths.any():
            return 0.0
        initial = 3 * self.by_degree - 2 * squares.sum() + bias**2 @ squares
        norms = math.sqrt(initial * fourths.sum())
        between = math.acos(-(bias @ cubes) / norms)
        return float(squares.sum() * between / (2 * norms * math.sin(between)))


class Simulator(Protocol):
    """Holds a model in units of its largest weight, so that no power of a field overflows."""

    name: str
    moments: FieldMoments
    discarded: float
    """The weight that truncation has dropped from the state since `prepare`."""

    def prepare(self, bias: np.ndarray) -> None:
        """Start from the ground state of H_i."""

    def step(self, angle: float, run: Run) -> bool:
        """Apply exp(-i angle Y_i F_i) for each spin: in order, and in the next step in reverse. False if cut short."""

    def measure(self, shots: int, rng: np.random.Generator) -> States: ...


def initial_amplitudes(bias: np.ndarray) -> np.ndarray:
    """(spins, 2): of down and up in the ground state of -X - b Z."""
    half = np.arctan2(1, bias) / 2
    return np.column_stack([np.sin(half), np.cos(half)])


@kernel
def field_powers(energies: np.ndarray, site: int) -> np.ndarray:
    """The means of F², F³ and F⁴ at one site, from the energy of every state."""
    bit, squares, cubes, fourths = 1 << site, 0.0, 0.0, 0.0
    for first in range(0, len(energies), 2 * bit):
        for down in range(np.uint64(first), np.uint64(first + bit)):
            field = (np.float64(energies[down + np.uint64(bit)]) - energies[down]) / 2
            square = field * field
            squares, cubes, fourths = squares + square, cubes + square * field, fourths + square * square
    return np.array([squares, cubes, fourths]) / (len(energies) // 2)


def weights_by_degree(values: np.ndarray) -> np.ndarray:
    """Σ w² over the products of 0, 1, 2, ... spins in the polynomial that has these values. They are overwritten."""
    # The transform is its own inverse, except that each set of spins lands at its complement.
    return _squares_by_bit_count(monomial_sums(values, False), len(values).bit_length())[::-1] / len(values) ** 2


@kernel
def _squares_by_bit_count(values: np.ndarray, length: int) -> np.ndarray:
    sums, count = np.zeros(length), 0
    for place in range(len(values)):
        sums[count] += np.float64(values[place]) ** 2
        # Adding one clears the trailing ones and sets the bit above them.
        count, rest = count + 1, place
        while rest & 1:
            count, rest = count - 1, rest >> 1
    return sums
