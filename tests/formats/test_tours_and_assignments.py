"""TSPLIB and QAPLIB files, against sums over permutations and published optima."""

import itertools
import math

import numpy as np
import pytest

import spinscape as ss
from formats.test_programmes import feasible_values
from helpers import DATA

WORKLOADS = DATA.parent / "workloads"
POINTS = [(0.0, 0.0, 1.0), (10.3, 2.5, 7.0), (4.0, 12.4, 2.2), (-6.5, 3.0, 0.0)]


def tsplib(metric, section, kind="TSP", count=4):
    return f"NAME : t\nTYPE : {kind}\nDIMENSION: {count}\nEDGE_WEIGHT_TYPE : {metric}\n{section}\nEOF\n"


def coordinates(dimensions):
    rows = [" ".join(map(str, (city, *point[:dimensions]))) for city, point in enumerate(POINTS, 1)]
    return "\n".join(["NODE_COORD_SECTION", *rows[::-1]])


def check_tours(text, distance):
    problem = ss.load(text.encode())
    lengths = {}
    for state, value in feasible_values(problem).items():
        lengths[tuple(ss.applications.decode(problem, state).solution)] = value
    tours = [(1, *others) for others in itertools.permutations((2, 3, 4))]
    assert lengths == {tour: sum(distance(a - 1, b - 1) for a, b in itertools.pairwise((*tour, 1))) for tour in tours}


def pseudo_euclidean(steps):
    exact = math.sqrt(sum(step**2 for step in steps) / 10)
    return int(exact + 0.5) + (int(exact + 0.5) < exact)


@pytest.mark.parametrize(
    ("metric", "length"),
    [
        *((f"EUC_{dimensions}D", lambda steps: int(math.hypot(*steps) + 0.5)) for dimensions in (2, 3)),
        *((f"MAN_{dimensions}D", lambda steps: int(sum(steps) + 0.5)) for dimensions in (2, 3)),
        *((f"MAX_{dimensions}D", lambda steps: max(int(step + 0.5) for step in steps)) for dimensions in (2, 3)),
        ("CEIL_2D", lambda steps: math.ceil(math.hypot(*steps))),
        ("ATT", pseudo_euclidean),
    ],
)
def test_metrics(metric, length):
    dimensions = 3 if "3" in metric else 2
    steps = abs(np.array(POINTS)[:, None] - POINTS)[..., :dimensions]
    check_tours(tsplib(metric, coordinates(dimensions)), lambda a, b: length(steps[a, b].tolist()))


@pytest.mark.parametrize("way", ["ROW", "COL"])
@pytest.mark.parametrize("part", ["UPPER", "LOWER", "UPPER_DIAG", "LOWER_DIAG"])
def test_triangles(part, way):
    def distance(a, b):
        return 3 ** max(a, b) * 7 ** min(a, b)

    cells = [(a, b) if way == "ROW" else (b, a) for a, b in itertools.product(range(4), repeat=2)]
    kept = [(a, b) for a, b in cells if ("DIAG" in part if a == b else (a < b) == ("UPPER" in part))]
    numbers = " ".join(str(distance(*cell)) for cell in kept).replace(" ", "\n", 2)
    check_tours(tsplib("EXPLICIT", f"EDGE_WEIGHT_FORMAT: {part}_{way}\nEDGE_WEIGHT_SECTION\n{numbers}"), distance)


def test_one_way_distances():
    numbers = " ".join(str(2**cell) for cell in range(16))
    text = tsplib("EXPLICIT", f"EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{numbers}", "ATSP")
    check_tours(text, lambda a, b: 2 ** (4 * a + b))


@pytest.mark.skipif(not WORKLOADS.is_dir(), reason="no public workloads")
def test_the_published_tour_of_ulysses():
    tour = [1, 14, 13, 12, 7, 6, 15, 5, 11, 9, 10, 19, 20, 21, 16, 3, 2, 17, 22, 4, 18, 8]
    problem = ss.load(WORKLOADS / "tsplib" / "ulysses22.tsp")
    assert problem.energy([int(tour[stop] == city) for city, stop in problem.labels]) == 7013


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (tsplib("EUC_2D", coordinates(2), count=5), "truncated"),
        (tsplib("EUC_2D", coordinates(3)), "need 12"),
        (tsplib("EUC_2D", coordinates(2).replace("\n3 ", "\n2 ")), "once each"),
        (tsplib("EUC_2D", coordinates(2), "CVRP"), "TYPE 'CVRP' cannot be read"),
        (tsplib("XRAY1", coordinates(3)), "'XRAY1' cannot be read"),
        (tsplib("EUC_2D", f"FIXED_EDGES_SECTION\n1 2\n-1\n{coordinates(2)}"), "FIXED_EDGES_SECTION"),
        (tsplib("EUC_2D", coordinates(2), count=1002), "1,002 cities.*max_memory"),
        ("3\n1 2 3 4 5 6 7 8 9\n1 2 3", "truncated"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals(text, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.load(text.encode(), name="a.tsp" if "NAME" in text else "a.qap")


@pytest.mark.parametrize(("size", "width", "name"), [(3, 3, "a.dat"), (3, 7, None), (4, 4, None)])
def test_quadratic_assignment(size, width, name):
    a, b = matrices = np.random.default_rng(size).integers(-2, 9, (2, size, size))
    numbers = list(map(str, matrices.ravel()))
    rows = [" ".join(numbers[start : start + width]) for start in range(0, len(numbers), width)]
    problem = ss.load("\n".join([f" {size}\n", *rows]).encode(), name=name)
    found = {
        tuple(place - 1 for (_, place), bit in zip(problem.labels, state, strict=True) if bit): value
        for state, value in feasible_values(problem).items()
    }
    assert found == {order: (a * b[np.ix_(order, order)]).sum() for order in itertools.permutations(range(size))}
