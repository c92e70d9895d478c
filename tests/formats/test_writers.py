"""One matrix and one graph, as pandas, NumPy, SciPy, NetworkX and openpyxl write them when given no options."""

import json

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import spinscape as ss
from formats.samples import all_states, values, zipped

pytestmark = pytest.mark.filterwarnings("error::spinscape.AmbiguityWarning")


def appended(rows, path):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


FRAME_WRITERS = {
    "frame.csv": pd.DataFrame.to_csv,
    "frame.csv.zip": pd.DataFrame.to_csv,
    "frame.xlsx": pd.DataFrame.to_excel,
    "frame.json": pd.DataFrame.to_json,
    "frame.txt": pd.DataFrame.to_string,
    "frame.tsv": lambda frame, path: frame.to_csv(path, sep="\t"),
    "split.json": lambda frame, path: frame.to_json(path, orient="split"),
    "records.json": lambda frame, path: frame.to_json(path, orient="records"),
    "lines.json": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "lists.json": lambda frame, path: path.write_text(json.dumps(frame.to_dict("list"))),
}
ARRAY_WRITERS = {
    "array.txt": lambda array, path: np.savetxt(path, array),
    "array.npy": lambda array, path: np.save(path, array),
    "array.npz": lambda array, path: np.savez(path, array),
    "packed.npz": lambda array, path: np.savez_compressed(path, Q=array),
    "array.mat": lambda array, path: scipy.io.savemat(path, {"A": array, "title": "text"}),
    "array.json": lambda array, path: path.write_text(json.dumps(array.tolist(), indent=1)),
    "keyed.json": lambda array, path: path.write_text(json.dumps({"Q": array.tolist()})),
    "printed.txt": lambda array, path: path.write_text(str(array)),
    "repr.txt": lambda array, path: path.write_text(repr(array)),
    "array.xlsx": lambda array, path: appended(array.tolist(), path),
    "folder.zip": lambda array, path: path.write_bytes(
        zipped({"data/": "", "data/q.json": str(array.tolist()), "__MACOSX/data/._q.json": "?", "README.md": "Q"})
    ),
}
SPARSE_WRITERS = {
    "sparse.mat": lambda array, path: scipy.io.savemat(path, {"Q": scipy.sparse.csc_array(array)}),
    **{
        f"{layout}.npz": lambda array, path, layout=layout: scipy.sparse.save_npz(
            path, scipy.sparse.coo_array(array).asformat(layout)
        )
        for layout in ("coo", "csr", "csc", "dia", "bsr")
    },
}


@pytest.mark.parametrize("name", FRAME_WRITERS | ARRAY_WRITERS | SPARSE_WRITERS)
def test_matrices(tmp_path, name):
    for size in (2, 3, 4, 7):
        matrix = np.triu(np.random.default_rng(size).integers(-9, 9, (size, size)) + 0.5)
        if name in FRAME_WRITERS:
            FRAME_WRITERS[name](pd.DataFrame(matrix), tmp_path / name)
        else:
            (ARRAY_WRITERS | SPARSE_WRITERS)[name](matrix, tmp_path / name)
        problem = ss.load(tmp_path / name)
        assert (list(problem.labels), problem.vartype) == (list(range(size)), "BINARY")
        states = all_states(problem)
        np.testing.assert_allclose(values(problem), np.einsum("ri,ij,rj->r", states, matrix, states))


def edges_of(count, label=int):
    pairs = [(1, 2), (2, 3), (3, 4), (1, 4), (0, 3), (0, 2), (2, 4)][:count]
    return [(label(i), label(j), weight - 2.5) for weight, (i, j) in enumerate(pairs)]


def check_edges(problem, edges):
    found = {frozenset(pair): weight for pair, weight in problem.to_dimod().quadratic.items()}
    assert (found, problem.vartype) == ({frozenset((i, j)): weight for i, j, weight in edges}, "SPIN")
    assert not problem.model.linear.any()


@pytest.mark.parametrize("name", FRAME_WRITERS)
@pytest.mark.parametrize("columns", [["source", "target", "weight"], ["i", "j", "J"], ["a", "b", "c"], None])
def test_edges_from_pandas(tmp_path, name, columns):
    # Three rows under names that say nothing are a matrix too.
    for count in (2, 3, 4, 7) if columns and columns[0] != "a" else (4, 7):
        for label in (int, "s{}".format):
            FRAME_WRITERS[name](pd.DataFrame(edges := edges_of(count, label), columns=columns), tmp_path / name)
            check_edges(ss.load(tmp_path / name), edges)


@pytest.mark.parametrize("name", ARRAY_WRITERS)
def test_edges_from_numpy(tmp_path, name):
    for edges in (edges_of(4), [(0, 1, 2), *edges_of(6)]):
        ARRAY_WRITERS[name](np.array(edges), tmp_path / name)
        if name == "array.xlsx" and edges[0] == (0, 1, 2):
            with pytest.warns(ss.AmbiguityWarning, match="header=False"):
                ss.load(tmp_path / name)
        check_edges(ss.load(tmp_path / name, **({"header": False} if name == "array.xlsx" else {})), edges)


@pytest.mark.parametrize("label", [int, "n{}".format, lambda site: (site, 0)])
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_graphs_from_networkx(tmp_path, label, count):
    graph, path = nx.Graph(), tmp_path / "graph.edgelist"
    graph.add_weighted_edges_from([(i, j, np.float64(weight)) for i, j, weight in edges_of(count, label)], colour="red")
    edges = edges_of(count, label if label(0) != (0, 0) else "({},0)".format)
    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        write(graph, path)
        check_edges(ss.load(path), edges)
    for write in (nx.write_adjlist, lambda graph, path: nx.write_edgelist(nx.Graph(list(graph.edges)), path)):
        write(graph, path)
        with pytest.warns(ss.AmbiguityWarning, match="weight"):
            check_edges(ss.load(path), [(i, j, 1) for i, j, _ in edges])


@pytest.mark.parametrize("name", ["gml", "graphml", "gexf", "pajek", "multiline_adjlist"])
def test_other_graph_files_are_named(tmp_path, name):
    getattr(nx, f"write_{name}")(nx.cycle_graph(5), tmp_path / "graph")
    with pytest.raises(ss.InputError, match=f"(?i)a {name.partition('_')[0]} "):
        ss.load(tmp_path / "graph")


def test_an_adjacency_matrix_can_be_cut(tmp_path):
    nx.to_pandas_adjacency(nx.cycle_graph("abcde")).to_csv(tmp_path / "graph.csv")
    problem = ss.load(tmp_path / "graph.csv", "maxcut")
    assert (list(problem.labels), values(problem).max()) == (list("abcde"), 4)


@pytest.mark.parametrize("save", [lambda path, arrays: np.savez(path, **arrays), scipy.io.savemat])
def test_arrays_beside_the_matrix_are_never_dropped_in_silence(tmp_path, save):
    pairs, fields = np.array([[0, 2], [2, 0]]), np.array([1, 4])
    with (path := tmp_path / "arrays").open("wb") as stream:
        save(stream, {"J": pairs, "h": fields})
    with pytest.warns(ss.AmbiguityWarning, match="each pair once"):
        assert ss.load(path).energy([1, -1]) == 1 - 4 - 2
    with path.open("wb") as stream:
        save(stream, {"Q": pairs, "c": fields})
    with pytest.warns(ss.AmbiguityWarning, match="'c'.* left out"):
        assert ss.load(path, "matrix").energy([1, 1]) == 4


def test_a_long_frame_with_an_index_is_read_whole(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"weight": rng.normal(size=9000), "i": np.arange(9000), "j": np.arange(1, 9001)})
    frame[frame.weight > -1].to_csv(tmp_path / "edges.csv")
    check_edges(ss.load(tmp_path / "edges.csv"), frame[frame.weight > -1][["i", "j", "weight"]].values.tolist())
