"""The spectrum, landscape and dynamics plots, as a notebook calls them."""

import dimod
import holoviews as hv
import numpy as np
import pytest

import spinscape as ss
from helpers import random_bqm, spectrum
from spinscape import analysis
from spinscape_app import plots
from spinscape_app.plots.evidence import bin_edges

MODEL = random_bqm(8, 2, density=1)
LANDSCAPES = ["density", "level", "distance", "overlap", "map", "tree", "path"]
RECORDINGS = ["trajectory", "position", "settling", "cooling", "acceptance", "merging", "cluster_cost", "cluster"]


def anneal(problem, sweeps=3, reads=40):
    return ss.solve(problem, method="sa", num_sweeps=sweeps, num_reads=reads, seed=1, threads=1, descend=False)


def plot(name, *arguments, **options):
    return getattr(plots, f"{name}_plot")(*arguments, **options)


def layer(overlay, label):
    return next(element for element in overlay if element.label == label)


@pytest.fixture(scope="module")
def result():
    return anneal(MODEL)


@pytest.mark.parametrize("name", LANDSCAPES)
def test_only_what_is_enumerated_is_titled_exact(name, result):
    assert plot(name, result.problem).opts.get("plot").kwargs["title"] == "Exact"
    assert hv.render(plot(name, result)).title.text == ("Estimate" if name in ("tree", "path") else "Sampled")


@pytest.mark.parametrize("name", [*LANDSCAPES, *RECORDINGS, "histogram", "flip_cost"])
def test_one_read_of_one_free_variable_is_drawn_on_real_axes(name):
    options = {"steps": 4} if name in RECORDINGS else {}
    figure = hv.render(plot(name, anneal(ss.Problem.from_ising([0.0]), reads=1), **options))
    for axis in (figure.x_range, figure.y_range):
        assert np.isfinite([axis.start, axis.end]).all()
        assert axis.start != axis.end


def test_levels_and_density_are_dimods():
    model = random_bqm(8, 3, integer=True)
    energies, counts = np.unique(spectrum(model).round(9), return_counts=True)
    dots = plots.level_plot(model, 5).get(0)
    assert dots["energy"] == pytest.approx(energies[:5])
    assert dots["degeneracy"].tolist() == counts[:5].tolist()
    bars = plots.density_plot(model).get(0)
    assert bars["height"].tolist() == np.histogram(spectrum(model), bars.edges)[0].tolist()


def test_histograms_share_their_bins_and_hold_every_read(result):
    overlay = plots.histogram_plot({"short": result, "long": anneal(result.problem, 30, 7)})
    short, long = layer(overlay, "short"), layer(overlay, "long")
    assert short.edges.tolist() == long.edges.tolist()
    assert [short["height"].sum(), long["height"].sum()] == pytest.approx([100, 100])


@pytest.mark.parametrize("scale", [1e-30, 0.1, 1, 1e30])
def test_bins_hold_equally_many_levels_of_a_grid(scale):
    levels = scale * (4 * np.arange(300) - 1001)
    counts = np.histogram(levels, bin_edges(levels))[0]
    assert counts.sum() == 300
    assert len(set(counts[:-1])) == 1


def test_the_tree_draws_each_saddle_between_its_tips():
    tree = analysis.barrier_tree(random_bqm(12, 4, density=1, fields=False))
    assert len(tree) > 4
    for pair in [(0, 1), (2, len(tree) - 1)]:
        route = layer(plots.tree_plot(tree, pair), "route")
        assert route["y1"].max() == pytest.approx(tree.saddles()[pair])
        assert layer(plots.path_plot(tree, *pair), "path")["energy"].max() == pytest.approx(tree.saddles()[pair])


def test_flip_costs_are_bars_by_variable(result):
    overlay, best = plots.flip_cost_plot(result), dict(result.sample)
    expected = [MODEL.energy(best | {site: -best[site]}) - result.energy for site in range(8)]
    assert layer(overlay, "up")["height"] + layer(overlay, "down")["height"] == pytest.approx(expected)


def test_trajectories_are_coloured_by_where_they_end():
    recording = analysis.trajectories(MODEL, "pa", steps=20)
    ups = layer(plots.trajectory_plot(recording), "up")["position"].reshape(-1, 21)[:, :20]
    assert ups.tolist() == recording.positions.T[recording.state() > 0].tolist()


def test_equilibrium_is_drawn_only_where_it_is_known():
    labels = [{element.label for element in plots.cooling_plot(random_bqm(size, 1), steps=4)} for size in (8, 30)]
    assert ["equilibrium" in found for found in labels] == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.level_plot(random_bqm(30, 1)), "pass the Result"),
        (lambda: plots.level_plot(MODEL, 0), "levels must be"),
        (lambda: plots.histogram_plot(ss.Problem.from_dimod(MODEL)), "density_plot"),
        (lambda: plots.histogram_plot([]), "one Result or several"),
        (lambda: plots.flip_cost_plot(MODEL), "Give the state"),
        (lambda: plots.tree_plot(MODEL, [0, 99]), "no row 99"),
        (lambda: plots.map_plot(dimod.SampleSet.from_samples([], "SPIN", [])), "not a SampleSet"),
        (lambda: plots.overlap_plot(analysis.spectrum(MODEL)), "not a Spectrum"),
        (lambda: plots.trajectory_plot(analysis.trajectories(MODEL, steps=3), "pa"), "finished Trajectories"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ss.InputError, match=message):
        call()
