"""Small random models, and a bare run to drive a method's parts with."""

import numpy as np

import spinscape as ss
from spinscape.backends.cpu.backend import CpuBackend
from spinscape.kernels.clock import Clock
from spinscape.kernels.threads import SERIAL
from spinscape.runtime.monitor import Monitor
from spinscape.runtime.run import Run

KINDS = [(150, 1.0, False), (150, 1.0, True), (400, 0.015, False), (400, 0.015, True)]
"""Size, density, and whether there are fields. The sizes end partway through a vector and a panel."""


def make_problem(size, density, with_fields, seed=0):
    rng = np.random.default_rng(seed)
    couplings = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < density), 1)
    return ss.Problem.from_ising(with_fields * rng.normal(size=size), couplings, offset=1.5)


def make_model(size, density, with_fields):
    return make_problem(size, density, with_fields).model


def dense_form(model):
    """J and h."""
    return model.couplings.matrix().toarray().astype(float), model.linear


def make_run(model):
    return Run(CpuBackend(SERIAL), np.random.default_rng(0), Monitor(ss.Problem(model), Clock()), replicas=8)
