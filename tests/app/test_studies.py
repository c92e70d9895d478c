"""Work outlives its tab and its server. Without a browser, a new Dashboard on the same shelf is a reload."""

import errno
import json
import os
from urllib.parse import parse_qsl

import numpy as np
import pytest

import spinscape as ss
from spinscape import bench
from spinscape.study.archive import study_bytes
from spinscape_app import explore
from spinscape_app.server.dashboard import Dashboard
from spinscape_app.session.recipes import typed_problem
from spinscape_app.session.shelf import Shelf, new_key
from spinscape_app.sidebar.upload import Upload
from spinscape_app.views.base import View

SMALL = {"family": "chimera", "size": "1", "view": "Study"}


@pytest.fixture(scope="module")
def results():
    problem = ss.generate("tile", 4, seed=1, p2=0.8)
    return [ss.solve(problem, method="sa", num_sweeps=2, num_reads=4, seed=seed) for seed in range(3)]


@pytest.fixture(scope="module")
def swept():
    return bench.run(
        bench.Sweep(bench.cases("tile", [4]), [bench.Solver("sa")], instances=1, repeats=2), progress=False
    )


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Drawing would take most of these tests' time."""
    monkeypatch.setattr(View, "enter", lambda *_, **__: "")


@pytest.fixture
def own(studies_folder):
    return Shelf(studies_folder)


@pytest.fixture
def visitor(studies_folder):
    return lambda: Shelf(studies_folder, new_key())


def tab(shelf, link=SMALL):
    return Dashboard(link=dict(parse_qsl(link)) if isinstance(link, str) else link, shelf=shelf)


def history(app):
    return [(run.number, run.name, run.result.settings["seed"]) for run in app.store.runs]


def test_a_bare_address_finds_everything_as_it_was_left(own, results, swept):
    first = tab(own)
    runs = [first.store.add(result) for result in results]
    first.store.rename(runs[1], "kept <b>")
    first.store.delete([runs[2]])
    first.store.select(runs[0])
    first.store.update_sweep(first.store.add_sweep(swept, settings={"sizes": "4"}), name="easy")
    first._view("Landscape").page = "flips"

    again = tab(own, {})
    assert history(again) == [(1, "sa", 0), (2, "kept <b>", 1)]
    np.testing.assert_array_equal(again.result.states, results[0].states)
    sweep = again.store.sweep
    assert (sweep.name, sweep.settings, sweep.results.records) == ("easy", {"sizes": "4"}, swept.records)
    assert (again._view("Landscape").page, again.store.message) == ("flips", None)
    assert again.link == first.link.replace("&view=Study", "")
    # Or a link to the deleted run would show this one.
    assert again.store.add(results[2]).number == 4
    assert history(tab(own, SMALL | {"study": "new"})) == []
    assert len(history(tab(own, first.link))) == 3


def test_two_tabs_lose_nothing(own, results, swept):
    left, right = tab(own), tab(own)
    for app, result in zip((left, right, left), results, strict=True):
        app.store.add(result)
    begun = left.store.add_sweep(bench.Results(swept.records[:1], swept.definitions, "t", "own"))
    right.store.keeper.catch_up()
    left.store.update_sweep(begun, swept)
    right.store.update_sweep(right.store.sweep, name="renamed", settings={"a": 1})
    last = tab(own)
    assert history(right) == history(last) == [(1, "sa", 0), (2, "sa", 1), (3, "sa", 2)]
    assert (last.store.sweep.name, last.store.sweep.results.records) == ("renamed", swept.records)


def test_visitors_see_nothing_of_each_other_and_a_link_gives_a_copy(own, visitor, results):
    tab(own).store.add(results[2])
    lecturer, student = visitor(), visitor()
    lecture = tab(lecturer)
    lecture.store.add(results[0])
    assert history(tab(student)) == []
    copy = tab(student, lecture.link)
    assert (history(copy), copy.link) == ([(1, "sa", 0)], lecture.link)
    copy.store.add(results[1])
    copy.store.rename(copy.store.runs[0], "mine")
    assert history(tab(student, copy.link)) == [(1, "mine", 0), (2, "sa", 1)]
    assert history(tab(lecturer, lecture.link)) == [(1, "sa", 0)]


@pytest.mark.parametrize("key", ["0" * 32, "../own", "."])
def test_an_unknown_key_is_explained_and_names_no_folder(visitor, key):
    app = tab(shelf := visitor(), SMALL | {"study": key, "run": "1"})
    assert "not on this server" in app.store.message.text
    assert app.problem.name == "Chimera 1"
    assert key not in [study.name for study in shelf.studies()]


def test_only_a_visitor_s_study_expires(own, visitor, results, caps):
    apps = [tab(shelf) for shelf in (own, visitor(), visitor())]
    for app, days in zip(apps, (1000, 31, 29), strict=True):
        app.store.add(results[0])
        then = app.store.keeper.folder.stat().st_mtime - days * 86_400
        os.utime(app.store.keeper.folder, (then, then))
    assert "expired" in tab(visitor(), apps[1].link).store.message.text
    own.clear_expired()
    assert [app.store.keeper.folder.exists() for app in apps] == [True, False, True]


@pytest.mark.parametrize(("cap", "unit"), [("max_disk_each", 2**20), ("max_disk", 2**30)])
def test_a_run_beyond_the_cap_is_kept_once_there_is_room(visitor, results, caps, cap, unit):
    setattr(caps, cap, 1.5 * len(ss.formats.result_bytes(results[0])) / unit)
    store = tab(shelf := visitor()).store
    first, _ = store.add(results[0]), store.add(results[1])
    assert "Not kept: run 2. This server keeps" in store.unkept
    store.delete([first])
    assert (store.unkept, history(tab(shelf))) == ("", [(2, "sa", 1)])


def test_a_full_disk_is_explained_and_harms_nothing(own, results, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    app = tab(own)
    app.store.add(results[0])
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", full)
        app.store.add(results[1])
    assert app.store.unkept.startswith("Not kept: run 2. No space left on device.")
    assert (len(app.results), list(own.root.rglob("*.part"))) == (2, [])
    assert history(tab(own)) == [(1, "sa", 0)]


def test_a_folder_that_cannot_be_written_still_serves(tmp_path, results):
    (tmp_path / "file").touch()
    app = tab(Shelf(tmp_path / "file" / "studies"))
    assert app.store.unkept.startswith("Nothing is kept")
    app.store.add(results[0])
    assert app.result is results[0]
    assert "Not kept: run 1" in app.store.unkept
    assert str(tmp_path) not in app.store.unkept
    assert "study=" not in app.link


@pytest.mark.parametrize("path", ["runs/1.h5", "sweeps/1.json", "study.json"])
def test_damage_to_one_file_spares_the_rest(own, results, swept, path):
    store = tab(own).store
    store.add(results[0]), store.add(results[1]), store.add_sweep(swept)
    file = store.keeper.folder / path
    file.write_bytes(cut := file.read_bytes()[:50])
    again = tab(own).store
    assert path in again.message.text
    assert (len(again.runs), len(again.sweeps)) == (2 - path.startswith("runs"), 1 - path.startswith("sweeps"))
    assert path == "study.json" or file.read_bytes() == cut


def test_a_later_version_s_study_is_left_alone(own, results):
    store = tab(own).store
    store.add(results[0])
    (about := store.keeper.folder / "study.json").write_text(text := json.dumps({"spinscape_study_version": 2}))
    again = tab(own).store
    assert "Upgrade" in again.message.text
    again.add(results[1])
    assert (about.read_text(), len(again.runs)) == (text, 1)


def test_a_study_file_joins_the_work_in_hand_once(own, results, swept):
    sent = ss.Study(link={"run": "1", "view": "Landscape", "landscape.page": "flips"})
    for item in (*results[:2], swept):
        sent.add(item, "sent")
    app = tab(own)
    app.store.add(results[2])
    for _ in range(2):
        Upload(app.store).receive("renamed.zip", study_bytes(sent))
    assert history(tab(own)) == [(1, "sa", 2), (2, "sent", 0), (3, "sent", 1)]
    assert (app.store.selected.number, app._title, len(app.store.sweeps)) == (2, "Landscape", 1)
    Upload(app.store).receive("cut.spinscape", study_bytes(sent)[:2000])
    assert "cut.spinscape: The study is damaged" in app.store.message.text
    assert len(app.results) == 3
    assert explore(sent)._view("Landscape").page == "flips"


def test_a_link_opens_a_typed_problem_anywhere_and_an_uploaded_one_with_its_study(visitor):
    app = tab(visitor())
    typed = typed_problem([(("b", 1), 1.5), (("a", "b", "&=é"), -2), (("z",), 0), ((), 3)], binary=True)
    app.store.receive(typed)
    assert tab(None, app.link).problem.to_dimod() == typed.to_dimod()
    Upload(app.store).receive("mine.txt", b"a b 1\nb c -2\n")
    opened = tab(visitor(), app.link)
    assert (opened.problem.name, opened.problem.to_dimod()) == ("mine", app.problem.to_dimod())
    assert "not in this study" in tab(None, app.link).store.message.text
