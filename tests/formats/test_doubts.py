"""Files that are easily misread: each gives its value, and a doubt names arguments that pick each reading."""

import ast
import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spinscape as ss
from formats.samples import values

FAULTS = Path(__file__).parent / "faults"


def best(problem):
    return (max if problem.sense == "max" else min)(values(problem))


def loaded(content, **options):
    """The problem, and what was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem = ss.load(content.encode() if isinstance(content, str) else content, **options)
    doubts = problem.origin.get("doubts", [])
    assert [(each.category, str(each.message)) for each in caught] == [
        (ss.AmbiguityWarning, f"{problem.origin['file']}: {doubt}") for doubt in doubts
    ]
    return problem, " ".join(doubts)


@pytest.mark.parametrize(
    ("name", "size", "value", "doubt"),
    [
        ("thousands_comma.csv", 2, -1500, "decimal=','"),
        ("pandas_edges_default_header.csv", 4, -4, "header=False"),
        ("title_text_labels.txt", 4, -4, "title"),
        ("edges_3_rows.xlsx", 4, -4, None),
        ("edges_size_line.txt", 4, -4, "size"),
        ("qubo_dict.json", 2, -2, "SPIN"),
        ("pandas_edges_index.csv", 4, -4, None),
        ("networkx_default.edgelist", 4, -4, None),
        ("unweighted_edges.csv", 4, -4, "weight"),
        ("matlab_Q.mat", 4, -4, None),
        ("numpy_Q.npz", 4, -4, None),
        ("one_csv.zip", 4, -4, None),
        ("fortran_D.txt", 4, -4, None),
        ("size_first.txt", 4, -4, None),
        ("nested_list.json", 4, -4, None),
        ("mathematica.m", 4, -4, None),
        ("blank_zero_row.csv", 4, -4, None),
        ("lower_triangle.txt", 4, -4, None),
        ("labelled_2x2.csv", 2, -2, None),
        ("offset.qs", 2, 7, None),
        ("maxcut_from_zero.mc", 5, 16, None),
        ("maxcut_loop.txt", 5, 16, "loop"),
        ("maxcut_no_header.mc", 5, 16, "header"),
        ("maxcut_no_weights.mc", 5, 5, None),
    ],
)
def test_everyday_files(name, size, value, doubt):
    problem, doubts = loaded(FAULTS / name)
    assert (problem.num_variables, best(problem)) == (size, value)
    assert doubt in doubts if doubt else "doubts" not in problem.origin


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (FAULTS / "items.csv", "knapsack"),
        (FAULTS / "towns.csv", "cities"),
        (FAULTS / "dimacs_graph.col", "DIMACS"),
        (b"Weight (kg);Profit\n7;12\n4;9\n2;4\n", "knapsack"),
        (b"id,weight,value\n1,7,12\n2,4,9\n3,2,4\n", "knapsack"),
        (b"id,x,y\n1,0,0\n2,4,3\n3,0,3\n4,4,0\n", "cities"),
        (b",city,lat,lon\n0,Oslo,59.9,10.7\n1,Bern,46.9,7.4\n2,Rome,41.9,12.5\n", "cities"),
        (b"x,y\n0,0\n4,3\n0,3\n", "cities"),
    ],
)
def test_a_table_of_things_is_no_model(content, word):
    with pytest.raises(ss.InputError, match=word):
        ss.load(content)


def workbook(**sheets):
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as book:
        for title, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=title, header=False, index=False)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(
            FAULTS / name
            for name in (
                "thousands_comma.csv",
                "pandas_edges_default_header.csv",
                "title_text_labels.txt",
                "edges_size_line.txt",
                "qubo_dict.json",
                "unweighted_edges.csv",
                "maxcut_loop.txt",
                "maxcut_no_header.mc",
            )
        ),
        "-1.500;2.000\n0;-900\n",
        "-1,500\t2,000\n0\t-900\n",
        "0 1 1\n1 2 1\n0 2 1\n",
        "0,1,2\n1,2,1\n0,2,-1\n0,3,1\n2,3,1\n",
        "0,1,2\n1,2,3\n2,1,4\n3,4,1\n",
        ",0,1,2\n0,1,2,5\n1,2,3,-1\n2,1,3,1\n",
        "4 5 0\n1 2 1\n2 3 -1\n3 4 2\n1 4 3\n1 3 1\n",
        "4 4\n1 2\n2 3\n3 4\n1 3\n",
        "3\n1 2 1\n2 3 -1\n1 3 2\n",
        "Problem no 1\nalice bob 1\nbob carol -1\ncarol dave 2\n",
        "a,1,2\nb,3,-4\n",
        "0,1,2,3\n1,-1,4,0\n2,0,-2,1\n3,0,0,-3\n",
        "0,1,1,0\n1,0,1,1\n1,1,0,0\n0,1,0,0\n",
        "5 4\n1 2 -1\n2 2 1\n3 4 1\n4 5 -1\n",
        "[[0, 1, 1], [1, 2, -1], [0, 2, 5]]",
        workbook(A=[[1, 2, 1], [2, 3, -1], [3, 4, 2]]),
        workbook(A=[[-1, 2], [0, 3]], B=[[5, 2], [0, -3]]),
    ],
    ids=lambda content: getattr(content, "name", "workbook" if isinstance(content, bytes) else str(content)[:20]),
)
def test_each_named_argument_settles_the_doubt_and_gives_a_problem_of_its_own(content):
    taken, doubts = loaded(content)
    outcomes = []
    for arguments in re.findall(r"\((\w+=[^()]+)\)", doubts):
        pairs = (argument.split("=") for argument in arguments.split(", "))
        options = {name: ast.literal_eval(text) if text[0] in "'TF" else text for name, text in pairs}
        problem, left = loaded(content, **options)
        assert not left, options
        outcomes.append((problem.sense, *values(problem)))
    assert outcomes[0] == (taken.sense, *values(taken))
    assert len(set(outcomes)) == len(outcomes) > 1


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("0,1\n1,2\n2,3\n1,3\n", "no weights"),
        ("i,j,value\nn/a,2,1\n2,3,1\n3,4,1\n", "'n/a' stands among numbered"),
        ("1 2 {'J': -1}\n2 3 {'J': 2}\n", "no attribute named weight"),
        ("Run 7 2024\n1 2 1\n2 3 -1\n3 4 2\n", "as a title"),
        ("tent,12,7\nstove,9,4\nrope,4,2\nlamp,5,3\n", "knapsack"),
        ("1 37 52\n2 49 49\n3 52 64\n4 20 26\n", "cities"),
        ("0 1 2 1\n1 2 3 -1\n2 3 4 1\n3 4 5 1\n4 5 6 2\n5 6 7 1\n", "three variables"),
        (",a,b,c\nb,1,2,3\na,4,5,6\nx,7,8,9\n", "by label"),
    ],
)
def test_doubts_with_no_second_reading(text, word):
    assert word in loaded(text)[1]


@pytest.mark.parametrize(
    ("text", "energy"),
    [
        ('"-1,500.5","2,000"\n0,-900\n', -400.5),
        ('"-1,500",0.5\n0,-900\n', -2399.5),
        ("-1.500,5;2.000\n0;-900\n", -400.5),
        ("-1 500,5;2 000\n0;-900\n", -400.5),
        ("-1'500.5;2'000\n0;-900\n", -400.5),
        ("1,000,000\t1\n0\t1\n", 1_000_002),
        ("-1,500;2,000\n0;-900\n", -899.5),
        ("-1.500,2.000\n0,-900\n", -899.5),
        ("0 1 2\n1 2 1\n2 3 -1\n3 4 2\n", 4),
        ("# vartype=SPIN\n2 2 1\n1 2 3\n", 4),
        (",0,a\n0,1,2\na,0,4\n", 7),
        ("x1 x2 1\nx3 x4 2\nx4 x5 3\nx3 x5 1\n", 7),
        ("4 4 5\n1 2 1\n2 3 -1\n3 4 2\n", 7),
        ("x,y,weight\n1,2,1\n2,3,-1\n3,4,2\n1,4,3\n", 5),
        ("x,y,z\n1,2,3\n0,4,5\n0,0,6\n", 21),
        ("1 2 3 4\n5 6 7\n8 9\n10\n", 55),
        ("1,-1,,-2\n2,,-3,\n3,-2,,\n", -8),
        ("1;2;3\n1;5;\n2;;3\n3;;2\n", 16),
        (",2,\n3,2,4\n1,4,5\n", 21),
        ("1,2,,\n,,,\n,,3,\n4,,,\n", 10),
        ("4 4\n" + "1 2 3 -4\n" * 4, 8),
        ("4\n1 2 1\n2 3 -1\n3 4 2\n1 4 3\n1 3 1\n", 6),
        ('"i" "j" "value"\n"1" 1 2 1\n"2" 2 3 -1\n"3" 3 4 2\n', 2),
        ("Q = [1 2; 0 -4];\n", -1),
        ("(* Q *)\n{{1/2, 2.5*^-1},\n {0, -4}}\n", -3.25),
    ],
)
def test_no_doubt_where_there_is_one_reading(text, energy):
    problem, doubts = loaded(text)
    assert (problem.energy(np.ones(problem.num_variables, int)), doubts) == (energy, "")


def test_saying_that_there_is_a_header_never_costs_a_row():
    for text in ("i,j,value\n1,2,1\n2,3,2\n", "a,b\n1,2\n0,0\n", "10,20\n1,2\n0,0\n", "7,8,9\n1,2,1\n2,3,2\n3,3,0\n"):
        problem = loaded(text, header=True)[0]
        assert problem.energy(np.ones(problem.num_variables, int)) == 3


def test_a_saved_problem_keeps_its_doubts(tmp_path):
    problem = loaded(FAULTS / "maxcut_loop.txt")[0]
    problem.save(tmp_path / "p.h5")
    assert ss.load(tmp_path / "p.h5").origin["doubts"] == problem.origin["doubts"]
