"""What many tests share: random models, dimod's enumeration as the oracle, and the public instances."""

import csv
import itertools
import os
from pathlib import Path

import dimod
import numpy as np
import pytest

DATA = Path(os.environ.get("SPINSCAPE_DATA", Path(__file__).parents[2] / "shared" / "instances"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"no public instances at {DATA}; set SPINSCAPE_DATA")


def known_instances(folder=DATA):
    """The rows of known.csv, or none where the folder is absent."""
    if not folder.is_dir():
        return []
    with (folder / "known.csv").open() as table:
        return list(csv.DictReader(table))


def random_bqm(size, seed, vartype="SPIN", density=0.5, fields=True, integer=False):
    rng = np.random.default_rng(seed)

    def draw():
        return float(rng.integers(-4, 5)) if integer else rng.normal()

    linear = {site: draw() if fields else 0.0 for site in range(size)}
    quadratic = {pair: draw() for pair in itertools.combinations(range(size), 2) if rng.random() < density}
    return dimod.BinaryQuadraticModel(linear, quadratic, draw(), vartype)


def random_polynomial(size, seed, vartype="SPIN", degree=4, terms=20):
    rng = np.random.default_rng(seed)
    monomials = {(site,): rng.normal() for site in range(size)} | {(): rng.normal()}
    for _ in range(terms):
        sites = rng.choice(size, rng.integers(2, min(degree, size) + 1), replace=False)
        monomials[tuple(sorted(sites.tolist()))] = rng.normal()
    return dimod.BinaryPolynomial(monomials, vartype)


def spectrum(model):
    """Every energy of a small dimod model, ascending, by dimod's own enumeration."""
    if isinstance(model, dimod.BinaryPolynomial):
        return np.sort(dimod.ExactPolySolver().sample_poly(model).record.energy)
    return np.sort(dimod.ExactSolver().sample(model).record.energy)
