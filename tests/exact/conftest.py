"""Small models of every awkward kind, their spectra by plain NumPy, and a run to hand to the private functions."""

import itertools
import threading
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pytest

import spinscape as ss
from spinscape.backends.cpu.backend import CpuBackend
from spinscape.kernels.clock import Clock
from spinscape.kernels.threads import SERIAL
from spinscape.model import Couplings, Model, Terms
from spinscape.runtime.monitor import Monitor
from spinscape.runtime.run import Run

WEIGHTS = {
    "gaussian": lambda rng, count: rng.normal(size=count),
    "unit": lambda rng, count: rng.choice([-1.0, 1.0], count),
    "integer": lambda rng, count: rng.integers(-3, 4, count) * 3.0,
    "tenths": lambda rng, count: rng.integers(-3, 4, count) / 10,
    "tiny": lambda rng, count: rng.normal(size=count) * 1e-150,
    "huge": lambda rng, count: rng.normal(size=count) * 1e150,
    "far apart": lambda rng, count: rng.normal(size=count) * 10.0 ** rng.integers(-3, 4, count),
}


@dataclass
class Case:
    model: Model
    """In spin form."""
    kind: str

    @property
    def problem(self):
        return ss.Problem(self.model)

    def energies(self, spins):
        model, spins = self.model, np.atleast_2d(spins).astype(float)
        total = model.offset + spins @ model.linear + ((spins @ model.couplings.matrix().toarray()) * spins).sum(1) / 2
        factors = (spins + 1) / 2 if model.terms.binary else spins
        for (first, last), weight in zip(itertools.pairwise(model.terms.starts), model.terms.weights, strict=True):
            total += weight * factors[:, model.terms.sites[first:last]].prod(axis=1)
        return total

    @cached_property
    def spectrum(self):
        size = self.model.size
        return np.sort(self.energies(2 * (np.arange(2**size)[:, None] >> np.arange(size) & 1) - 1))

    @property
    def noise(self):
        """What two sums of the same energy may differ by."""
        return 1e-12 * (self.model.largest_weight + abs(self.model.offset))


@cache
def random_case(seed, most=12, terms=True):
    rng = np.random.default_rng(seed)
    size, kind = int(rng.integers(1, most + 1)), list(WEIGHTS)[seed % len(WEIGHTS)]
    draw = WEIGHTS[kind]
    first, second = np.nonzero(np.triu(rng.random((size, size)) < rng.choice([0.1, 0.25, 0.4, 1.0]), 1))
    couplings = Couplings.from_pairs(size, first, second, draw(rng, len(first)))
    linear = draw(rng, size) * rng.choice([0, 1, 1, 2]) * (rng.random(size) < rng.choice([0.3, 1.0]))
    higher = Terms.none()
    if terms and size > 3 and rng.random() < 0.35:
        degrees = rng.integers(3, min(size, 7) + 1, rng.integers(1, 6))
        sites = [sorted(rng.choice(size, degree, replace=False).tolist()) for degree in degrees]
        higher = Terms.from_lists(sites, draw(rng, len(sites)), binary=rng.random() < 0.5)
    return Case(Model(linear, couplings, higher, float(draw(rng, 1)[0])), kind)


@pytest.fixture
def cases():
    """`cases(count, ...)` gives that many seeded cases."""
    return lambda count, **options: [random_case(seed, **options) for seed in range(count)]


@pytest.fixture
def new_run():
    def build(model, num_reads=None, stop=None):
        monitor = Monitor(ss.Problem(model), Clock(), stop=stop)
        return Run(CpuBackend(SERIAL), np.random.default_rng(0), monitor, num_reads or 128, num_reads)

    return build


class StopAfter(threading.Event):
    """Is set once it has been looked at so many times, which stops a solve midway without a clock."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0


@pytest.fixture
def stop_after():
    return StopAfter
