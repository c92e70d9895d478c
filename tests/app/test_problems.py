"""Bringing a problem to the dashboard, and taking it away."""

from dataclasses import replace

import dimod
import numpy as np
import pytest
from playwright.sync_api import expect

import spinscape as ss
from helpers import random_polynomial, spectrum
from spinscape_app import explore
from spinscape_app.session.store import Store
from spinscape_app.sidebar.editor import Editor
from spinscape_app.sidebar.examples import EXAMPLES
from spinscape_app.sidebar.run_bar import banner
from spinscape_app.sidebar.upload import Upload


@pytest.mark.browser
def test_upload_reread_fail_and_download(dashboard, caps):
    caps.max_upload = 6
    page = dashboard(family="chimera", size=1)
    # Several chunks, of which the last holds the entries.
    padding = (b"#" + 1000 * b"x" + b"\n") * 5000
    page.upload("<b>x.txt", padding + b"<b>x</b> =1+1 2\n=1+1 c -3\nc c 1\n")
    expect(page.get_by_role("heading", name="<b>x")).to_be_visible()
    expect(page.get_by_role("navigation").get_by_text("3 spin variables, 2 couplings")).to_be_visible()
    page.solve()
    expect(page.tile("Energy")).to_have_text("−6")

    page.choose("Variable type", "Bits")
    expect(page.get_by_text("3 bits · 2 couplings")).to_be_visible()
    page.choose("Sense", "Maximise")
    expect(page.get_by_text("3 bits · 2 couplings · maximise")).to_be_visible()
    page.solve()
    expect(page.tile("Objective")).to_have_text("2")

    page.upload("broken.txt", b"1 2 1\n2 3 <b>nan</b>\n")
    expect(page.get_by_role("alert")).to_contain_text("broken.txt")
    expect(page.get_by_role("alert")).to_contain_text("line 2")
    page.upload("huge.txt", 2 * padding)
    expect(page.get_by_role("alert")).to_contain_text("too large, and this server allows 6.0 MiB")
    # The browser's own log of that refusal.
    page.faults[:] = [fault for fault in page.faults if "exceeds" not in fault]
    expect(page.tile("Objective")).to_have_text("2")
    assert page.locator("b").count() == 0

    for _ in range(2):
        download = page.download("Problem as Spinscape")
        assert download.suggested_filename == "b-x.h5"
        assert list(ss.load(download.path()).labels) == ["<b>x</b>", "=1+1", "c"]
    assert "'=1+1" in page.download("Samples (.csv)").path().read_text()


@pytest.mark.browser
def test_example_edited_in_the_table(dashboard):
    page = dashboard(family="chimera", size=1)
    page.press("Examples")
    page.get_by_text("Frustrated triangle").click()
    expect(page.get_by_role("heading", name="Frustrated triangle")).to_be_visible()
    page.press("Edit")

    def type_in(row, column, text):
        cell = page.locator(".tabulator-row").nth(row).locator(f"[tabulator-field='{column}']")
        cell.click()
        cell.locator("input").fill(text)
        cell.locator("input").press("Enter")

    type_in(3, "i", "<b>x</b>")
    expect(page.get_by_text("Row 4 has no weight")).to_be_visible()
    type_in(3, "Weight", "2.5")
    expect(page.get_by_text("4 spins · 3 couplings")).to_be_visible()
    page.solve()
    expect(page.tile("Energy")).to_have_text("−3.5")
    expect(page.get_by_role("gridcell", name="<b>x</b>")).to_be_visible()
    assert page.locator("b").count() == 0


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_table_holds_the_whole_problem(vartype):
    polynomial = random_polynomial(5, seed=1, vartype=vartype, degree=3)
    polynomial.relabel_variables({0: "1", 2: ("a", 1), 3: ""})
    store = Store.of(polynomial)
    before = store.problem
    Editor(store)._apply()
    assert store.problem is not before
    assert set(store.problem.labels) == set(before.labels)
    np.testing.assert_allclose(spectrum(store.problem.to_dimod()), spectrum(polynomial))


@pytest.mark.parametrize(("weight", "complaint"), [("two", "row 1 must be a number"), ("nan", "NaN")])
def test_a_bad_weight_keeps_the_problem(weight, complaint):
    store = Store.of(dimod.BQM({}, {"ab": 1}, 0, "SPIN"))
    before, editor = store.problem, Editor(store)
    editor._table.value.loc[0, "Weight"] = weight
    editor._apply()
    assert complaint in store.message.text
    assert store.problem is before


def test_a_saved_run_reopens_and_a_name_is_never_a_path(tmp_path):
    result = ss.solve(ss.generate("chimera", 1, seed=1), method="sa", seed=1, num_sweeps=10)
    result.save(path := tmp_path / "run.h5")
    upload = Upload(store := Store())
    upload.receive(str(path), b"")
    assert "empty" in store.message.text
    assert store.problem is None
    upload.receive("run.h5", path.read_bytes())
    np.testing.assert_array_equal(store.result.states, result.states)


def test_every_family_and_example_opens(control):
    app = explore(ss.generate("chimera", 1, seed=1))
    for key, family in ss.FAMILIES.items():
        control(app, "Family").value = key
        assert (app.store.message, app.problem.origin["family"]) == (None, key)
        for name, option in family.declared().items():
            assert control(app, name.replace("_", " ").capitalize()).helper_text == option.doc
    for _, recipe in EXAMPLES.values():
        if recipe is not None:
            app._sidebar.generator.open(recipe)
            assert (app.store.message, app.problem.origin["size"]) == (None, recipe.size)


def test_a_damaged_run_is_refused_with_its_cause():
    result = ss.solve(ss.generate("chimera", 1, seed=1), method="sa", seed=1, num_sweeps=10)
    upload = Upload(store := Store())
    upload.receive("run.h5", ss.formats.result_bytes(replace(result, energies=result.energies - 1)))
    assert "run.h5: The file is damaged: the energies" in store.message.text
    assert store.problem is None


@pytest.mark.filterwarnings("ignore::spinscape.AmbiguityWarning")
def test_a_doubt_stays_with_its_problem_until_a_reading_is_chosen():
    shown = banner(store := Store())
    Upload(store).receive("costs.csv", b'a,b,"1,500"\nb,c,"2,250"\n')
    doubted = store.problem
    store.open(ss.generate("chimera", 1, seed=1))
    assert shown.objects == []
    store.open(doubted)
    assert doubted.origin["doubts"][0] in shown[0].title
    [other] = [button for button in shown[1] if button.label == "Read with decimal=','"]
    other.clicks += 1
    assert sorted(store.problem.to_dimod().quadratic.values()) == [1.5, 2.25]
    assert shown.objects == []
