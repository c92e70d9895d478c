"""Constrained models and their presolve, against exact arithmetic on every state."""

import numpy as np
import pytest

from constraints.models import Case, Row, random_case
from spinscape import InputError
from spinscape.constraints.declaration import Declaration, Kind
from spinscape.constraints.model import LARGEST_INTEGER
from spinscape.constraints.presolve import presolve
from spinscape.constraints.rows import Rows
from spinscape.model import Couplings, Model


@pytest.mark.parametrize("seed", range(60))
def test_scores_digits_and_presolve_agree_with_exact_arithmetic(seed):
    case = random_case(seed, most_states=150)
    model, states = case.model(), np.array(case.states())
    violations, energies = np.array([case.judge(state) for state in states], float).T
    scores, feasible = model.scores(states), violations == 0
    np.testing.assert_allclose(scores.energies, energies, atol=1e-9)
    np.testing.assert_allclose(scores.violations, violations, atol=1e-9)
    assert np.array_equal(scores.broken == 0, feasible)
    assert np.array_equal(model.values(model.digits(states)), states)

    presolved = presolve(model)
    assert presolved.impossible_row is None or not feasible.any()
    inner = presolved.substitution.restrict(states)
    survives = (presolved.substitution.lift(inner) == states).all(axis=1)
    assert survives[feasible].all()
    again = presolved.model.scores(inner[survives])
    np.testing.assert_allclose(again.energies, energies[survives], atol=1e-9)
    assert np.array_equal(again.broken == 0, feasible[survives])


def test_the_random_cases_are_of_both_kinds():
    assert 5 < sum(random_case(seed, most_states=150).optimum() is None for seed in range(60)) < 30


@pytest.mark.parametrize(
    ("weights", "upper", "state", "missed"),
    [
        ((2_500_001, 2_500_002), 5_000_000, (1, 1), 3),
        ((0.1, 0.2), 0.3, (1, 1), 0),
        ((2_500_000.01, 2_500_000), 5_000_000, (1, 1), 0.01),
        ((1, 1), 0.29 * 100, (14, 15), 0),
        ((2**60, 1), 2**60, (1, 1), 1),
    ],
)
def test_a_row_is_missed_by_anything_but_rounding(weights, upper, state, missed):
    assert Rows.of([weights], -np.inf, upper).violations(np.array([state])).item() == pytest.approx(
        missed, rel=1e-6, abs=0
    )


def test_rows_bound_integers_that_have_no_bound_of_their_own():
    rows = [Row({(0,): 3, (1,): 2}, -np.inf, 17), Row({(2, 2): 2, (0,): 1}, -np.inf, 51)]
    domains = [range(LARGEST_INTEGER + 1)] * 2 + [range(-LARGEST_INTEGER, LARGEST_INTEGER + 1)]
    model = presolve(Case(domains, {(0,): 1}, rows).model()).model
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, 0, -5], [5, 8, 5])


def declared(costs, matrix, sides, bounds):
    kinds, objective = np.array([Kind.INTEGER, Kind.CONTINUOUS]), Model(np.array(costs), Couplings.none(2))
    return Declaration(
        "xs", kinds, *np.array(bounds).T, objective, np.zeros(2), Rows.of(matrix, sides, sides)
    ).resolved()


def test_a_continuous_slack_widens_its_row():
    model, variables, _ = declared([1, 0], [[2, -0.5]], 3, [(0.5, 9.7), (0, 4)])
    assert variables.tolist() == [True, False]
    assert (model.lower, model.upper, model.rows.lower, model.rows.upper) == (1, 9, 3, 5)


def test_a_continuous_variable_that_a_row_fixes_is_a_constant():
    model, _, rows = declared([1, 3], [[0, 2]], 1, [(0, 1), (0, np.inf)])
    assert (type(model), model.offset, rows.tolist()) == (Model, 1.5, [False])


@pytest.mark.parametrize(("costs", "matrix"), [([1, 1], [[1, 1]]), ([1, 0], [[1, 1], [2, 1]])])
def test_any_other_continuous_variable_is_refused_by_name(costs, matrix):
    with pytest.raises(InputError, match="'s' is continuous"):
        declared(costs, matrix, 1, [(0, 5), (0, 5)])


def test_bounds_with_no_whole_number_between_them_are_refused():
    with pytest.raises(InputError, match="No value of 'x' lies between its bounds"):
        declared([1, 0], [[1, 1]], 1, [(1.2, 1.8), (0, 5)])
