"""Our own HDF5 files keep everything, and those of every earlier version still open."""

import csv
import dataclasses
import io
import json
from fractions import Fraction
from pathlib import Path

import dimod
import h5py
import numpy as np
import openpyxl
import pytest
import scipy.sparse

import spinscape as ss
from helpers import random_polynomial
from spinscape.families import layout
from spinscape.formats import problem_bytes, result_bytes
from spinscape.reduction import auxiliaries

STORED = Path(__file__).parent / "data"
RISKY = ["=1+1", "<b>x</b>", "+a", "-b", "@c", "a;=2", 'q",=3', "\t=4", "é"]


def plain(value):
    """Something that == compares in full."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if scipy.sparse.issparse(value):
        return plain(value.toarray())
    return (value.dtype, value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def as_saved(problem):
    origin = {key: value for key, value in problem.origin.items() if key not in ("file", "format")}
    return dataclasses.replace(problem, origin=origin, notes=problem.notes[1:])


def changed(content, change):
    with h5py.File(stream := io.BytesIO(content), "r+") as file:
        change(file)
    return stream.getvalue()


@pytest.fixture(scope="module")
def result():
    bqm = dimod.BQM({label: (-1) ** site for site, label in enumerate(RISKY)}, {("=1+1", "é"): 0.1}, 2, "BINARY")
    found = ss.solve(bqm, method="sa", num_reads=70, num_sweeps=1, descend=False, hot=2, cold=2, seed=1)
    details = {"count": 2**200, "levels": np.arange(6.0).reshape(2, 3), "by": {1: (None, float("inf"))}, "$x": []}
    return dataclasses.replace(found, certified=True, tolerance=1e-9, lower_bound=-3.5, details=details).against(-2)


@pytest.mark.parametrize("family", ss.FAMILIES)
def test_every_family_comes_back_whole(family):
    kind = ss.FAMILIES[family]
    problem = ss.generate(family, min(kind.default_size, kind.smallest_size + 4 * kind.size_step), seed=1)
    copy = ss.load(problem_bytes(problem, "spinscape"))
    assert plain(as_saved(copy)) == plain(problem)
    assert plain(layout(copy)) == plain(layout(problem))
    state = problem.values_of(np.resize(np.int8([1, -1, -1]), problem.num_variables))
    before, after = (ss.applications.decode(each, state) for each in (problem, copy))
    assert getattr(before, "summary", None) == getattr(after, "summary", None)


def test_labels_of_every_kind_and_auxiliaries_come_back():
    labels = [("a", (1, 2)), frozenset([1]), b"\xff", Fraction(1, 3), None, 2**70]
    terms = random_polynomial(6, 0).items()
    polynomial = dimod.BinaryPolynomial([([labels[site] for site in term], bias) for term, bias in terms], "SPIN")
    problem = ss.Problem.from_dimod(polynomial).to_quadratic()
    copy = ss.load(problem_bytes(problem, "spinscape"))
    assert list(copy.labels) == list(problem.labels)
    assert dict(auxiliaries(copy)) == dict(auxiliaries(problem)) != {}


def test_a_result_comes_back_whole(result, tmp_path):
    result.save(path := tmp_path / "run.h5")
    assert plain(ss.load_result(path)) == plain(result)
    assert plain(as_saved(ss.load(path))) == plain(result.problem)


def test_version_1_problem():
    problem = ss.load(STORED / "problem-v1.h5")
    assert (problem.name, problem.num_variables, problem.num_higher_order_terms) == ("3-regular 3-XORSAT 6", 6, 6)
    assert problem.energy(problem.planted_state) == problem.ground_energy == -6
    assert problem.origin["seed"] == 1


def test_version_1_result():
    result = ss.load_result(STORED / "result-v1.h5")
    assert (result.value, result.certified, result.method, result.num_reads) == (14, True, "brute", 3)
    assert result.lower_bound == pytest.approx(14)
    assert result.trace["energy"][-1] == result.energy
    answer = ss.applications.decode(result.problem, result.sample)
    assert answer.feasible
    assert "14" in answer.summary


def test_a_newer_version_is_refused():
    content = changed(
        (STORED / "result-v1.h5").read_bytes(), lambda file: file.attrs.update(spinscape_format_version=3)
    )
    for load in (ss.load, ss.load_result):
        with pytest.raises(ss.InputError, match=r"format version 3.*Upgrade"):
            load(content)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("problem/couplings/neighbours", 10**6, "does not exist"),
        ("problem/couplings/starts", -1, "out of order"),
        ("problem/couplings/weights", 123, "not symmetric"),
        ("problem/linear", np.nan, "NaN"),
        ("result/energies", -99, "not the states'"),
    ],
)
def test_damaged_arrays_never_reach_a_kernel(result, path, value, cause):
    content = changed(result_bytes(result), lambda file: file[path].__setitem__(0, value))
    with pytest.raises(ss.InputError, match=cause):
        ss.load_result(content)


def test_a_flipped_bit_is_noticed():
    content = problem_bytes(ss.Problem.from_ising([0.123, 4.5], {(0, 1): 1}), "spinscape")
    with pytest.raises(ss.InputError, match="damaged"):
        ss.load(content.replace(np.float64(0.123).tobytes(), np.float64(0.124).tobytes()))


def test_other_files_are_no_results(result):
    with pytest.raises(ss.InputError, match="no result"):
        ss.load_result(STORED / "problem-v1.h5")
    with pytest.raises(ss.InputError, match="not HDF5"):
        ss.load_result(result_bytes(result, "json"))
    with pytest.raises(ss.InputError, match="samples, but not their problem"):
        ss.load(result_bytes(result, "json"))


def test_json_export(result, tmp_path):
    result.save(path := tmp_path / "run.JSON")
    export = json.loads(path.read_text())
    assert (export["version"], export["labels"], export["sample"]) == (1, list(result.sample), dict(result.sample))
    assert (export["energy"], export["certified"], export["lower_bound"]) == (result.energy, True, -3.5)
    assert sum(row["num_occurrences"] for row in export["samples"]) == 70
    assert [row["energy"] for row in export["samples"]] == [
        result.problem.energy(row["state"]) for row in export["samples"]
    ]


def test_csv_export_keeps_labels_as_text(result):
    text = result_bytes(result, "csv").decode("utf-8-sig")
    header, *rows = csv.reader(io.StringIO(text))
    assert [cell.removeprefix("'") for cell in header] == ["energy", "value", "num_occurrences", *result.sample]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in header)
    table = np.array(rows, float)
    np.testing.assert_allclose(table[:, 0], result.problem.energies(table[:, 3:]))
    assert table[:, 2].sum() == 70


@pytest.mark.filterwarnings("ignore::spinscape.formats.LossWarning")
def test_a_workbook_holds_no_formula(tmp_path):
    ss.Problem.from_qubo({("=1+1", "#REF!x"): 1, ("=1+1", "a"): 1}).save(tmp_path / "odd.xlsx")
    ss.Problem.from_qubo({("=1+1", "<b>x</b>"): 1}).save(tmp_path / "q.xlsx")
    for path in tmp_path.iterdir():
        assert {cell.data_type for row in openpyxl.load_workbook(path).active for cell in row} <= {"s", "n"}
    assert set(ss.load(tmp_path / "q.xlsx").labels) == {"=1+1", "<b>x</b>"}
