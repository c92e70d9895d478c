"""Public instances load in their own terms, and the small ones reach their published values."""

import lzma

import numpy as np
import pytest

import spinscape as ss
from helpers import DATA, known_instances, needs_data

pytestmark = [needs_data, pytest.mark.filterwarnings("error::spinscape.AmbiguityWarning")]
FORMAT_OF = {
    "biqmac-sparse": "biqmac",
    "rudy-maxcut": "maxcut",
    "orlib-multi": "orlib",
    "qbsolv": "qubo",
    "dimod-coo": "coo",
    "bqpjson": "json",
    "kipu-json": "json",
    "cplex-lp": "lp",
    "qplib": "qplib",
    "matrixmarket-maxcut": "mtx",
    "dimacs-cnf": "cnf",
    "wcnf-old": "wcnf",
    "wcnf-2022": "wcnf",
    "chook": "ising",
    "ising-ijv": "ising",
    "dense-csv": "matrix",
    "veloxq-hdf5": "hdf5",
}
ROWS = known_instances()
# QPLIB_3506 is the only instance of its format. G1.mtx is held against G1.txt below.
SMALL = [row for row in ROWS if row["value"] and (int(row["n"]) <= 250 or row["file"].endswith(".qplib"))]


def load(row):
    file, _, index = row["file"].partition("#")
    return ss.load(DATA / file, sense=row["sense"], **({"index": int(index)} if index else {}))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"][-30:])
def test_format_and_size(row):
    problem = load(row)
    assert (problem.origin["format"], problem.num_variables) == (FORMAT_OF[row["format"]], int(row["n"]))
    # Only copies of OR-Library's problems differ in sense from their format.
    assert "bqp" in row["file"] or not any("as asked" in note for note in problem.notes)


@pytest.mark.parametrize("row", SMALL, ids=lambda row: row["file"][-30:])
def test_published_value(row):
    # Some files give coefficients to six decimals, and their values to more.
    assert ss.solve(load(row), seed=1, threads=1).value == pytest.approx(float(row["value"]), rel=1e-6)


def test_bqpjson_agrees_with_the_evaluations_that_it_stores():
    problem = ss.load(DATA / "bqpjson/002s.json")
    assert problem.energies([{1: -1, 3: 1, 5: -1}, {1: 1, 3: -1, 5: 1}]) == pytest.approx([6.291, 9.531])


def test_one_instance_in_two_formats_is_one_problem():
    lp, qplib = ss.load(DATA / "lp/QPLIB_3506.lp"), ss.load(DATA / "qplib/QPLIB_3506.qplib")
    assert lp.to_dimod().relabel_variables({f"b{site + 1}": site for site in qplib.labels}) == qplib.to_dimod()
    assert ss.load(DATA / "mtx/G1.mtx").to_dimod() == ss.load(DATA / "gset/G1.txt").to_dimod()


@pytest.mark.parametrize("name", ["portfolio/a010_t10_l0.001.qs.xz", "mis/C500-9.qs.xz"])
def test_qoblib_files_keep_every_digit_beside_their_offset(name):
    if not (path := DATA.parent / "workloads" / name).exists():
        pytest.skip(f"needs {path}")
    lines = lzma.decompress(path.read_bytes()).decode().splitlines()
    offset = next(float(line.split()[2]) for line in lines if "ObjectiveOffset" in line)
    (size, _), *entries = (line.split() for line in lines if line and line[0] != "#")
    state = np.random.default_rng(0).integers(2, size=int(size)).tolist()
    terms = (float(q) * (1 if i == j else 2) * state[int(i) - 1] * state[int(j) - 1] for i, j, q in entries)
    assert ss.load(path).energy(state) == offset + sum(terms)
