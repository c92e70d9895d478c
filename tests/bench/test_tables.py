"""CSV out, overlays in, and the presets."""

import csv
import io
import math
import subprocess
import sys

import pytest

import spinscape as ss
from bench.samplers import FailsAtSize, Scripted
from helpers import DATA
from spinscape import bench
from spinscape.bench import Solver, Sweep, cases

HEADER = "family,size,options,num_variables,solver,gap_percent,seconds\n"
PUBLISHED = DATA.parent / "paper" / "published.csv"
LABELS = ["=1+1", '@x, "y";=z', "<b>é</b>", "007"]


@pytest.fixture(scope="module")
def results():
    solvers = [Solver(Scripted(rank), label=label) for rank, label in enumerate(LABELS)]
    sweep = Sweep(
        cases("wishart", [4, 5], alpha=1.0), [*solvers, FailsAtSize(5)], instances=2, repeats=1, reference="sa"
    )
    return bench.run(sweep)


@pytest.mark.parametrize("cells", [False, True])
def test_labels_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(results, cells, tmp_path):
    results.to_csv(tmp_path / "out.csv", cells=cells)
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text("utf-8-sig"))))
    assert {"'=1+1", '\'@x, "y";=z', "<b>é</b>"} <= {row["solver"] for row in rows}
    table = results.cells() if cells else results.summary()
    for name in ("gap_percent", "seconds", "energy" if cells else "tts"):
        assert [float(row[name] or "nan") for row in rows] == pytest.approx(
            list(table[name]), rel=0, abs=0, nan_ok=True
        )


@pytest.mark.parametrize("cells", [False, True])
def test_our_own_export_is_an_overlay(results, cells):
    overlay = bench.load_overlay(results.to_csv(cells=cells), name="theirs.csv")
    expected = results.summary().query("runs > 0").set_index(["size", "solver"]).sort_index()
    found = overlay.table.set_index(["size", "solver"]).sort_index()
    assert list(found.index) == list(expected.index)
    assert list(found.gap_percent) == pytest.approx(list(expected.gap_percent))
    assert (overlay.scale, set(found.options)) == ("own", {"alpha=1"})
    assert "theirs.csv holds its authors’ figures, measured on other instances and other hardware" in overlay.caveat


@pytest.mark.parametrize(
    "data",
    [
        (HEADER + 'tile,10,p2=0.8,100,"A, B",0.5,\n').encode(),
        (HEADER.upper() + '\n,,,,,,\nTile, 10.0, , 100, "A, B", 5e-1,').replace("\n", "\r\n").encode("utf-16"),
        (HEADER.replace(",", ";") + "tile;10;p1=0 p2=0.80;100;A, B;0,5;\n").encode("utf-8-sig"),
        b"solver\tgap_percent\tsize\tfamily\tnum_variables\nA, B\t0.25\t10\ttile\t100\nA, B\t0.75\t10\ttile\t100\n",
    ],
)
def test_ordinary_variants_read_alike(data):
    overlay = bench.load_overlay(data)
    ((*point, seconds),) = overlay.table.itertuples(index=False)
    assert (point, math.isnan(seconds), overlay.scale) == (["tile", 10, "p2=0.8", 100, "A, B", 0.5], True, "paper")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEADER, "no row"),
        ("a,b\n1,2\n", "line 1: The header lacks family"),
        (HEADER + "tile,10,,100,A,1\n", "line 2: There are 6 cells"),
        (HEADER + "\ntile,10,,100,A,much,1\n", "line 3: gap_percent must be a finite number"),
        (HEADER + "tile,10,,100,A,1,inf\n", "line 2: seconds must be a finite number"),
        (HEADER + "tile,10,,0,A,1,1\n", "line 2: size and num_variables must be at least 1"),
        (HEADER + "tile,10,p2,100,A,1,1\n", "line 2: Write an option as name=value"),
        (HEADER + "tile,10,p9=1,100,A,1,1\n", "line 2: Unknown tile option"),
        (HEADER + 'tile,10,,100,"A,1,1\n', "line 2: unexpected end"),
        ("\0\1\2\3", "not text"),
    ],
)
def test_a_bad_overlay_gets_file_line_and_cause(text, message):
    with pytest.raises(ss.InputError, match=f"^theirs.csv.*{message}"):
        bench.load_overlay(text.encode(), name="theirs.csv")


@pytest.mark.skipif(not PUBLISHED.exists(), reason="the paper's published.csv is not beside the public instances")
def test_the_papers_data_loads_whole_and_meets_the_presets():
    table = bench.load_overlay(PUBLISHED).table
    with PUBLISHED.open() as rows:
        assert len(table) == len(list(csv.DictReader(rows)))
    point = table.query("family == 'pegasus' and size == 16 and solver == 'AutoTune VeloxQ'").iloc[0]
    assert (round(point.gap_percent, 3), round(point.seconds, 2)) == (0.027, 0.83)
    ours = {cell.key[0:3:2] for name in bench.PRESETS for cell in bench.preset(name, full=True).cells()}
    assert {key for key in zip(table.family, table.options, strict=True) if key[0] != "chimera"} <= ours


@pytest.mark.parametrize("name", bench.PRESETS)
def test_each_preset_runs_at_its_smallest_and_is_larger_in_full(name):
    quick, full = bench.preset(name), bench.preset(name, full=True)
    assert max(case.num_variables for case in quick.cases) <= max(case.num_variables for case in full.cases)
    assert len(list(quick.cells())) < len(list(full.cells())) or name == "bnb"
    smallest = {case.family: case for case in sorted(quick.cases, key=lambda case: -case.num_variables)}
    results = bench.run(bench.preset(name, cases=smallest.values(), instances=1, repeats=1))
    assert [record.error for record in results.records if record.error] == []
    summary = results.summary()
    assert (set(summary.solver), set(summary.scale)) == ({solver.label for solver in quick.solvers}, {"paper"})
    if name in ("hubo", "certified", "planted"):
        assert set(summary.gap_kind) == {"optimality"}


def test_without_a_client_dask_is_never_imported():
    script = """
import sys
from spinscape import InputError, bench, generate, solve
bench.run(bench.Sweep(bench.cases("tile", 4), "sa", instances=1, repeats=1)).summary()
assert not {"dask", "distributed", "panel", "holoviews", "bokeh"} & set(sys.modules)
sys.modules["distributed"] = None
try:
    solve(generate("tile", 4), client=object())
except InputError as error:
    print(error)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "pip install '.[dask]'" in printed
