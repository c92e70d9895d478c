"""The Embedding view and its plots."""

import sys

import holoviews as hv
import numpy as np
import pytest
from playwright.sync_api import expect

import spinscape as ss
from spinscape.analysis import chain_strength_scan, embed, embedding_overhead
from spinscape_app import EmbeddingView, plots
from spinscape_app.ui import palette

pytest.importorskip("minorminer")


@pytest.fixture(scope="module")
def embedding():
    return embed(ss.generate("complete", 20, seed=0), "chimera")


def test_every_qubit_is_drawn_and_those_of_a_broken_chain_in_red(embedding):
    plot = plots.chain_plot(embedding, np.arange(20) == 7)
    idle, couplers, links, qubits = plot
    assert (len(idle), len(links), len(qubits)) == (2048 - 120, 100, 120)
    assert len(couplers) + len(links) == embedding.physical().num_couplings
    assert set(qubits["qubit"][qubits["colour"] == palette.FRUSTRATED]) == set(embedding.chains[7])
    assert hv.render(plot).renderers
    with pytest.raises(ss.InputError, match="each of the 20 variables"):
        plots.chain_plot(embedding, [True])


def test_the_papers_point_is_marked_on_its_own_chip_only(embedding):
    marks = {layer.label: layer for layer in plots.overhead_plot(embedding_overhead("pegasus"))}
    assert marks["the paper"].array().tolist() == [[160, 2536]]
    marks = {layer.label: layer for layer in plots.overhead_plot(embedding_overhead("chimera"), embedding)}
    assert "the paper" not in marks
    assert marks["this problem"].array().tolist() == [[20, 120]]


@pytest.mark.parametrize("strengths", [None, [2, 0, 1], [1]])
def test_the_strength_plot_calls_itself_a_stand_in(embedding, strengths):
    figure = hv.render(plots.chain_strength_plot(chain_strength_scan(embedding, strengths, num_sweeps=20)))
    assert figure.title.text.startswith("Classical stand-in")


def test_the_view_follows_a_small_problem_and_shows_an_example_for_a_large_one():
    view = EmbeddingView(ss.generate("wishart", 12, seed=1), topology="chimera", variables=20)
    view.enter(wait=True)
    assert view.embedding.problem is view.store.problem
    scan = view.scan
    view.strength = 0.25
    assert view.scan is scan
    view.store.open(ss.generate("complete", 10, seed=1))
    assert view.embedding.problem is view.store.problem
    view.store.open(ss.generate("pegasus", 16, seed=1))
    assert view.embedding.problem.name == "Complete graph 20"


def test_the_view_says_when_minorminer_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "minorminer", None)
    assert "pip install minorminer" in EmbeddingView().enter(wait=True)[-1].object


@pytest.mark.browser
def test_embedding_in_a_browser(dashboard):
    page = dashboard(family="pegasus", size=16, seed=1)
    page.open_view("Embedding")
    expect(page.tile("Qubits")).to_have_text("2,372")
    expect(page.get_by_text("VeloxQ paper, real chip: 2,536")).to_be_visible()
    expect(page.get_by_role("heading", name="classical stand-in, not a quantum annealer")).to_be_visible()
    page.choose("Chain strength", "4×")
    expect(page.tile("Broken chains")).to_have_text("0.0%")

    page.choose("Show", "This problem")
    expect(page.tile("Longest chain")).to_have_text("1")
    page.choose("Chip", "Chimera 16")
    expect(page.get_by_text("Chimera 16 has only 2,048 qubits")).to_be_visible()
    page.choose("Show", "Complete graph")
    expect(page.get_by_text("Chimera 16 has only 6,016 couplers")).to_be_visible()
    page.choose("Graph size", "20")
    expect(page.tile("Qubits")).to_have_text("120")
