"""Quadratic stand-ins for single terms of any degree.

A term's value depends only on n, the number of its variables that are down (-1, or 0). Its gadget is a quadratic
function of n and of a counter y, written in binary in a few auxiliary variables, whose least value over y is the
term's. For a weight of magnitude one:

    product of spins      2 (n - p - 2y)² - 1            p = 1 for a positive weight, and 0 for a negative one
    + product of bits     (n - 1 - 2y)(n - 2 - 2y) / 2
    - product of bits     y (n - 1)

For three spins the first is the paper's gadget. No gadget needs a penalty, and none shares its auxiliaries.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse


@dataclass(frozen=True)
class Gadget:
    """The stand-in for every term of one degree and sign, over spins or with `binary` over bits."""

    degree: int
    positive: bool
    binary: bool

    @property
    def is_product(self) -> bool:
        """Whether its one auxiliary is simply the product of the term's bits."""
        return self.binary and not self.positive

    @property
    def width(self) -> int:
        """The number of auxiliaries: the binary digits of the largest counter that is needed."""
        return 1 if self.is_product else ((self.degree - self.positive) // 2).bit_length()

    @property
    def num_pairs(self) -> int:
        size = self.degree + self.width
        return self.degree if self.is_product else size * (size - 1) // 2

    def best_counter(self, down: np.ndarray) -> np.ndarray:
        """The y at which the gadget equals its term, when `down` of the term's variables are down."""
        return (down == 0).astype(down.dtype) if self.is_product else np.maximum(down - self.positive, 0) // 2

    def meaning(self, digit: int) -> str:
        """What one of the auxiliaries is in a state of lowest energy, with {} for the term's variables."""
        if self.is_product:
            return "the product of {}"
        down = "0" if self.binary else "-1"
        if self.width == 1:
            return f"1 if at least {2 + self.positive} of {{}} are {down}, and otherwise {down}"
        counter = "max(n - 1, 0) // 2" if self.positive else "n // 2"
        return f"1 if bit {digit} of {counter} is set, and otherwise {down}, where n of {{}} are {down}"

    def expanded(self, over_bits: bool) -> tuple[float, np.ndarray, scipy.sparse.coo_array]:
        """The constant, linear and pair coefficients, over the term's variables followed by the auxiliaries."""
        first, second, constant = self._factors()
        (left, left_constant), (right, right_constant) = self._affine(first, over_bits), self._affine(second, over_bits)
        constant += left_constant * right_constant
        linear = left_constant * right + right_constant * left
        if over_bits:
            linear += left * right
        else:
            constant += left @ right
        outer = scipy.sparse.csr_array(left[:, None]) @ scipy.sparse.csr_array(right[None])
        return constant, linear, scipy.sparse.triu(outer + outer.T, 1, format="coo")

    def _factors(self) -> tuple[tuple[float, float, float], tuple[float, float, float], float]:
        """The gadget as (a n + b y + c)(d n + e y + f) + g."""
        if self.is_product:
            return (0, 1, 0), (1, 0, -1), 0
        if self.binary:
            return (1, -2, -1), (0.5, -1, -1), 0
        return (1, -2, -self.positive), (2, -4, -2 * self.positive), -1

    def _affine(self, factor: tuple[float, float, float], over_bits: bool) -> tuple[np.ndarray, float]:
        """a n + b y + c, as a coefficient for each variable and a constant."""
        per_down, per_count, constant = factor
        slopes = np.concatenate([np.full(self.degree, -per_down), per_count * 2.0 ** np.arange(self.width)])
        constant += per_down * self.degree
        return (slopes, constant) if over_bits else (slopes / 2, constant + slopes.sum() / 2)
