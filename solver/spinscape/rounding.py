"""How far floating-point arithmetic on a model can be trusted: the source of every tolerance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spinscape.model import Model, magnitude

EPSILON = 2.0**-52
_PIECE = 1 << 18
_SAMPLED, _QUANTILES, _CHANCE = 2048, 16, 1000


@dataclass(frozen=True)
class Rounding:
    """The scales of a spin model's energies."""

    total: float
    """The sum of the coefficients' magnitudes, which no energy exceeds once the offset is taken off."""
    least_error: float
    """The error that even exact sums carry: that of the offset, and of a binary model's change to spins."""
    slack: float
    """More than the error of any sum of the coefficients, in any order, taken a few times over."""
    step: float = 0.0
    """If not zero, all energies are `anchor` plus whole multiples of this."""
    anchor: float = 0.0
    grain: float = 0.0
    """Where there is a step, every partial sum of an energy's terms is a whole multiple of this."""

    @classmethod
    def of(cls, model: Model) -> Self:
        total = sum(share * float(np.abs(piece).sum()) for piece, share in _pieces(model))
        count = model.size + len(model.couplings) + len(model.terms)
        least_error = EPSILON * (64 * total + 4 * abs(model.offset)) + (4 * count * math.ulp(0.0) if total else 0.0)
        slack = least_error + 8 * count * EPSILON * total
        # The spare bits cover the halves and quarters that presolve makes, and roof duality's 64-bit integers.
        unit = math.ldexp(1.0, math.frexp(total)[1] - min(48, 57 - count.bit_length()))
        divisor = _common_divisor(model, unit) if total and unit else 0.0
        if not divisor:
            return cls(total, least_error, slack)
        all_up = sum(share * float(piece.sum()) for piece, share in _pieces(model))
        step = divisor if model.terms.binary else 2 * divisor
        doubled = not (model.binary or len(model.terms)) and _fields_are_even(model, divisor)
        return cls(total, least_error, slack, 2 * step if doubled else step, model.offset + all_up, step / 2)

    @property
    def tolerance(self) -> float:
        """What a proof by sums of the coefficients is good to. Where there is a `step`, the sums are exact."""
        return self.least_error if self.step else self.slack

    def proof(self, energy: float, bound: float, allowance: float = 0.0) -> float | None:
        """The tolerance to which a valid bound proves a state of this energy optimal, or None if it does not.

        It does if no possible energy lies between the two, or if they are within rounding and `allowance`.
        """
        gap = max(energy - bound, 0.0)
        if gap < self.step - 2 * self.slack:
            return self.least_error
        return gap + self.slack if gap <= allowance + 3 * self.slack else None

    def bound(self, computed: float) -> float:
        """A valid lower bound, from one that is valid but for rounding. It rises to the next possible energy."""
        valid = computed - self.slack
        if not (self.step and math.isfinite(valid)):
            return valid
        return self.anchor + self.step * math.ceil((valid - self.anchor) / self.step) - self.tolerance


def scoring_error(model: Model, rounding: Rounding) -> float:
    """At least twice what `energies` can be off by, for a model over spins or bits. Zero where it is exact."""
    unit = math.ulp(abs(model.offset) + rounding.total)
    if rounding.step and rounding.grain % unit == 0 and model.offset % unit == 0:
        return 0.0
    count = 1 if rounding.step else model.size + len(model.couplings) + len(model.terms)
    return EPSILON * ((count + 4) * rounding.total + 4 * abs(model.offset)) if rounding.total else 0.0


def finest_difference(model: Model) -> float:
    """The scale of the differences that matter: the least between quantiles of the coefficients' distinct magnitudes.

    It sees small weights beside huge ones, and small costs added to huge penalties. Unlike the least coefficient, it
    does not shrink as a random model grows.
    """
    magnitudes = distinct_magnitudes(model)
    ranks = np.linspace(0, len(magnitudes) - 1, min(len(magnitudes), _QUANTILES + 1)).round().astype(np.int64)
    gaps = np.diff(magnitudes[ranks])
    # Two random weights may lie close by chance, so a lone gap that is not far below those beside it counts as they do.
    beside = np.minimum(gaps[:-1], np.append(gaps[2:], math.inf))
    gaps[1:] = np.where(beside / _CHANCE < gaps[1:], np.maximum(gaps[1:], beside), gaps[1:])
    return max(float(gaps.min(initial=math.inf)), _negligible(model, _sampled(model)))


def distinct_magnitudes(model: Model) -> np.ndarray:
    """Zero, those of a sample of the coefficients, and the largest, ascending. 0.1 + 0.2 and 0.3 count as one."""
    sample = _sampled(model)
    ascending = np.concatenate([[0.0], sample, [model.largest_weight]])
    negligible = _negligible(model, sample)
    # What is left of a cancellation has the rounding of larger numbers than itself.
    cancelled = min(64 * EPSILON * model.largest_weight, negligible / 1000)
    residue = np.clip(64 * EPSILON * ascending, cancelled, negligible)
    return ascending[np.diff(ascending, prepend=-math.inf) > residue]


def level_tolerance(model: Model) -> float:
    """How far rounding can set apart two float64 sums of the model's terms that are equal on paper."""
    parts = (model.linear, model.couplings.weights, model.terms.weights)
    scale = abs(model.offset) + sum(float(np.abs(part).sum(dtype=np.float64)) for part in parts)
    return (16 + math.sqrt(model.size)) * math.ulp(1.0) * scale


def level_numbers(ascending: np.ndarray, model: Model) -> np.ndarray:
    """The level, counted from 0, of each of the model's energies."""
    return np.cumsum(np.diff(ascending, prepend=ascending[:1]) > level_tolerance(model), dtype=np.int32)


def has_mirror_symmetry(model: Model) -> bool:
    """Whether reversing every variable keeps the energy. Bits count too, as in a max-cut written as a QUBO."""
    spins = model.spin_form()
    if model.binary and magnitude(spins.linear) <= level_tolerance(model):
        spins = replace(spins, linear=np.zeros(model.size))
    return spins.flip_symmetric


def _sampled(model: Model) -> np.ndarray:
    """Nonzero magnitudes from all over the model, ascending."""
    # A prime stride, so that the sample does not fall in step with a lattice.
    parts = [
        part[np.arange(min(len(part), _SAMPLED)) * 2654435761 % max(len(part), 1)]
        for part in (model.linear, model.couplings.weights, model.terms.weights)
    ]
    sample = np.sort(np.abs(np.concatenate(parts)))
    return sample[sample > 0]


def _negligible(model: Model, sample: np.ndarray) -> float:
    """Couplings that fade with distance have no finest scale. What is a millionth both of one, and of the strong
    coefficients of which most variables have one, is taken not to matter."""
    strong = max(2, math.ceil(len(sample) * model.size / max(model.nonzeros, 1)))
    return 1e-6 * min(1.0, float(sample[-min(len(sample), strong + 1)])) if len(sample) else 0.0


def _pieces(model: Model) -> Iterator[tuple[np.ndarray, float]]:
    """The coefficients in float64, a piece at a time, with the share that each entry counts for."""
    for values, share in ((model.linear, 1.0), (model.couplings.weights, 0.5), (model.terms.weights, 1.0)):
        for first in range(0, len(values), _PIECE):
            yield np.asarray(values[first : first + _PIECE], np.float64), share


def _fields_are_even(model: Model, divisor: float) -> bool:
    """Whether the field on every spin is an even multiple of the divisor, in one state and so in all.

    Each flip then moves the energy by four divisors, as on a square lattice of +-1 or in a QUBO of whole numbers.
    """
    starts, _, weights = model.couplings.arrays
    # Most models fail within a few sites, and are spared the pass.
    for count in (min(model.size, 32), model.size):
        fields, coupled = model.linear[:count].copy(), np.diff(starts[: count + 1]) > 0
        fields[coupled] += np.add.reduceat(weights[: starts[count]], starts[:count][coupled], dtype=np.float64)
        if ((fields / divisor).astype(np.int64) & 1).any():
            return False
    return True


def _common_divisor(model: Model, unit: float) -> float:
    """The greatest common divisor of the coefficients, or zero unless all are whole multiples of `unit`."""
    divisor = 0
    for piece, _ in _pieces(model):
        whole = (piece / unit).astype(np.int64)
        if (whole * unit != piece).any():
            return 0.0
        divisor = math.gcd(divisor, *whole[:64].tolist())
        # A power of two, as it nearly always is by now, can only fall to the lowest bit that any coefficient has.
        reduce = np.bitwise_or.reduce if divisor.bit_count() == 1 else np.gcd.reduce
        divisor = math.gcd(divisor, int(reduce(whole)))
    return divisor * unit
