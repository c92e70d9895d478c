"""LP, MPS, QPLIB and CQM files with constraints, against enumeration and the programs that write them."""

import csv
import gzip
import itertools
from pathlib import Path

import dimod
import highspy
import numpy as np
import pytest

import spinscape as ss
from constraints.models import random_case
from spinscape.formats import losses, problem_bytes

FAULTS = Path(__file__).parent / "faults"
with (FAULTS / "constrained" / "expected.csv").open() as table:
    EXPECTED = {f"constrained/{row['file']}": row["best_value"] for row in csv.DictReader(table)}
EXPECTED |= {"gurobi_fixed_bits.lp": "3", "gurobi_qubo.mps": "1.5", "pyomo_unconstrained.lp": "1.5"}
REFUSED = {"cqm_real.cqm": "'w' is continuous", "indicator.lp": "indicator", "sos.lp": "SOS"}


def feasible_values(problem, reach=60):
    """The objective of each feasible state. An integer with no bound is tried as far as `reach`."""
    lower, upper = (end.clip(-reach, reach) for end in problem.bounds)
    ranges = map(range, lower, upper + 1, 1 + (problem.kinds == "SPIN"))
    states = np.array(list(itertools.product(*ranges)))
    if problem.is_constrained:
        states = states[problem.model.scores(states).violations == 0]
    values = problem.objective.value(problem.energies(states)) if len(states) else []
    return dict(zip(map(tuple, states.tolist()), values, strict=True))


def optimum(problem, reach=60):
    return (max if problem.sense == "max" else min)(feasible_values(problem, reach).values(), default=None)


@pytest.mark.filterwarnings("ignore::spinscape.AmbiguityWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_files_that_readers_get_wrong(name):
    if cause := REFUSED.get(Path(name).name):
        with pytest.raises(ss.InputError, match=cause):
            ss.load(FAULTS / name)
    else:
        problem = ss.load(gzip.compress((FAULTS / name).read_bytes()))
        assert optimum(problem, 300 if "no_upper" in name else 60) == (
            float(EXPECTED[name]) if EXPECTED[name] else None
        )


def problems(format, count):
    """Random cases that the format can hold, every other one maximised, with what is expected of each bit pattern."""
    for seed in itertools.count():
        case = random_case(seed, 60)
        sign = -1 if seed % 2 and format != "cqm" else 1
        problem = ss.Problem(case.model(), objective=ss.problem.Objective("objective", 2.0 * sign, 1.0))
        try:
            losses(problem, format)
        except ss.InputError:
            continue
        judged = {state: case.judge(state) for state in case.states()}
        yield problem, {state: float(energy) for state, (missed, energy) in judged.items() if not missed}
        if not (count := count - 1):
            return


@pytest.mark.parametrize("format", ["lp", "mps", "cqm"])
def test_what_is_written_reads_back(format):
    for problem, energies in problems(format, 15):
        copy = ss.load(problem_bytes(problem, format))
        expected = energies
        if format != "cqm":
            spins = problem.kinds == "SPIN"
            expected = {
                tuple(np.where(spins, (np.array(state) + 1) // 2, state).tolist()): problem.objective.value(energy)
                for state, energy in energies.items()
            }
            assert copy.sense == problem.sense
            assert ("s = 2x - 1" in " ".join(losses(problem, format))) == spins.any()
        assert feasible_values(copy) == pytest.approx(expected)


def test_dimod_reads_our_cqm_files_and_we_its_quadratic_models():
    for problem, energies in problems("cqm", 8):
        theirs = dimod.ConstrainedQuadraticModel.from_file(problem_bytes(problem, "cqm"))
        found = dimod.ExactCQMSolver().sample_cqm(theirs).filter(lambda row: row.is_feasible)
        assert sorted(found.record.energy) == pytest.approx(sorted(energies.values()))
    x, s, i = dimod.Binary("x"), dimod.Spin(("s", 1)), dimod.Integer("i", lower_bound=-2, upper_bound=3)
    model = x * i + 2 * i * i - 3 * s * x + s + 0.5
    problem = ss.load(model.to_file().read())
    values = feasible_values(problem)
    assert len(values) == 24
    assert list(values.values()) == list(model.energies((list(values), list(problem.labels))))


def highs_with(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


@pytest.mark.filterwarnings("ignore::spinscape.formats.LossWarning")
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_highs_reads_ours_and_we_its(suffix, tmp_path):
    tried = 0
    for problem, energies in problems(suffix, 24):
        if len(problem.model.rows.products):
            continue
        best = pytest.approx(problem.objective.value(min(energies.values()))) if energies else None
        problem.save(tmp_path / f"ours.{suffix}")
        highs = highs_with(tmp_path / f"ours.{suffix}")
        for other in ("lp", "mps"):
            highs.writeModel(str(tmp_path / f"theirs.{other}"))
            assert optimum(ss.load(tmp_path / f"theirs.{other}")) == best
        if problem.model.is_linear and energies:
            highs.run()
            assert highs.getInfo().objective_function_value == best
            tried += 1
    assert tried >= 2


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_pyomo(suffix, tmp_path):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x, model.n = pyo.Var([-1, 0], domain=pyo.Binary), pyo.Var(domain=pyo.Integers, bounds=(-3, 4))
    a, b, n = model.x[-1], model.x[0], model.n

    def goal(a, b, n):
        return 3 * a - 2 * b * n - n**2 + 5 * n + 7

    model.goal = pyo.Objective(expr=goal(a, b, n), sense=pyo.maximize)
    model.between = pyo.Constraint(expr=(0, 2 * a + b + n + 1, 4))
    model.round = pyo.Constraint(expr=n**2 + 3 * a * n + b <= 5)
    model.write(str(tmp_path / f"m.{suffix}"), io_options={"symbolic_solver_labels": True})
    states = itertools.product((0, 1), (0, 1), range(-3, 5))
    expected = [goal(a, b, n) for a, b, n in states if 0 <= 2 * a + b + n + 1 <= 4 and n**2 + 3 * a * n + b <= 5]
    problem = ss.load(tmp_path / f"m.{suffix}")
    assert (problem.sense, sorted(feasible_values(problem).values())) == ("max", sorted(expected))


LP = """Maximize
 gain: 3 a + 2 n + [ 2 a * n - 2 n ^ 2 ] / 2 + 1
Subject To
 load: 2 a + n <= 3
 curve: n + [ n ^ 2 - 3 a * n ] >= 0
Bounds
 -2 <= n <= 4
Binary
 a
General
 n
End
"""
MPS = """NAME          EXAMPLE
OBJSENSE
    MAX
ROWS
 N  gain
 L  load
 G  curve
COLUMNS
    M1        'MARKER'                 'INTORG'
    a         gain                 3   load                 2
    n         gain                 2   load                 1
    n         curve                1
    M2        'MARKER'                 'INTEND'
RHS
    rhs       gain                -1   load                 3
BOUNDS
 LO bnd       n                   -2
 UP bnd       n                    4
QUADOBJ
    a         n                    1
    n         n                   -2
QCMATRIX   curve
    a         n                 -1.5
    n         a                 -1.5
    n         n                    1
ENDATA
"""
QPLIB = "\n".join(
    [
        *[
            "example",
            "QGQ",
            "maximize",
            "2 # variables",
            "2 # constraints",
            "2",
            "2 1 2",
            "2 2 -2",
            "2",
            "1",
            "1 3",
            "1",
        ],
        *["2", "2 2 1 -6", "2 2 2 2", "3", "1 1 2", "1 2 1", "2 2 1", "1.79769313486232E+308"],
        *["-1.79769313486232E+308", "1", "2 0", "1.79769313486232E+308", "1", "1 3"],
        *["0", "1", "2 -2", "1", "1", "2 4", "1", "1", "1 2", *"000000", "2", "1 a", "2 n", "2", "1 load", "2 curve"],
    ]
)
SPELLINGS = [
    LP,
    LP.replace(" + ", "+").replace(" * ", "*").replace(" ^ ", "^").replace(" <= ", "=<").replace("2 a", "2a"),
    LP.replace("2 a + n <= 3", "-inf <= 2 a\n + 4 - - n <= 7").replace("load:", "load :"),
    LP.replace("2 a + n <= 3", "3 >= 2 a + n >= -1e30").replace(" curve", "Lazy Constraints\n curve"),
    LP.replace("n + [ n ^ 2 - 3 a * n ] >= 0", "- [ n ^ 2" + " - 1 a * n" * 11 + " + 8 n * a ] - n <= 0"),
    MPS,
    MPS.replace("QUADOBJ\n", "QMATRIX\n    n a 1\n").replace("rhs ", "    ").replace("bnd", "   "),
    MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE\nOBJNAME gain").replace("ROWS", "ROWS\n* note\n N  other"),
    MPS.replace("rhs ", "r hs").replace("bnd ", "b nd"),
    MPS.replace("\n    ", "\n").replace("\n ", "\n").replace("\n", "\r\n"),
    QPLIB,
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", SPELLINGS, ids=range(len(SPELLINGS)))
def test_one_model_in_many_spellings(text):
    problem = ss.load(text.encode())
    states = itertools.product((0, 1), range(-2, 5))
    kept = [(a, n) for a, n in states if 2 * a + n <= 3 and n + n * n - 3 * a * n >= 0]
    assert feasible_values(problem) == {(a, n): 3 * a + 2 * n + a * n - n * n + 1 for a, n in kept}
    assert (problem.sense, problem.labels, problem.constraint_names) == ("max", ["a", "n"], ["load", "curve"])
    assert optimum(ss.load(text.encode(), sense="min")) == min(feasible_values(problem).values())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LP.replace("<= 3", "<= a"), "line 4: Expected one number on the right"),
        (LP.replace("load: ", "").replace("<= 3", "<= 3 - a").replace("curve:", "+"), "line 4: Expected one number"),
        (LP.replace("<= 3", ""), "line 4: Expected a constraint that ends"),
        (LP.replace("load:", "load: 1 >="), "line 4: Expected a range"),
        (LP.replace("2 a + n <=", "2 a * n <="), "line 4: Products"),
        (LP.replace("[ n ^ 2", "[ n ^ 3"), "line 5: No power but the square"),
        (LP.replace("n ] >=", "n >="), "line 5: The bracket"),
        (LP.replace("+ n <=", "+ . n <="), "line 4: Expected a term"),
        (LP.replace("General\n n\n", ""), "'n' is continuous"),
        (LP.replace("-2 <= n <= 4", "n <= -1"), "between its bounds"),
        (LP.replace("End", "Semi-Continuous\n n\nEnd"), "semi-continuous"),
        (LP.replace("End", "General Constraints\n g: n = ABS ( a )\nEnd"), "general constraint"),
        (LP.replace("End", "Pwl\n p: n = a 0.5 (0, 0) 2\nEnd"), "Expected the names of variables"),
        (LP.replace("Maximize", "Maximize multi-objectives"), "only one objective"),
        (MPS.replace("ENDATA\n", ""), "truncated"),
        (MPS.replace("n         curve", "n         curly"), "line 12: The row 'curly'"),
        (MPS.replace("-1.5", "nan"), "line 23: 'nan' is not a number"),
        (MPS.replace("load                 2", "load                 2,5"), "line 10: '2,5' is not a number"),
        (MPS.replace(" UP bnd", " SC bnd"), "semi-continuous"),
        (MPS.replace(" UP bnd", " UP two"), "second set"),
        (MPS.replace("ENDATA", "SOS\n S1 s\n    a 1\nENDATA"), "SOS"),
        (MPS.replace("ENDATA", "INDICATORS\n IF load a 1\nENDATA"), "indicator"),
        (MPS.replace("ENDATA", "STRANGE\n    a n 1\nENDATA"), "line 26: Expected"),
        (QPLIB.replace("2 2 1 -6", "3 2 1 -6"), "line 14: The index 3"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_what_cannot_be_read_is_refused_by_name(text, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.load(text.encode())


def test_a_matrix_in_the_wrong_section_is_doubted():
    for text in (MPS.replace("QUADOBJ", "QMATRIX"), MPS.replace("QUADOBJ\n", "QUADOBJ\n    n a 1\n")):
        with pytest.warns(ss.AmbiguityWarning, match="Call it Q"):
            ss.load(text.encode())


def test_rows_with_no_name_or_the_same_name_are_all_kept():
    problem = ss.load(b"min\n x[-1] + y\nst\n c1: x[-1] + y >= 1\n 2 y <= 1\n y >= 0\nbin\n x[-1] y\nend")
    assert (problem.constraint_names, problem.labels) == (["c1", "c1_1", "c2"], ["x[-1]", "y"])
    assert feasible_values(problem) == {(1, 0): 1}


def test_a_long_file_is_read_across_its_pieces():
    count = 30_000
    rows = "".join(f" r{row} : {row + 1} x{row % 7} - y <= {row}\n" for row in range(count))
    text = f"min\n y\nst\n{rows}bin\n y {' '.join(f'x{site}' for site in range(7))}\nend"
    standing = ss.load(text.encode()).standing([1] * 8)
    assert (standing.activities == np.arange(count)).all()
    assert not standing.slacks.any()
    with pytest.raises(ss.InputError, match=f"line {count + 3}: Expected a term"):
        ss.load(text.replace(f"- y <= {count - 1}", "y <= 1").encode())


def test_a_damaged_cqm_file_is_refused():
    content, rng = (FAULTS / "constrained" / "cqm_soft.cqm").read_bytes(), np.random.default_rng(0)
    whole = optimum(ss.load(content))
    for place in rng.integers(8, len(content), 60):
        try:
            assert optimum(ss.load(content[:place] + b"\xff" + content[place + 1 :])) == whole
        except ss.InputError:
            continue
    with pytest.raises(ss.InputError, match="cut short"):
        ss.load(content[:-40])


def test_soft_rows_are_refused_where_they_would_turn_hard():
    problem = ss.load(FAULTS / "constrained" / "cqm_soft.cqm")
    assert ss.formats.writable_formats(problem) == ["spinscape", "cqm"]
    with pytest.raises(ss.InputError, match="soft constraints"):
        ss.load(FAULTS / "constrained" / "cqm_soft.cqm", sense="max")
