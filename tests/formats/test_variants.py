"""Each format's convention, and the ways in which ordinary files differ from clean ones."""

import bz2
import gzip
import io
import lzma
import re

import numpy as np
import pandas as pd
import pytest

import spinscape as ss
from formats.samples import EDGES, LINES_0, LP, MARKET, NAMES, SAMPLES, all_states, once, values

pytestmark = pytest.mark.filterwarnings("error::spinscape.AmbiguityWarning")
TABLES = [name for name, sample in SAMPLES.items() if sample.format not in ("lp", "json", "cnf", "wcnf", "qplib")]
ENCODINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n\n"),
    "runs of spaces": lambda text: text.replace(" ", "   ").replace("\n", "  \n "),
    "unicode minus": lambda text: text.replace("-", "\N{MINUS SIGN}"),
}


def cells(change):
    """Rewrite the cells of every line but comments and keywords."""

    def rewrite(text):
        lines = text.splitlines()
        return "".join((line if re.match("[#%]|c A|p ", line) else change(line.split())) + "\n" for line in lines)

    return rewrite


def numbers(change):
    return cells(lambda words: " ".join(word if word.isalpha() else change(float(word)) for word in words))


LAYOUTS = {
    "tabs": cells("\t".join),
    "commas": cells(",".join),
    "commas and spaces": cells(", ".join),
    "trailing commas": cells(lambda words: ",".join(words) + ","),
    "padded as by a spreadsheet": cells(lambda words: ",".join(words + [""] * (6 - len(words)))),
    "semicolons": cells(";".join),
    "decimal commas": cells(lambda words: ";".join(words).replace(".", ",")),
    "decimal commas and tabs": cells(lambda words: "\t".join(words).replace(".", ",")),
    "quoted": cells(lambda words: ",".join(f'"{word}"' for word in words)),
    "quoted decimal commas": cells(lambda words: ",".join(f'"{word.replace(".", ",")}"' for word in words)),
    "all-empty rows": cells(lambda words: ",".join(words) + "\n,,,"),
    "scientific": numbers("{:E}".format),
    "leading plus": numbers("{:+g}".format),
    "1.0 as an index": numbers(str),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_convention_with_and_without_a_name(name):
    sample = SAMPLES[name]
    sample.check(sample.load())
    sample.check(sample.load(format=sample.format.upper()))
    sample.check(sample._replace(name=name.upper()).load())
    sample.check(ss.load(sample.text.encode()))
    assert sample.load().notes[0].startswith(f"Read {name} as {sample.format} ")


@pytest.mark.parametrize("variant", ENCODINGS)
def test_encodings(variant):
    for sample in SAMPLES.values():
        sample.check(sample.load(ENCODINGS[variant](sample.text)))


@pytest.mark.parametrize("variant", LAYOUTS)
@pytest.mark.parametrize("name", TABLES)
def test_layouts(name, variant):
    SAMPLES[name].check(SAMPLES[name].load(LAYOUTS[variant](SAMPLES[name].text)))


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith((".json", ".mtx"))])
def test_a_title_is_passed_with_a_note(name):
    sample = SAMPLES[name]
    problem = sample.load(f"My Größe test, second try\n{sample.text}".encode("cp1252"))
    sample._replace(format="coo" if sample.format == "qubo" else sample.format).check(problem)
    assert any("heading" in note and ("Größe" in note or name == "model.qplib") for note in problem.notes)


@pytest.mark.parametrize("name", ["qbsolv.qubo", "spin.coo", "graph.mtx", "model.qplib", "plain.cnf", "new.wcnf"])
def test_upper_case_keywords(name):
    SAMPLES[name].check(SAMPLES[name].load(SAMPLES[name].text.upper()))


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("graph.txt", "5 4 J\n" + EDGES, "'J' after the header"),
        ("graph.txt", "5 6\n2 2 0\n1 5 0.0\n" + EDGES, "taken as a graph"),
        ("graph.txt", "5 5\n1 2 -1\n2 1 -2\n3 2 0.25\n4 1 4\n4 3 1\n", "were summed: 1"),
        ("ising.txt", "i,j,value\n" + LINES_0.replace(" ", ","), "heading"),
        ("ising.txt", "0 0 1.5 # a field\n2 2 -2\n1 0 -3\n2 1 .25\n3 0 4\n3 3 0\n1 3 0\n", "spins are assumed"),
        ("ising.txt", LINES_0 + "0 0 1\n0 0 -1\n", "were summed: 2"),
        ("ising.txt", "weight,i,j\n1.5,0,0\n-2,2,2\n-3,0,1\n0.25,1,2\n4,0,3\n", "as i, j and value"),
        ("ising.txt", "; # a remark\n" + LINES_0, "as ising"),
        ("named.txt", ",source,target,weight,note\n0,a,a,1.5,\n1,a,b,-3,x\n2,b,c,.25,\n3,c,c,-2,\n4,a,d,4,\n", "Only"),
        ("spin.coo", "# vartype: SPIN\n" + LINES_0.replace("0.25", "25e-2"), "as coo"),
        ("qbsolv.qubo", "c offset : 2.5\np qubo 0 4 1 1\n" + LINES_0, "was not applied"),
        ("upper.csv", "1.5,-3,,4\n,,0.25,\n,,-2,\n,,,0\n", "Empty cells"),
        ("upper.csv", "1.5,-3,,4\n0,0,0.25,0\n0,0,-2,0\n0,0,0,0\n", "Empty cells"),
        ("upper.csv", "Q\n\n,1.5,-3,0,4\n,0,0,0.25,0\n,0,0,-2,0\n,0,0,0,0\n", "heading"),
        ("named.csv", ",a,b,c,d\nd,0,0,0,0\na,1.5,-3,0,4\nb,0,0,0.25,0\nc,0,0,-2,0\n", "the labels"),
        ("named.csv", "Q,a,b,c,d\nr1,1.5,-3,0,4\nr2,0,0,0.25,0\nr3,0,0,-2,0\nr4,0,0,0,0\n", "in order"),
        ("graph.mtx", f"{MARKET} coordinate real general\n5 5 6\n{EDGES}1 2 -3\n3 3 0\n", "as a graph"),
        ("plain.cnf", "p cnf 3 4\n1 -2\nc between\n 0 2 3 -1 0 -3\n0\n1 0\n%\n0\n\n", "as cnf"),
        ("plain.cnf", "p cnf 3 2 x\n1 -2 0\n2 3 -1 0\n-3 -3 0\n1 0\n1 -1 0\n", "there are 5"),
        ("new.wcnf", "0 3 0\n0 0\n5 2 3 -1 0\n3 -3 0\nh 1 -2 0\n2.0 1 0\n0 2 0\n", "hard clause weighs 11"),
        ("kipu.json", '{"()":-1, "(0,)":"2", "(0,)":-1, "(2,0)":-0.5, "(1,2,3,0,0)":"2e0"}', "were summed"),
        ("model.lp", "MAX 7+1a+0b-2c-[6a*b-.5b*c-8a*d-a^2]/2\nST\nBIN a b c d\nEND", "as lp"),
        ("model.lp", LP.replace("Binary", "Bounds\n0 <= a <= 1\nb <= 1\n1 >= c\nd<=1\nGenerals"), "as lp"),
        ("model.lp", LP.replace("+ 7", "+ 7 Constant").replace("Binary", "Bounds\n Constant = 1\nBinary"), "constants"),
    ],
)
def test_ordinary_differences(name, text, note):
    problem = SAMPLES[name].load(text)
    SAMPLES[name].check(problem)
    assert note in " ".join(problem.notes)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 20])
@pytest.mark.parametrize("labels", ["text", "numbers"])
@pytest.mark.parametrize(("header", "index"), [(True, True), (True, False), (False, True), (False, False)])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_matrices_from_pandas(size, labels, header, index, suffix):
    matrix = np.random.default_rng(size).normal(size=(size, size)).round(3)
    names = [f"x {site}" if size > 1 else "x" for site in range(size)] if labels == "text" else list(range(size))
    frame, stream = pd.DataFrame(matrix, names, names), io.BytesIO()
    (frame.to_csv if suffix == ".csv" else frame.to_excel)(stream, header=header, index=index)
    # Two columns of numbers beside labels, and no header, are also a list of entries.
    ambiguous = size == 1 or (size == 2 and index and not header)
    if size == 1 and labels == "numbers" and header != index:
        with pytest.raises(ss.InputError, match="not square"):
            ss.load(stream.getvalue(), "matrix")
        return
    problem = ss.load(stream.getvalue(), "matrix" if ambiguous else None, name=f"q{suffix}")
    assert list(problem.labels) == (names if header or index else list(range(size)))
    states = np.random.default_rng(0).integers(2, size=(20, size))
    np.testing.assert_allclose(problem.energies(states), np.einsum("ri,ij,rj->r", states, matrix, states), atol=1e-9)


def test_a_symmetric_matrix_with_an_empty_diagonal_has_no_labels():
    problem = ss.load(b",5,7,9\n5,,1,2\n7,1,,3\n9,2,3,\n", "matrix")
    assert problem.energy([1, 1, 1, 1]) == 2 * (5 + 7 + 9 + 1 + 2 + 3)


def test_labels_beside_an_empty_corner_may_be_fractions():
    assert list(ss.load(b",a,1.5,2.5\na,1,2,3\n1.5,0,4,5\n2.5,0,0,6\n").labels) == ["a", "1.5", "2.5"]


def test_labels_in_a_windows_code_page_stay_distinct():
    problem = ss.load("Zürich;Genève;1,5\nZärich;Zürich;-1\n".encode("cp1252"))
    assert list(problem.labels) == ["Zürich", "Genève", "Zärich"]
    assert problem.energy([1, 1, 1]) == 0.5


def test_a_label_that_looks_like_a_comment_or_a_clause_is_read():
    assert list(ss.load(b"# vartype=SPIN\nc d 1\nh c 0\n").labels) == ["c", "d", "h"]


def test_vartype_and_sense_are_the_users_where_the_file_does_not_say():
    problem = SAMPLES["named.txt"].load(vartype="binary", sense="max")
    assert (problem.vartype, problem.sense, list(problem.labels)) == ("BINARY", "max", NAMES)
    assert values(problem).tolist() == [once(*state) for state in all_states(problem)]
    assert problem.energies(all_states(problem)).min() == -values(problem).max()
    assert SAMPLES["graph.mtx"].load(vartype="BINARY").energy([1, 1, 0, 0, 0]) == -6


def test_index_picks_a_problem_of_a_collection():
    assert values(SAMPLES["orlib.txt"].load(index=2)).tolist() == [0, 0, 0, 14]


def test_paths_streams_and_bytes_agree(tmp_path):
    sample, path = SAMPLES["graph.txt"], tmp_path / "g05_100.0"
    path.write_text(sample.text)
    with path.open() as text, path.open("rb") as binary:
        for source in (path, str(path), text, binary, io.StringIO(sample.text), bytearray(sample.text.encode())):
            sample.check(ss.load(source))
    assert ss.load(path).name == "g05_100.0"


def test_an_uploads_name_is_never_opened(tmp_path):
    (path := tmp_path / "other.txt").write_text("0 1 99\n")
    problem = ss.load(b"0 1 1\n", name=str(path))
    assert (problem.energy([1, 1]), problem.origin["file"]) == (1, "other.txt")


def test_a_long_file_reads_alike_in_bulk_and_line_by_line():
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.integers(500, size=(12_000, 2)), rng.integers(-9, 9, 12_000) / 4])
    lines = [f"{first:.0f} {second:.0f} {weight}" for first, second, weight in rows]
    state = rng.choice([-1, 1], 500)
    first, second = rows[:, :2].T.astype(int)
    expected = (rows[:, 2] * state[first] * np.where(first == second, 1, state[second])).sum()
    lines[7000:7000] = ["# a remark", ""]
    assert ss.load("\n".join(lines).encode()).energy(state) == expected
    lines[11_000] = "1 2 oops"
    with pytest.raises(ss.InputError, match="line 11001: 'oops' is not a number"):
        ss.load("\n".join(lines).encode())


def test_labels_that_look_alike_stay_apart_with_a_warning():
    with pytest.warns(ss.AmbiguityWarning, match="'Oslo' and 'OSLO' look alike"):
        assert ss.load(b"Oslo Bern 1\nOSLO Bern 1\n").num_variables == 3
    assert ss.load(b"x1 X1 1\nx1 x2 1\n").num_variables == 3


def test_a_matrix_may_have_variables_named_as_columns_are():
    assert ss.load(b",i,j,w\ni,1,2,3\nj,0,4,5\nw,0,0,6\n").energy({"i": 1, "j": 0, "w": 1}) == 10


def test_a_sheet_of_notes_may_come_first():
    with pd.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as workbook:
        pd.DataFrame(["About"]).to_excel(workbook, sheet_name="Notes", header=False, index=False)
        pd.DataFrame([[1, 2], [0, 4]]).to_excel(workbook, sheet_name="Q", startrow=2, startcol=1)
    problem = ss.load(stream.getvalue())
    assert problem.energy([1, 1]) == 7
    assert "only 'Q' was read" in " ".join(problem.notes)
