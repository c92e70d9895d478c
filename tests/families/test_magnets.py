"""The ferromagnet and the antiferromagnet, against enumeration and plane geometry."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import spinscape as ss
from spinscape.families import layout

KINDS = list(itertools.product(["ferromagnet", "antiferromagnet"], ["square", "triangular"], [True, False]))


def lowest_energy(problem, side):
    """Row by row over every state of a row, for each state of the first."""
    rows = np.array(list(itertools.product([-1, 1], repeat=side)))
    blocks = problem.model.couplings.matrix().toarray().reshape(side, side, side, side)
    between = [[rows @ blocks[a, :, b] @ rows.T for b in range(side)] for a in range(side)]
    lowest = np.where(np.eye(len(rows)), between[0][0] / 2, np.inf)
    for row in range(1, side):
        lowest = (lowest[:, :, None] + between[row - 1][row]).min(axis=1) + between[row][row].diagonal() / 2
    return (lowest + between[0][-1]).min()


@pytest.mark.parametrize(("family", "lattice", "periodic"), KINDS)
def test_the_ground_energy_is_the_lowest(family, lattice, periodic):
    for side in range(3, 8):
        problem = ss.generate(family, side, lattice=lattice, periodic=periodic)
        assert problem.ground_energy == lowest_energy(problem, side) == problem.energy(problem.planted_state)


@pytest.mark.parametrize(("family", "lattice", "periodic"), KINDS)
def test_sites_are_coupled_to_their_nearest_neighbours(family, lattice, periodic):
    problem = ss.generate(family, 6, lattice=lattice, periodic=periodic)
    matrix = problem.model.couplings.matrix().toarray()
    touching = np.isclose(squareform(pdist(layout(problem))), 1)
    assert set(matrix[touching]) == {-1 if family == "ferromagnet" else 1}
    if periodic:
        assert set(problem.model.couplings.degrees) == {4 if lattice == "square" else 6}
    else:
        assert not matrix[~touching].any()
