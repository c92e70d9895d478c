"""Graphs and plain tables become problems once `format` says what is asked of them."""

import pytest

import spinscape as ss
from formats.test_programmes import FAULTS, optimum

GRAPH = (FAULTS / "dimacs_graph.col").read_text()
BOTH_WAYS = GRAPH + "".join(f"e {line[4]} {line[2]}\n" for line in GRAPH.splitlines()[2:])


@pytest.mark.parametrize("text", [GRAPH, BOTH_WAYS, "6 6\n" + GRAPH.split("6 6\n")[1].replace("e ", "")], ids=range(3))
@pytest.mark.parametrize(
    ("format", "options", "value"),
    [
        ("maxcut", {}, 5),
        ("colouring", {"colours": 2}, 1),
        ("independent_set", {}, 3),
        ("clique", {}, 3),
        ("bisection", {}, 2),
    ],
)
def test_a_ring_of_five_with_a_chord_and_a_lone_node(text, format, options, value):
    assert optimum(ss.load(text.encode(), format, **options)) == value


def test_cities_are_drawn_as_on_a_map_even_across_the_date_line():
    tour = ss.load(b"city,lat,lon\nSuva,-18,178\nApia,-14,-172\nSydney,-34,151\n", "tour")
    east, north = ss.applications.decode(tour, [1, 0, 0, 1]).picture.points.T
    assert east.argsort().tolist() == north.argsort().tolist() == [2, 0, 1]


def test_a_row_of_totals_is_doubted():
    with pytest.warns(ss.AmbiguityWarning, match="'Total' was read like any other"):
        ss.load(b"item,value,weight\na,1,2\nb,3,1\nTotal,4,3\n", "knapsack", capacity=3)


def test_the_weights_of_nodes_count_or_are_doubted():
    weighted = f"{GRAPH}n 4 7\n".encode()
    assert optimum(ss.load(weighted, "clique")) == 8
    with pytest.warns(ss.AmbiguityWarning, match="play no part"):
        ss.load(weighted, "bisection")


@pytest.mark.parametrize(
    ("content", "format", "options", "value"),
    [
        (FAULTS / "items.csv", "knapsack", {"capacity": 7}, 16),
        (
            b"Kit list\nid;weight;volume;value\n1;2,5;1;4\n2;2;3;5\n3;1;1;2\n",
            "knapsack",
            {"capacity": "volume=3 weight=5"},
            6,
        ),
        (b"tent,12,7\nstove,9,4\nrope,4,2\n", "knapsack", {"capacity": "6"}, 13),
        (b",dig,lift\ncrane,5,2\ndigger,1,\n", "assignment", {}, 3),
        (b"who,what,hours\ncrane,dig,5\ncrane,lift,2\ndigger,dig,1\n", "assignment", {}, 3),
        (b"4 1\n2 9\n", "assignment", {"sense": "max"}, 13),
        (b"name,y,x,size\nA,0,0,9\nB,3,4,9\nC,3,0,9\nD,0,4,9\n", "tour", {}, 14),
        (b"1 0 0\n2 4 3\n3 0 3\n4 4 0\n", "tour", {}, 14),
        (b",b,a,c\na,1,0,9\nb,0,9,2\nc,9,4,0\n", "tour", {}, 7),
        (b"city,lon,lat\nPole,0,90\nA,0,0\nB,90,0\n", "tour", {}, 1.5 * 3.14159265 * 6371),
        (b"job,hours\na,8\nb,7\nc,6\nd,4\n", "partition", {}, 1),
        (b"8\n7\n6\n3\n", "partition", {}, 4),
        (b"8,7,6,3\n", "partition", {}, 4),
        (b"asset,tea,return,oil\noil,0.25,3,2\ntea,0.5,2,0.25\n", "portfolio", {}, 2),
        (b"Mean return,oil,tea\n3,2,0\n2,0,0.5\n", "portfolio", {"choose": 1}, 1.5),
        (b"oil,3,2,0\ntea,2,0,0.5\n", "portfolio", {"choose": 1, "risk_aversion": 0.5}, 2),
    ],
    ids=range(16),
)
def test_tables(content, format, options, value):
    assert optimum(ss.load(content, format, **options)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("content", "format", "options", "cause"),
    [
        (FAULTS / "items.csv", None, {}, "format=knapsack"),
        (FAULTS / "towns.csv", None, {}, "format=tour"),
        (GRAPH.encode(), None, {}, "DIMACS graph.*independent_set"),
        (GRAPH.encode(), "colouring", {}, "how many colours"),
        (GRAPH.encode()[:-6], "maxcut", {}, "truncated"),
        (GRAPH.replace("e 1 3", "e 1 7").encode(), "clique", {}, "line 8: The index 7"),
        (FAULTS / "items.csv", "knapsack", {}, "with capacity"),
        (b"item,value,weight\na,1,2\nb,n/a,3\nc,1,1\n", "knapsack", {"capacity": 3}, "line 3: 'n/a' is not a number"),
        (b"item,value,weight\na,1,2\nb,3\nc,1,1\n", "knapsack", {"capacity": 3}, "line 3: Expected 3 cells"),
        (b"job,hours,pay\na,8,1\nb,7,2\n", "partition", {}, "one column of numbers"),
        (b"asset,return,risk\noil,3,2\ntea,2,1\n", "portfolio", {}, "2 of covariances"),
        (b"asset,return,oil,gas\noil,3,2,0\ntea,2,0,1\n", "portfolio", {}, "'tea' has no column"),
    ],
    ids=range(12),
)
def test_what_is_missing_is_named(content, format, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.load(content, format, **options)
