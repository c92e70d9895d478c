"""pandas objects, other libraries' tuples, and input that has two readings, held against dimod's energies."""

import copy
import io
import itertools
import json
import pickle
from pathlib import Path

import dimod
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import spinscape as ss
from helpers import random_bqm, spectrum
from spinscape.errors import AmbiguityWarning

pytestmark = pytest.mark.filterwarnings("error::spinscape.errors.AmbiguityWarning")

UPPER = np.array([[0, -1, 0, 2], [0, 0, 0.5, 4], [0, 0, 0, -3], [0, 0, 0, 0]])
FIELDS = [1.0, 0.0, -1.0, 0.25]
SHUFFLE = [2, 0, 3, 1]
each_naming = pytest.mark.parametrize("names", [list("wxyz"), [0, 1, 2, 3], [3, 1, 0, 2], [10, 20, 30, 40]], ids=str)


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv()), **options)


def pivoted(frame):
    pairs = frame.stack().rename_axis(["i", "j"])
    return pairs[pairs != 0].unstack(fill_value=0)


each_layout = pytest.mark.parametrize(
    "arrange",
    [
        lambda frame: frame,
        lambda frame: frame.iloc[SHUFFLE],
        lambda frame: frame.iloc[:, SHUFFLE],
        lambda frame: through_csv(frame.iloc[SHUFFLE], index_col=0),
        lambda frame: through_csv(frame.iloc[SHUFFLE]),
        lambda frame: frame.stack(),
        lambda frame: frame.astype("Float64"),
    ],
)


def assert_is(problem, bqm):
    every = dimod.ExactSolver().sample(bqm)
    assert set(problem.labels) == set(bqm.variables)
    np.testing.assert_array_equal(problem.energies(every), every.record.energy)


def by_pairs(matrix, names):
    return {(names[row], names[column]): weight for (row, column), weight in np.ndenumerate(matrix) if weight}


@each_naming
@each_layout
def test_frames_and_series_are_read_by_label(names, arrange):
    couplings, fields = arrange(pd.DataFrame(UPPER, names, names)), pd.Series(FIELDS, names).iloc[::-1]
    ising = dimod.BQM.from_ising(dict(zip(names, FIELDS, strict=True)), by_pairs(UPPER, names))
    assert_is(ss.Problem.from_ising(fields, couplings), ising)
    assert_is(ss.Problem.from_ising(fields.to_frame("h"), couplings), ising)
    sampler = ss.Sampler("sa", num_sweeps=1, seed=1)
    dimod.testing.assert_sampleset_energies(sampler.sample_ising(fields, couplings), ising)
    matrix = UPPER + np.diag(FIELDS)
    frame, qubo = arrange(pd.DataFrame(matrix, names, names)), dimod.BQM.from_qubo(by_pairs(matrix, names))
    assert_is(ss.Problem.from_qubo(frame), qubo)
    dimod.testing.assert_sampleset_energies(sampler.sample_qubo(frame), qubo)


@each_naming
def test_a_pivot_table_lacks_a_row_and_a_column(names):
    frame = pivoted(pd.DataFrame(UPPER, names, names))
    assert_is(ss.Problem.from_ising({}, frame), dimod.BQM.from_ising({}, by_pairs(UPPER, names)))


def test_what_is_merely_numbered_takes_the_others_labels():
    names = list("wxyz")
    expected = dimod.BQM.from_ising(dict(zip(names, FIELDS, strict=True)), by_pairs(UPPER, names))
    assert_is(ss.Problem.from_ising(pd.Series(FIELDS), pd.DataFrame(UPPER + UPPER.T, columns=names)), expected)
    assert_is(ss.Problem.from_ising(pd.Series(FIELDS, names), UPPER), expected)
    assert_is(ss.Problem.from_ising(FIELDS, pd.DataFrame(UPPER, index=names)), expected)
    with pytest.warns(AmbiguityWarning, match="paired by position"):
        assert ss.Problem.from_qubo(pd.DataFrame(UPPER, columns=[1, 2, 3, 4])).labels == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "form", [np.array, scipy.sparse.csr_array, pd.DataFrame, lambda m: by_pairs(np.triu(m), range(3))]
)
def test_a_diagonal_warns_and_has_two_readings(form):
    numbers = np.array([2, 1, 1])
    couplings = form(np.outer(numbers, numbers))
    with pytest.warns(AmbiguityWarning, match='diagonal="constant".*diagonal="fields"') as caught:
        usual = ss.solve([0, 0, 0], couplings, method="brute").problem
    assert [warning.filename for warning in caught] == [__file__]
    spins = np.array(list(itertools.product([-1, 1], repeat=3)))
    pairs = ((spins @ numbers) ** 2 - 6) / 2
    for problem in (usual, ss.Problem.from_ising([], couplings, diagonal="fields")):
        np.testing.assert_array_equal(problem.energies(spins), pairs + spins @ numbers**2)
    constant = ss.Problem.from_ising([], couplings, diagonal="constant")
    np.testing.assert_array_equal(constant.energies(spins), pairs + 6)
    assert ss.solve(constant, method="brute").state() @ numbers == 0


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (({(0, 1): -1, (1, 2): 1},), r"from_ising\({}, J\)"),
        (({"a": 1, "b": 1, ("a", "b"): -1},), r"from_ising\({}, J\)"),
        ((UPPER,), r"from_ising\({}, J\)"),
        ((UPPER, FIELDS), r"from_ising\({}, J\)"),
        (({(0, 1): -1}, {0: 1}), "biases come first"),
        (({(0, 1): -1}, [1, 0]), "biases come first"),
        (({(0, 1): -1}, 2.0), r"from_qubo\(Q, offset\)"),
        ((pd.Series([1, 2], ["a", "a"]), {}), "distinct"),
        ((pd.Series(FIELDS[:3]), UPPER), "3 biases"),
        ((pd.Series([1, 2], ["a", "c"]), pd.DataFrame(0, ["a", "b"], ["a", "b"])), "'c' matches no row"),
        (([], pd.DataFrame(0, ["a", "b"], ["c", "d"])), r"to_numpy\(\)"),
        (([], pd.DataFrame(UPPER[:3])), "must be square"),
    ],
)
def test_misplaced_input_is_told_what_to_write(arguments, advice):
    with pytest.raises(ss.InputError, match=advice):
        ss.Problem.from_ising(*arguments)


def test_a_frame_of_pairs_is_no_matrix():
    pairs = pd.DataFrame({"i": [0, 1, 0], "j": [1, 2, 2], "w": [1.0, 2.0, 4.0]})
    with pytest.warns(AmbiguityWarning, match="a row for each pair"):
        ss.Problem.from_qubo(pairs)
    with pytest.raises(ss.InputError, match=r"frame.set_index\(\['i', 'j'\]\)\['w'\]"):
        ss.Problem.from_qubo(pairs[:2])
    assert ss.Problem.from_qubo(pairs.set_index(["i", "j"])["w"]).energy([1, 0, 1]) == 4


def test_tuples_may_still_label_variables():
    assert ss.Problem.from_ising({(0, 0): 1, (0, 1): 1, (1, 1): 1}, {((0, 0), (0, 1)): 1}).num_variables == 3
    with pytest.warns(AmbiguityWarning, match="looks like a coupling"):
        assert ss.Problem.from_ising({(0, 1): 1}, {}).labels == [(0, 1)]


def test_a_model_may_come_with_its_offset():
    bqm = dimod.BQM({"a": 1, "b": -2}, {"ab": 4}, 7, "BINARY")
    assert_is(ss.Problem.from_qubo(bqm.to_qubo()), bqm)
    assert_is(ss.Problem.from_ising(bqm.to_ising()), bqm.spin.copy())
    assert ss.solve(bqm.to_qubo(), method="brute").energy == ss.solve(bqm.to_ising(), method="brute").energy == 5
    assert ss.Sampler("brute").sample_qubo(bqm.to_qubo()).first.energy == 5


@pytest.mark.parametrize("form", [scipy.sparse.csr_array, scipy.sparse.coo_matrix, scipy.sparse.dok_array])
def test_the_sampler_reads_a_sparse_matrix_as_dimod_reads_a_dense_one(form):
    matrix, sampler = UPPER + 2 * UPPER.T + np.diag(FIELDS), ss.Sampler("brute")
    assert sampler.sample_qubo(form(matrix)).first.energy == spectrum(dimod.BQM.from_qubo(matrix))[0]
    assert sampler.sample_ising(FIELDS, form(matrix)).first.energy == spectrum(dimod.BQM.from_ising(FIELDS, matrix))[0]


@each_naming
def test_samples_are_read_by_label(names):
    problem = ss.Problem.from_ising(pd.Series([1, 2, 4, 8], names), {})
    sample = pd.Series([1, 1, -1, 1], names).iloc[SHUFFLE]
    row, labels, frame = sample.tolist(), sample.index.tolist(), sample.to_frame().T.assign(energy=0.5)
    forms = [sample, (row, labels), (np.array(row), sample.index), ([row], labels), frame, through_csv(frame)]
    for form in [*forms, json.loads(sample.to_json())]:
        assert problem.energy(form) == problem.energies(form)[0] == problem.energies([form, form])[1] == 7
        hot = ss.solve(problem, method="sa", num_sweeps=1, initial_states=form, seed=1)
        assert hot.energy <= 7
    assert problem.energy(pd.Series([-1] * 4)) == -15
    with pytest.raises(ss.InputError, match="no value for variable"):
        problem.energy(pd.Series([1] * 4, list("wxyq")))
    with pytest.raises(ss.InputError, match="3 labels for samples of 4"):
        problem.energy((row, labels[:3]))


def test_a_tuple_of_two_samples_is_still_that():
    problem = ss.Problem.from_qubo([[1, 0], [0, 2]])
    assert problem.energies(([1, 0], [1, 1])).tolist() == [1, 3]
    assert problem.energies(([1, 0], range(1, -1, -1))).tolist() == [2]
    with pytest.warns(AmbiguityWarning, match=r"write \(\[row\], labels\)"):
        assert problem.energies(([1, 0], [0, 1])).tolist() == [1, 2]


def test_a_result_is_read_by_label_in_either_variable_type():
    bqm = random_bqm(5, seed=1)
    result = ss.solve(bqm, method="sa", num_sweeps=1, descend=False, num_reads=9, seed=1)
    backwards = dimod.BQM(dict.fromkeys(reversed(list(bqm.variables)), 0), {}, 0, "BINARY")
    backwards.update(bqm.binary)
    np.testing.assert_allclose(ss.Problem.from_dimod(backwards).energies(result), result.energies)


def test_a_sample_goes_into_json_and_cannot_be_changed():
    result = ss.solve(np.array([1, -1]), {}, method="brute")
    assert json.dumps(result.sample) == '{"0": -1, "1": 1}'
    assert pickle.loads(pickle.dumps(result)).sample == copy.deepcopy(result.sample) == {0: -1, 1: 1}
    for change in (lambda sample: sample.update({0: 1}), lambda sample: sample.__setitem__(0, 1)):
        with pytest.raises(TypeError, match="read-only"):
            change(result.sample)
    old = pickle.loads((Path(__file__).parents[1] / "release/0.1.0/result-cubic.pickle").read_bytes())
    assert list(json.loads(json.dumps(old.sample)).values()) == old.state().tolist()
