"""Whole-number labels, which are stored as a range where they can be."""

import numpy as np
import pytest

import spinscape as ss
from spinscape.labels import Labels


@pytest.mark.parametrize("dtype", [np.int8, np.int64])
@pytest.mark.parametrize("values", [[], [7], [3, 4, 5], [3, 5, 6], [3, 5, 4, 6], [5, 4, 3], [127, -128]])
def test_numbers_keep_their_values_and_order(values, dtype):
    assert list(Labels(np.array(values, dtype))) == values


@pytest.mark.parametrize("values", [[1, 1], [1, 1, 3], [3, 1, 2, 3]])
def test_a_repeated_number_is_refused(values):
    with pytest.raises(ss.InputError, match=f"1 of {len(values)} repeat"):
        Labels(np.array(values))
