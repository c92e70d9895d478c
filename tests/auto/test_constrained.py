"""The native search and its proofs, against exact arithmetic on every state."""

import pytest

import spinscape as ss
from constraints.models import random_case
from spinscape.auto import tuning


def assert_true_to(case, result, proven):
    optimum, (violation, energy) = case.optimum(), case.judge(result.state())
    assert result.feasible == (violation == 0) == (optimum is not None)
    assert result.energy == pytest.approx(float(energy), abs=1e-9)
    if optimum is not None:
        assert result.energy == pytest.approx(optimum, abs=1e-9)
        assert result.lower_bound is None or result.lower_bound <= optimum + 1e-12
    assert not (result.proved_infeasible and optimum is not None)
    assert not proven or (result.certified if optimum is not None else result.proved_infeasible)


@pytest.mark.parametrize("seed", range(80))
def test_small_models_come_back_proven(seed):
    case = random_case(seed)
    assert_true_to(case, ss.solve(ss.Problem(case.model()), seed=seed), proven=True)


@pytest.mark.parametrize("seed", range(80, 120))
def test_the_search_alone_finds_the_optimum(seed):
    case = random_case(seed, most_states=600)
    assert_true_to(case, ss.solve(ss.Problem(case.model()), seed=seed, prove=False, effort="fast"), proven=False)


@pytest.mark.parametrize("seed", range(120, 150))
def test_highs(seed, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_BACKTRACKED", 0)
    case = random_case(seed)
    assert_true_to(
        case, ss.solve(ss.Problem(case.model()), seed=seed), proven=not any(row.squared for row in case.rows)
    )
