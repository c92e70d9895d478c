"""Our files in other tools' readers, and theirs in ours."""

import io
import json

import dimod
import h5py
import highspy
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from dimod.serialization import coo

import spinscape as ss
from formats.samples import SAMPLES, all_states, values
from helpers import random_bqm
from spinscape.formats import problem_bytes

PAIRS = np.array([[0, -3, 0, 4], [0, 0, 0.25, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
BIASES = np.array([1.5, 0, -2, 0])
ISING = SAMPLES["ising.txt"]


@pytest.fixture(params=["SPIN", "BINARY"])
def bqm(request):
    model = random_bqm(6, 3, request.param)
    model.set_quadratic(0, 1, 1e-9)
    return model


def test_dimod_reads_ours_and_we_read_its(bqm):
    bqm.relabel_variables({0: "a", 1: ("b", (1, 2)), 2: 2.5})
    problem = ss.Problem.from_dimod(bqm)
    assert dimod.BQM.from_file(problem_bytes(problem, "bqm")) == bqm
    bqm.relabel_variables({("b", (1, 2)): ("b", 1)})
    assert dimod.BQM.from_serializable(json.loads(problem_bytes(ss.Problem.from_dimod(bqm), "json"))) == bqm
    single = dimod.BQM(bqm, dtype=np.float32)
    for model, version in [(bqm, 1), (bqm, 2), (single, 2)]:
        assert ss.load(model.to_file(version=version)).to_dimod() == model
    assert ss.load(json.dumps(bqm.to_serializable()).encode()).to_dimod() == bqm


def test_dimod_drops_none_of_our_coordinate_lines(bqm):
    bqm.offset = 0
    problem = ss.Problem.from_dimod(bqm)
    assert coo.loads(problem_bytes(problem, "coo").decode()) == bqm
    assert ss.load(coo.dumps(bqm, vartype_header=True).encode()).to_dimod().is_almost_equal(bqm, 5)


def test_qbsolv_files_follow_its_rules():
    bqm = dimod.BQM({7: 1, 2: 0, 5: -1}, {(7, 2): 1e-9, (2, 5): 3}, 0, "BINARY")
    text = problem_bytes(ss.Problem.from_dimod(bqm), "qubo").decode()
    assert text == "p qubo 0 8 2 2\n7 7 1\n5 5 -1\n2 7 0.000000001\n2 5 3\n"
    assert coo.loads(text, vartype="BINARY") == bqm


def test_lp_with_dimod(bqm):
    problem = ss.Problem.from_dimod(bqm)
    theirs = dimod.lp.loads(problem_bytes(problem, "lp").decode())
    states = ((all_states(problem) > 0).astype(int), [f"x{site}" for site in range(6)])
    np.testing.assert_allclose(theirs.objective.energies(states), values(problem))
    np.testing.assert_allclose(ss.load(dimod.lp.dumps(theirs).encode()).energies(states), values(problem))


def test_lp_with_highs(tmp_path):
    SAMPLES["model.lp"].load().save(path := tmp_path / "ours.lp")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    assert (highs.getLp().sense_, highs.getLp().offset_) == (highspy.ObjSense.kMaximize, 7)
    highs.writeModel(str(tmp_path / "theirs.lp"))
    theirs = ss.load(tmp_path / "theirs.lp")
    assert (theirs.sense, theirs.to_dimod()) == ("max", SAMPLES["model.lp"].load().to_dimod())


def test_lp_with_cplex(tmp_path):
    cplex = pytest.importorskip("cplex")
    problem = SAMPLES["model.lp"].load()
    problem.save(tmp_path / "ours.lp")
    with cplex.Cplex(str(tmp_path / "ours.lp")) as model:
        model.set_results_stream(None)
        model.write(str(tmp_path / "theirs.lp"))
        model.solve()
        assert model.solution.get_objective_value() == pytest.approx(values(problem).max())
    SAMPLES["model.lp"].check(ss.load(tmp_path / "theirs.lp"))


@pytest.mark.parametrize("matrix", [PAIRS + np.diag(BIASES), PAIRS + PAIRS.T + np.diag(BIASES), PAIRS + PAIRS.T])
@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["AUTO", "general"])
def test_matrix_market_with_scipy(matrix, storage, symmetry):
    scipy.io.mmwrite(stream := io.BytesIO(), storage(matrix), **({} if symmetry == "AUTO" else {"symmetry": symmetry}))
    problem = ss.load(stream.getvalue())
    states, is_graph = all_states(problem), not matrix.diagonal().any()
    form = np.einsum("ri,ij,rj->r", states, matrix, states)
    np.testing.assert_allclose(values(problem), (matrix.sum() - form) / 4 if is_graph else form)
    back = scipy.io.mmread(io.BytesIO(problem_bytes(problem, "mtx"))).toarray()
    np.testing.assert_allclose(back + back.T, matrix + matrix.T)


def coordinates(matrix):
    rows, columns = np.nonzero(matrix)
    return {"I": rows + 1, "J": columns + 1, "V": matrix[rows, columns]}


@pytest.mark.parametrize("pairs", [PAIRS, PAIRS.T, PAIRS + PAIRS.T], ids=["upper", "lower", "both"])
@pytest.mark.parametrize("layout", ["dense", "couplings", "J_coo"])
@pytest.mark.parametrize("has_biases", [True, False])
def test_veloxq_layouts(pairs, layout, has_biases):
    matrix = pairs if has_biases else pairs + np.diag(BIASES)
    with h5py.File(stream := io.BytesIO(), "w") as file:
        group = file.create_group("Ising")
        group.update({"biases": BIASES} if has_biases else {})
        if layout == "dense":
            group["couplings"] = matrix
        else:
            group.create_group(layout).update(coordinates(matrix))
    ISING._replace(format="hdf5").check(ss.load(stream.getvalue(), name="p.h5"))


def test_veloxq_files_have_the_sdks_layout(bqm):
    with h5py.File(io.BytesIO(problem_bytes(ss.Problem.from_dimod(bqm), "hdf5"))) as file:
        group, sparse = file["Ising"], file["Ising/couplings"]
        assert dict(group.attrs) == {"type": "BinaryQuadraticModel", "var_type": bqm.vartype.name, "sparsity": "sparse"}
        assert (sparse.attrs["type"], list(sparse["dims"]), group["L"][()]) == ("SparseMatrixCSC", [6, 6], 6)
        labels = list(map(int, group["labels"].asstr()))
        rows, columns, weights = (sparse[name][()] for name in "IJV")
        assert np.lexsort((rows, columns)).tolist() == list(range(2 * bqm.num_interactions))
        assert weights.dtype == group["biases"].dtype
        halves = (rows - 1, columns - 1, weights / 2)
        parts = group["biases"][()], halves, group["offset"][()]
        assert dimod.BQM.from_numpy_vectors(*parts, bqm.vartype, variable_order=labels) == bqm


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "arrays",
    [{"couplings": PAIRS + PAIRS.T}, {"couplings": scipy.sparse.csc_array(PAIRS)}, coordinates(PAIRS)],
    ids=["dense", "sparse", "coordinates"],
)
def test_matlab_with_scipy(arrays, compressed):
    others = {"title": "text", "cells": np.array([[1], "a"], object)}
    scipy.io.savemat(stream := io.BytesIO(), others | arrays | {"biases": BIASES}, do_compression=compressed)
    problem = ss.load(stream.getvalue())
    ISING._replace(format="mat").check(problem)
    back = scipy.io.loadmat(io.BytesIO(problem_bytes(problem, "mat")), squeeze_me=True)
    np.testing.assert_array_equal(
        scipy.sparse.coo_array((back["V"], (back["I"] - 1, back["J"] - 1))).toarray(), PAIRS + PAIRS.T
    )


@pytest.mark.parametrize("sparse", [False, True])
def test_matlab_version_7_3(tmp_path, sparse):
    with h5py.File(path := tmp_path / "p.mat", "w", userblock_size=512) as file:
        file["biases"] = BIASES[None]
        if sparse:
            columns = scipy.sparse.csc_array(PAIRS)
            file.create_group("couplings").update(data=columns.data, ir=columns.indices, jc=columns.indptr)
            file["couplings"].attrs["MATLAB_sparse"] = 4
        else:
            file["couplings"] = PAIRS.T
    content = b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + path.read_bytes()[128:]
    ISING._replace(format="mat").check(ss.load(content))
