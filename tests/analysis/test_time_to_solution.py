import math

import pytest
import scipy.stats

from spinscape import InputError
from spinscape.analysis import time_to_solution


def test_the_estimate_and_interval_follow_scipys_binomial_interval():
    estimate = time_to_solution([-10] * 6 + [-9] * 14, [1, 3] * 10, target=-10, confidence=0.9)
    least, most = scipy.stats.binomtest(6, 20).proportion_ci(0.9)
    assert (estimate.successes, estimate.runs, estimate.exact) == (6, 20, False)
    for seconds, chance in ((estimate.seconds, 0.3), (estimate.low, most), (estimate.high, least)):
        assert (1 - chance) ** (seconds / 2) == pytest.approx(0.01)


def test_no_success_gives_only_a_lower_limit():
    estimate = time_to_solution([1.0] * 10, 2.0, target=0)
    assert estimate.seconds == estimate.high == math.inf
    assert estimate.low == pytest.approx(2 * 10 * math.log(0.01) / math.log(0.025))


def test_certain_success_takes_one_run_and_forgives_rounding():
    estimate = time_to_solution([0.1 + 0.2] * 10, 2.0, target=0.3)
    assert estimate.seconds == estimate.low == 2.0
    assert estimate.high > 2.0


@pytest.mark.parametrize(
    "bad",
    [
        {"energies": []},
        {"energies": ["a"]},
        {"seconds": [1, 2, 3]},
        {"seconds": 0},
        {"target": None},
        {"confidence": 1},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        time_to_solution(**{"energies": [1, 2], "seconds": 1, "target": 1} | bad)
