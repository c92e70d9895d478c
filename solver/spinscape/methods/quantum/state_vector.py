"""The circuit on all 2^n amplitudes, which are real and held in single precision."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from spinscape.kernels.jit import inline, kernel
from spinscape.kernels.threads import SERIAL
from spinscape.methods.energy_table import all_energies
from spinscape.methods.quantum.circuit import FieldMoments, field_powers, initial_amplitudes, weights_by_degree
from spinscape.model import Model
from spinscape.runtime.run import Run
from spinscape.states import States

MOST_SPINS = 28
BYTES_PER_AMPLITUDE = 16
"""At the peak, while the energies are tabulated in double precision."""
_SECONDS_PER_AMPLITUDE = 1e-9
_BATCH = 256
_WORTH_A_THREAD = 1 << 18
_SINGLE = np.float32


def step_seconds(size: int) -> float:
    """About how long one step takes on one core."""
    return _SECONDS_PER_AMPLITUDE * size * 2.0**size


class StateVector:
    name, discarded = "state vector", 0.0

    def __init__(self, model: Model, order: np.ndarray) -> None:
        self._size, self._forwards = model.size, order.tolist()
        energies = all_energies(replace(model, offset=0.0))
        energies /= model.largest_weight or 1.0
        self._energies = energies.astype(_SINGLE)
        powers = np.array([field_powers(energies, site) for site in range(model.size)])
        self.moments = FieldMoments(powers, weights_by_degree(energies) @ np.arange(model.size + 1) ** 2)

    def prepare(self, bias: np.ndarray) -> None:
        spins = initial_amplitudes(bias).astype(_SINGLE)
        self.amplitudes = reduce(lambda lower, spin: np.outer(spin, lower).ravel(), spins, np.ones(1, _SINGLE))
        self._order = self._forwards

    def step(self, angle: float, run: Run) -> bool:
        threads = run.backend.threads if len(self.amplitudes) >= _WORTH_A_THREAD else SERIAL
        for site in self._order:
            if run.stopped:
                return False
            turn = partial(_turn, self.amplitudes, self._energies, site, _SINGLE(angle / 2), threads.count)
            threads.map(turn, range(threads.count))
        self._order = self._order[::-1]
        return True

    def measure(self, shots: int, rng: np.random.Generator) -> States:
        draws = rng.random(shots)
        numbers = np.empty(shots, np.int64)
        numbers[np.argsort(draws)] = _quantiles(self.amplitudes, np.sort(draws))
        return States.from_spins(numbers[:, None] >> np.arange(self._size) & 1)


@inline
def _rotate(down: np.ndarray, up: np.ndarray, below: np.ndarray, above: np.ndarray, rate: np.float32) -> None:
    """Turn each pair of amplitudes by `rate` times its difference in energy. A call to sin would not vectorise."""
    one, two = _SINGLE(1), _SINGLE(2)
    for pair in range(len(down)):
        turns = (above[pair] - below[pair]) * (rate * _SINGLE(0.5 / np.pi))
        quarter = (turns - np.rint(turns)) * _SINGLE(np.pi / 2)
        x = quarter * quarter
        sin = quarter * (one - x * (_SINGLE(1 / 6) - x * (_SINGLE(1 / 120) - x * _SINGLE(1 / 5120))))
        cos = one - x * (_SINGLE(1 / 2) - x * (_SINGLE(1 / 24) - x * (_SINGLE(1 / 720) - x * _SINGLE(1 / 40320))))
        sin, cos = two * sin * cos, one - two * sin * sin
        sin, cos = two * sin * cos, one - two * sin * sin
        down[pair], up[pair] = sin * up[pair] + cos * down[pair], cos * up[pair] - sin * down[pair]


@kernel
def _turn(amplitudes: np.ndarray, energies: np.ndarray, site: int, rate: np.float32, shares: int, share: int) -> None:
    """One share of one site's rotation, a batch of pairs at a time."""
    bit, length = 1 << site, min(_BATCH, len(amplitudes) // 2)
    batches = len(amplitudes) // (2 * length)
    down, up = np.empty(length, _SINGLE), np.empty(length, _SINGLE)
    below, above = np.empty(length, _SINGLE), np.empty(length, _SINGLE)
    # Under a low bit the pairs interleave, and are gathered so that the arithmetic still fills the vectors.
    places = (np.arange(length) + (np.arange(length) & -bit)).astype(np.uint32)
    for batch in range(batches * share // shares, batches * (share + 1) // shares):
        low = batch * length + (batch * length & -bit)
        downs, ups, lower, upper = amplitudes[low:], amplitudes[low + bit :], energies[low:], energies[low + bit :]
        if bit >= length:
            _rotate(downs[:length], ups, lower, upper, rate)
            continue
        for pair in range(length):
            place = places[pair]
            down[pair], up[pair], below[pair], above[pair] = downs[place], ups[place], lower[place], upper[place]
        _rotate(down, up, below, above, rate)
        for pair in range(length):
            downs[places[pair]], ups[places[pair]] = down[pair], up[pair]


@kernel
def _quantiles(amplitudes: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    """The states at these shares of the total probability."""
    total = 0.0
    for amplitude in amplitudes:
        total += np.float64(amplitude) ** 2
    found, state, passed = np.empty(len(ascending), np.int64), -1, 0.0
    for shot in range(len(ascending)):
        while passed <= ascending[shot] * total and state + 1 < len(amplitudes):
            state += 1
            passed += np.float64(amplitudes[state]) ** 2
        found[shot] = state
    return found
