"""The plots of the Solve and Runs views show what the result holds."""

import holoviews as hv
import numpy as np
import pytest

import spinscape as ss
from spinscape_app import SolveView, plots
from spinscape_app.plots.scene import MOST_BONDS, MOST_POINTS, MatrixScene, RasterScene, scene_of
from spinscape_app.ui import components


def solved(family, size, **options):
    return ss.solve(ss.generate(family, size, seed=1, **options), method="sa", num_sweeps=300, seed=1)


def test_what_is_sent_is_bounded():
    sparse = scene_of(ss.generate("pegasus", 16, seed=1)).frame(None)
    assert len(sparse.bonds["x0"]) <= MOST_BONDS
    assert len(sparse.sites["x"]) == 5640 <= MOST_POINTS
    assert isinstance(scene_of(ss.generate("complete", 400, seed=1)), MatrixScene)
    large = ss.generate("lattice", 500, seed=1)
    scene = scene_of(large)
    assert isinstance(scene, RasterScene)
    assert scene.frame(np.ones(large.num_variables, np.int8)).image.mean() == 1


def test_traces_end_at_the_result():
    result = solved("tile", 6)
    plot = plots.trace_plot(result)
    assert plot.get(("Curve", "Best"))["y"][-1] == result.energy
    assert plot.get(("HLine", "I")).y == result.problem.ground_energy
    ends = [layer["y"][-1] for layer in plots.comparison_plot([result, result]) if isinstance(layer, hv.Curve)]
    assert ends == [result.energy] * 2


def test_a_tour_is_drawn_with_its_length():
    result = solved("tsp", 5)
    [legs] = [layer.array() for layer in plots.answer_plot(result) if isinstance(layer, hv.Segments)]
    assert np.hypot(*(legs[:, :2] - legs[:, 2:]).T).sum() == pytest.approx(result.value)


@pytest.mark.parametrize(
    "make",
    [
        *(lambda key=key: solved(key, 8) for key in ("maxcut", "colouring", "partition", "portfolio", "maxsat")),
        lambda: solved("complete", 30),
        lambda: ss.solve(ss.Problem.from_ising([])),
        lambda: ss.solve(ss.Problem.from_ising([0.0])),
        lambda: ss.solve(ss.Problem.from_qubo([[1e-200, 0], [0, -1e200]])),
    ],
)
def test_the_view_draws_every_kind_of_result(make):
    view = SolveView(result := make())
    view.__panel__().get_root()
    assert view._frame[0] is view._content, view._notice.object
    assert components.number(result.energy) in view._tiles.object
