"""Whatever is written reads back with the same energies, and whatever is lost is said."""

import io
import os
import warnings

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spinscape as ss
from formats.samples import SAMPLES, all_states, values
from helpers import random_bqm, random_polynomial
from spinscape import formats

QUADRATIC = [name for name, kind in ss.FORMATS.items() if kind.writable and name not in ("cnf", "wcnf")]
WEIGHTS = st.one_of(st.integers(-9, 9), st.floats(-100, 100), st.sampled_from([1e-30, -1e-7, 1e22, 0.1]))
AWKWARD = [
    "=1+1",
    "<b>x</b>",
    "a b",
    "a,b",
    'q"',
    "#x",
    "c",
    "h",
    "p",
    "1",
    "1e5",
    "nan",
    "end",
    "é",
    "",
    " x",
    "'=",
    "-",
]
TEXT = st.one_of(st.sampled_from(AWKWARD), st.text("abxy_", min_size=1, max_size=3), st.text(max_size=3))
LABELS = st.one_of(
    st.builds(lambda start, size: list(range(start, start + size)), st.integers(-1, 2), st.integers(1, 5)),
    *(
        st.lists(label, min_size=1, max_size=5, unique=True)
        for label in (
            st.integers(0, 30),
            TEXT,
            st.one_of(TEXT, st.integers(-(2**60), 2**60), st.tuples(st.integers(0, 3), TEXT)),
        )
    ),
)


@st.composite
def problems(draw, fields=True):
    labels = draw(LABELS)
    bqm = dimod.BQM(draw(st.sampled_from(["SPIN", "BINARY"])) if fields else "SPIN")
    bqm.add_linear_from((label, draw(WEIGHTS) if fields else 0) for label in labels)
    for first, second in draw(st.lists(st.tuples(*[st.sampled_from(labels)] * 2), max_size=6)):
        if first != second:
            bqm.add_quadratic(first, second, draw(WEIGHTS))
    bqm.offset = draw(WEIGHTS)
    return ss.Problem.from_dimod(bqm)


def check_round_trip(problem, format, copy):
    lost = " ".join(formats.losses(problem, format))
    assert ("written as" in lost) == (copy.vartype != problem.vartype)
    order = range(problem.num_variables)
    if "labels are not kept" not in lost:
        assert set(copy.labels) == set(problem.labels)
        order = [problem.labels.position(label) for label in copy.labels]
    up = all_states(problem) > 0
    energies = problem.energies(all_states(problem))
    copied = copy.energies(np.where(up[:, order], 1, 0 if copy.vartype == "BINARY" else -1))
    if "is dropped" in lost:
        energies, copied = energies - energies[0], copied - copied[0]
    scale = max(problem.model.largest_weight, abs(problem.offset))
    np.testing.assert_allclose(copied, energies, rtol=0, atol=1e-13 * scale + 1e-300)


@pytest.mark.filterwarnings("error::spinscape.AmbiguityWarning")
@pytest.mark.parametrize("format", QUADRATIC)
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_quadratic_problem(format, data):
    problem = data.draw(problems(fields=format != "maxcut"))
    content = formats.problem_bytes(problem, format, lossy=True)
    check_round_trip(problem, format, ss.load(content, name="p" + ss.FORMATS[format].suffixes[0]))


@pytest.mark.filterwarnings("ignore::spinscape.formats.LossWarning")
@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".npy", ".txt.gz", ".h5.xz", ".LP.BZ2", ".hdf5"])
@pytest.mark.parametrize("labels", [range(4), ["=1+1", "<b>x</b>", "é", 7]])
def test_suffixes(tmp_path, suffix, labels):
    bqm = random_bqm(4, 1, "BINARY", integer=True).relabel_variables(dict(enumerate(labels)), inplace=False)
    bqm.offset = 0
    problem, path = ss.Problem.from_dimod(bqm), tmp_path / f"p{suffix}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem.save(path)
    copy = ss.load(path)
    np.testing.assert_allclose(values(copy), values(problem))
    assert (copy.labels != problem.labels) == any("labels are not kept" in str(each.message) for each in caught)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_keeps_its_own_terms_in_its_own_format(name):
    sample = SAMPLES[name]
    copy = sample.load(formats.problem_bytes(sample.load(), sample.format), format=sample.format)
    sample.check(copy)


@pytest.mark.parametrize("format", ["lp", "qplib", "orlib", "spinscape"])
def test_a_cut_stays_maximised_where_the_format_has_a_sense(format):
    graph = SAMPLES["graph.txt"].load()
    copy = ss.load(formats.problem_bytes(graph, format))
    assert copy.sense == "max"
    np.testing.assert_allclose(values(copy), values(graph))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_higher_order_terms_are_kept_or_refused(vartype):
    problem = ss.Problem.from_dimod(random_polynomial(6, 0, vartype))
    assert formats.writable_formats(problem) == ["spinscape", "json"]
    for format in formats.writable_formats(problem):
        check_round_trip(problem, format, ss.load(formats.problem_bytes(problem, format)))
    with pytest.raises(ss.InputError, match="higher-order terms would be lost"):
        formats.problem_bytes(problem, "qubo")


def test_an_empty_problem_is_kept_or_refused():
    problem = ss.Problem.from_dimod(dimod.BQM("SPIN"))
    for format in formats.writable_formats(problem):
        assert ss.load(formats.problem_bytes(problem, format), format).num_variables == 0


def test_what_would_be_lost_is_said(tmp_path):
    problem = SAMPLES["named.txt"].load()
    for name, cause in [("p.mc", "2 of them would be lost"), ("p.sparse", "offset of 1.75"), ("p.cnf", "from clauses")]:
        with pytest.raises(ss.InputError, match=cause):
            problem.save(tmp_path / name)
    with pytest.raises(ss.InputError, match="weights would be lost"):
        SAMPLES["old.wcnf"].load().save(tmp_path / "p.cnf")
    with pytest.raises(ss.InputError, match="suffix names no format"):
        problem.save(tmp_path / "p.what")
    assert not list(tmp_path.iterdir())
    with pytest.warns(formats.LossWarning, match=r"written as BINARY.*labels are not kept.*1.75 is dropped"):
        formats.save(problem, tmp_path / "p.sparse", lossy=True)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
@pytest.mark.parametrize("step", ["write", "fsync"])
def test_an_interrupted_write_leaves_the_old_file_whole(tmp_path, monkeypatch, fault, step):
    (path := tmp_path / "p.txt").write_text("old")

    def fail(*arguments):
        for stream in arguments:
            if isinstance(stream, io.IOBase):
                stream.write(b"half")
        raise fault

    monkeypatch.setattr(ss.FORMATS["ising"] if step == "write" else os, step, fail)
    with pytest.raises(ss.InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        SAMPLES["ising.txt"].load().save(path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("p.txt", "old")]


def test_saving_keeps_a_files_mode_and_links(tmp_path):
    (path := tmp_path / "p.txt").touch(0o600)
    (link := tmp_path / "link.txt").symlink_to(path)
    SAMPLES["ising.txt"].load().save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    SAMPLES["ising.txt"].check(ss.load(path))


@pytest.mark.parametrize("format", QUADRATIC)
@pytest.mark.parametrize("labels", [[10**18, 10**18 + 1], [3, -(2**61)]])
def test_labels_of_nineteen_digits_come_back_or_are_said_to_be_lost(format, labels):
    problem = ss.Problem.from_dimod(dimod.BQM({}, {tuple(labels): 1}, 0, "SPIN"))
    content = formats.problem_bytes(problem, format, lossy=True)
    check_round_trip(problem, format, ss.load(content, name="p" + ss.FORMATS[format].suffixes[0]))
