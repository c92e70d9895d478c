"""Which runs count as having reached the reference."""

import pytest

from spinscape.bench.measure import Record
from spinscape.bench.results import Results


def results_of(energies, offset, ground=None):
    facts = {"num_variables": 20, "paper_variables": 20, "paper_offset": offset, "ground_energy": ground}
    times = {"solver_seconds": 1.0, "job_seconds": 1.0, "wall_seconds": 1.0}
    records = [
        Record("partition", 20, "", 1, "solver", "sa", repeat, 0, energy=energy, **facts, **times)
        for repeat, energy in enumerate(energies)
    ]
    return Results(records, [("solver", "sa", "{}")], "", "own")


@pytest.mark.parametrize("ground", [0.0, None])
def test_an_optimum_of_zero_is_reached_though_it_is_rounded(ground):
    results = results_of([7e-15, -3e-15, 0.0, 0.04], offset=30.7, ground=ground)
    assert list(results.cells().gap_percent) == pytest.approx([0, 0, 0, 4], rel=1e-9, abs=0)
    assert results.summary().success[0] == 0.75


def test_whole_energies_are_not_taken_for_rounding():
    assert results_of([0.0, 4.0], offset=2e15).summary().success[0] == 0.5


def test_a_gap_of_just_the_allowed_size_succeeds():
    summary = results_of([-1.0, -0.99], offset=0.0).summary(within_percent=1)
    assert (summary.success[0], summary.tts[0]) == (1, 1)
