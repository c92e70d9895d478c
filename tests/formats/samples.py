"""One small file of each text format, with its objective written out by the format's convention."""

import io
import itertools
import zipfile
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import spinscape as ss


class Sample(NamedTuple):
    name: str
    format: str
    vartype: str
    sense: str
    labels: list
    objective: Callable
    text: str

    def load(self, content=None, **options):
        content = self.text if content is None else content
        return ss.load(content.encode() if isinstance(content, str) else content, name=self.name, **options)

    def check(self, problem):
        assert (problem.origin["format"], problem.vartype, problem.sense) == (self.format, self.vartype, self.sense)
        assert list(problem.labels) == self.labels
        expected = [self.objective(*state) for state in all_states(problem).tolist()]
        np.testing.assert_allclose(values(problem), expected, atol=1e-12)


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def all_states(problem):
    down = 0 if problem.vartype == "BINARY" else -1
    return np.array(list(itertools.product((down, 1), repeat=problem.num_variables)), np.int8)


def values(problem):
    """The objective of every state, in the same order for spins as for bits."""
    return problem.objective.value(problem.energies(all_states(problem)))


def once(a, b, c, d):
    return 1.5 * a - 2 * c - 3 * a * b + 0.25 * b * c + 4 * a * d


def twice(a, b, c, d):
    return 1.5 * a - 2 * c + 2 * (-3 * a * b + 0.25 * b * c + 4 * a * d)


def cut(a, b, c, d, _isolated):
    return -3 * (a != b) + 0.25 * (b != c) + 4 * (a != d) + (c != d)


def unsatisfied(a, b, c, weights=(1, 1, 1, 1)):
    kept = (a or not b, b or c or not a, not c, a)
    return sum(weight for weight, holds in zip(weights, kept, strict=True) if not holds)


def weighted(a, b, c):
    return unsatisfied(a, b, c, (11, 5, 3, 2))


FROM_0, FROM_1, NAMES = [0, 1, 2, 3], [1, 2, 3, 4], ["a", "b", "c", "d"]
LINES_0 = "0 0 1.5\n2 2 -2\n0 1 -3\n1 2 0.25\n0 3 4\n"
LINES_1 = "1 1 1.5\n3 3 -2\n1 2 -3\n2 3 0.25\n1 4 4\n"
EDGES = "2 1 -3\n3 2 0.25\n4 1 4\n4 3 1\n"
MARKET = "%%MatrixMarket matrix"
LP = """\\ A comment
Maximize
 obj: 1.5 a + 0 b - 2 c + [ -6 a * b
   + 0.5 b * c + 8 a * d ]/2 + 7
Subject To
Binary
 a b c d
End
"""
QPLIB = """! A comment
example
QBN
maximize
4 # variables
4 # quadratic terms
1 1 1
2 1 -6
3 2 0.5
4 1 8
0 # default linear coefficient
2
1 1
3 -2
7 # constant
1.79769313486232E+308
0
0
0
0
0
0
"""
BQPJSON = """{"version": "1.0.0", "id": 0, "metadata": {}, "variable_ids": [1, 3, 5, 7], "variable_domain": "boolean",
"scale": 2, "offset": 0.5, "linear_terms": [{"id": 1, "coeff": 1.5}, {"id": 5, "coeff": -2}],
"quadratic_terms": [{"id_tail": 1, "id_head": 3, "coeff": -3}, {"id_tail": 5, "id_head": 3, "coeff": 0.25},
{"id_tail": 1, "id_head": 7, "coeff": 4}]}
"""
KIPU = '{"()": "-1.0",\n"(0,)": "1",\n"(0, 2)": "-0.5",\n"(1, 2, 3)": "2"}\n'

# fmt: off
SAMPLES = {sample.name: sample for sample in [
    Sample("ising.txt", "ising", "SPIN", "min", FROM_0, once, LINES_0),
    Sample("gaps.txt", "ising", "SPIN", "min", [2, 5, 9, 40], once, "2 2 1.5\n9 9 -2\n2 5 -3\n5 9 0.25\n2 40 4\n"),
    Sample("named.txt", "ising", "SPIN", "min", NAMES, once, "a a 1.5\na b -3\nb c 0.25\nc c -2\na d 4\n"),
    Sample("binary.coo", "coo", "BINARY", "min", FROM_0, once, "# vartype=BINARY\n" + LINES_0),
    Sample("spin.coo", "coo", "SPIN", "min", FROM_0, once, "# vartype: SPIN\n" + LINES_0),
    Sample("qbsolv.qubo", "qubo", "BINARY", "min", FROM_0, once, "c A comment\np qubo 0 9 2 3\n" + LINES_0),
    Sample("biqmac.sparse", "biqmac", "BINARY", "min", FROM_1, twice, "4 5\n" + LINES_1),
    Sample("biqmac.txt", "biqmac", "BINARY", "min", FROM_1, twice, "4 5\n" + LINES_1),
    Sample("model.qs", "qs", "BINARY", "min", FROM_1, lambda *x: twice(*x) + 11600000000,
           "# Zimpl\n# ObjectiveOffset 11600000000\n# Vars Non-zeros\n4 5\n" + LINES_1),
    Sample("orlib.txt", "orlib", "BINARY", "max", FROM_1, twice, "2\n4 5\n" + LINES_1 + "2 1\n1 2 7\n"),
    Sample("graph.txt", "maxcut", "SPIN", "max", [*FROM_1, 5], cut, "5 4\n" + EDGES),
    Sample("graph.mtx", "mtx", "SPIN", "max", [*FROM_1, 5], cut, f"{MARKET} coordinate real symmetric\n5 5 4\n{EDGES}"),
    Sample("qubo.mtx", "mtx", "BINARY", "min", FROM_1, once, f"{MARKET} coordinate real general\n4 4 5\n{LINES_1}"),
    Sample("upper.csv", "matrix", "BINARY", "min", FROM_0, once, "1.5 -3 0 4\n0 0 0.25 0\n0 0 -2 0\n0 0 0 0\n"),
    Sample("full.csv", "matrix", "BINARY", "min", FROM_0, twice, "1.5 -3 0 4\n-3 0 0.25 0\n0 0.25 -2 0\n4 0 0 0\n"),
    Sample("named.csv", "matrix", "BINARY", "min", NAMES, once,
           "Q a b c d\na 1.5 -3 0 4\nb 0 0 0.25 0\nc 0 0 -2 0\nd 0 0 0 0\n"),
    Sample("model.lp", "lp", "BINARY", "max", NAMES, lambda *x: once(*x) + 7, LP),
    Sample("model.qplib", "qplib", "BINARY", "max", FROM_1, lambda *x: once(*x) + 7, QPLIB),
    Sample("plain.cnf", "cnf", "BINARY", "min", [1, 2, 3], unsatisfied,
           "c A comment\np cnf 3 4\n1 -2 0\n2 3 -1 0\n-3 0\n1 0\n"),
    Sample("old.wcnf", "wcnf", "BINARY", "min", [1, 2, 3], weighted,
           "p wcnf 3 4 99\n99 1 -2 0\n5 2 3 -1 0\n3 -3 0\n2 1 0\n"),
    Sample("new.wcnf", "wcnf", "BINARY", "min", [1, 2, 3], weighted, "h 1 -2 0\n5 2 3 -1 0\n3 -3 0\n2 1 0\n"),
    Sample("bqp.json", "json", "BINARY", "min", [1, 3, 5, 7], lambda *x: 2 * (0.5 + once(*x)), BQPJSON),
    Sample("kipu.json", "json", "SPIN", "min", FROM_0, lambda a, b, c, d: -1 + a - a * c / 2 + 2 * b * c * d, KIPU),
]}
# fmt: on
