"""The lesson format, and the view that tells a lesson."""

import base64
import itertools
import re
from pathlib import Path
from urllib.parse import parse_qsl

import dimod
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

import spinscape as ss
from spinscape_app import LessonsView
from spinscape_app.cli import playground
from spinscape_app.lessons import library
from spinscape_app.lessons.facts import Facts
from spinscape_app.lessons.offline import needs_server
from spinscape_app.lessons.reading import read_lesson
from spinscape_app.lessons.telling import tell
from spinscape_app.server import serving
from spinscape_app.server.dashboard import Dashboard
from spinscape_app.session.shelf import Shelf
from spinscape_app.views.lessons import check_views, lesson_named

MARKUP = "<img src=x onerror=alert(1)> **{{bold}}**"
OWN = f"""# Mine {MARKUP}

## Rivals
spins: a b + b c + c a
start: up
running: false

{MARKUP}

Predict: How many ground states?
- [ ] 2
- [x] {{ground states}}

Explain: At energy {{ground energy}}.

## Hot
temperature: 7
"""


@pytest.fixture(autouse=True)
def own_library(monkeypatch):
    monkeypatch.setattr(library, "_offered", {})
    monkeypatch.setattr(library, "_uploaded", {})


@pytest.fixture
def own(tmp_path):
    (tmp_path / "mine.txt").write_text(OWN, encoding="utf-8")
    return tmp_path / "mine.txt"


@pytest.mark.parametrize("key", library.course())
def test_every_step_of_the_course_can_be_told(key):
    lesson = library.course()[key]
    check_views(lesson)
    for step in lesson.steps:
        words = tell(lesson, step).words
        assert "{" not in words["text"] + words["question"] + words["explanation"]
        assert words["explanation"]
        assert not words["choices"] or words["answer"] is not None


def test_the_manual_lists_the_course_and_its_example_is_a_lesson(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "course.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)` \|.*\| (Yes|No) \|$", page, re.MULTILINE))
    assert listed == {key: "No" if needs_server(lesson) else "Yes" for key, lesson in library.course().items()}
    (tmp_path / "rings.txt").write_text(re.search(r"```text\n(.*?)```", page, re.DOTALL)[1], encoding="utf-8")
    rings = lesson_named(tmp_path / "rings.txt")
    assert tell(rings, rings.steps[0]).words["explanation"] == "The best energy is −3, and 10 states have it."


def test_the_figures_are_those_of_plain_enumeration():
    glass = ss.generate("complete", 8, seed=4, couplings="gaussian")
    every = dimod.ExactSolver().sample(glass.to_dimod()).data(["sample", "energy"])
    energy = {tuple(sample[site] for site in range(8)): round(value, 9) for sample, value in every}
    near = {state: [(*state[:at], -state[at], *state[at + 1 :]) for at in range(8)] for state in energy}
    levels = sorted(set(energy.values()))
    minima = [state for state in energy if energy[state] < min(map(energy.get, near[state]))]
    trap = min((state for state in minima if energy[state] > levels[0]), key=energy.get)

    def downhill(state):
        return state if state in minima else downhill(min(near[state], key=energy.get))

    flooded, water = {trap}, energy[trap]
    while min(map(energy.get, flooded)) > levels[0]:
        flooded.add(lowest := min(set(itertools.chain(*map(near.get, flooded))) - flooded, key=energy.get))
        water = max(water, energy[lowest])

    expected = {
        "variables": 8,
        "couplings": 28,
        "states": 256,
        "ground energy": levels[0],
        "ground states": 2,
        "gap": levels[1] - levels[0],
        "local minima": len(minima),
        "downhill share": 100 * sum(energy[downhill(state)] == levels[0] for state in energy) / 256,
        "trap energy": energy[trap],
        "trap barrier": water - energy[trap],
    }
    told = {name: float(Facts(glass).text(name).replace("−", "-").rstrip("%")) for name in expected}
    assert told == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("Hello", 1, "begins with its title"),
        ("# A\nText", 1, "no steps"),
        ("# A\nformat: 2\n## B", 2, "reads format 1"),
        ("# A\n## B\n\udce9", 3, "not UTF-8"),
        ("# A\r\n## B\r\nspins: a\r\nText", 4, "Leave a blank line"),
        ("# A\n## B\nspins: a\nspeed: 1\nspeed: 2", 5, "set twice"),
        ("# A\n## B\nspins: a b +", 3, "Expected a term"),
        ("# A\n## B\nspins: __import__('os').getcwd()", 3, "Expected a term"),
        ("# A\n## B\nspins: 1e999 a", 3, "not a finite number"),
        ("# A\n## B\nproblem: latice 4", 3, "lattice"),
        ("# A\n## B\nproblem: lattice 100000", 3, "smaller size"),
        ("# A\n## B\nproblem: lattice 4 colour=red", 3, "colour"),
        ("# A\n## B\nbits: a + b\nconstraint: a + c <= 1", 4, "'c'"),
        ("# A\n## B\nbits: a + b\nconstraint: a < 1", 4, "A constraint is"),
        ("# A\n## B\nbits: a\npenalty: 2", 4, "needs a constraint"),
        ("# A\n## B\nbits: a + b\nconstraint: a + b == 1\npenalty: -2", 5, "-2"),
        ("# A\n## B\nspins: a\nview: Study", 4, "cannot show"),
        ("# A\n## B\nspins: a\ntemprature: 2", 4, "no control 'temprature'"),
        ("# A\n## B\nspins: a\ntemperature: -1", 4, "number from 0"),
        ("# A\n## B\nspins: a\ntemperature: NaN", 4, "number from 0"),
        ("# A\n## B\nspins: a\ncharts: energy", 4, "a list"),
        ("# A\n## B\nspins: a\nbeside: nothing", 4, "nothing"),
        ("# A\n## B\nspins: a\nview: Inspector\nchanges: [[0, 5, 1]]", 5, "two positions below 1"),
        ("# A\n## B\nspins: a\n\nText\n{problem.__class__}", 6, "no figure called"),
        ("# A\n## B\nproblem: lattice 9\n\n{gap}", 5, "at most 22"),
        ("# A\n## B\nspins: a\n\n{trap barrier}", 5, "has no"),
        ("# A\n## B\n\n{gpa}", 4, "no figure called"),
        ("# A\n## B\nspins: a\n\n- [x] Yes", 5, "follow a question"),
        ("# A\n## B\nspins: a\n\nPredict: So?\n- [x] Yes\n- [x] No", 7, "Only one"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, line, message):
    (tmp_path / "mine.txt").write_bytes(text.encode(errors="surrogateescape"))
    with pytest.raises(ss.InputError, match=rf"^mine\.txt, line {line}: .*{re.escape(message)}"):
        lesson_named(tmp_path / "mine.txt")


def test_the_problem_carries_over_and_the_controls_do_not(own):
    lessons = LessonsView(lesson=own)
    lessons.enter(wait=True)
    first = lessons.view
    lessons.step = 2
    assert first.problem.to_dimod() == lessons.view.problem.to_dimod()
    assert [(view.running, view.temperature) for view in (first, lessons.view)] == [(False, None), (True, 7)]
    assert not first.on_show


def test_a_step_without_a_problem_follows_the_readers():
    lessons = LessonsView(ss.generate("lattice", 3), lesson=library.keep(read_lesson("a", b"# A\n## B\n{variables}")))
    lessons.enter(wait=True)
    lessons.store.open(ss.generate("lattice", 5))
    assert (lessons._story.content["words"]["text"], lessons.view.problem.num_variables) == ("25", 25)


def test_a_link_opens_a_step_and_explore_keeps_its_problem_and_controls():
    app = Dashboard(link={"view": "Lessons", "lessons.lesson": "barriers", "lessons.step": "4"})
    lessons = app._view("Lessons")
    assert lessons._story.content["words"]["title"] == library.course()["barriers"].steps[3].title.text
    assert "lessons.lesson=barriers&lessons.step=4" in app.link
    shown = lessons.view.problem
    lessons._act({"action": "explore"})
    link = dict(parse_qsl(app.link))
    assert (link["view"], link["inspector.start"]) == ("Inspector", "trap")
    assert Dashboard(link=link).problem.to_dimod() == shown.to_dimod()


def test_a_link_to_a_lesson_that_is_gone_leads_to_the_list():
    app = Dashboard(link={"view": "Lessons", "lessons.lesson": "../../README"})
    assert "no lesson called" in app.store.message.text
    assert app._view("Lessons").view is None


def test_an_upload_is_for_those_with_its_link_only():
    lessons = LessonsView()
    lessons.enter(wait=True)
    lessons._act({"action": "upload", "name": "mine.txt", "bytes": base64.b64encode(OWN.encode())})
    assert library.find(lessons.lesson).source == OWN
    assert library.listed() == library.course()


def test_the_server_refuses_a_wrong_lesson_before_it_starts(own):
    own.write_text(OWN.replace("start: up", "start: left"), encoding="utf-8")
    with pytest.raises(ss.InputError, match=r"mine\.txt, line 5: start cannot be 'left'"):
        serving.serve(lessons=[own], port=0)


def test_only_a_bare_first_visit_is_offered_the_first_lesson(own, tmp_path):
    def offered(**link):
        stage = Dashboard(link=link, shelf=Shelf(tmp_path / "studies"))._stage
        return getattr(stage[0], "content", {}).get("offer")

    library.offer(lesson_named(own))
    assert offered() == f"Mine {MARKUP}"
    assert offered(family="lattice", size="3") is None


def test_a_lesson_that_needs_a_server_is_not_exported(tmp_path):
    ran = CliRunner().invoke(playground.command, ["--lesson", "barriers", "-o", str(tmp_path / "page.html")])
    assert re.match(r"2-barriers\.txt, line \d+: The Landscape view needs a server", str(ran.exception))
    assert not list(tmp_path.iterdir())


@pytest.mark.browser
def test_a_lecturer_uploads_presents_and_exports_a_lesson(dashboard, visit, own, tmp_path):
    page = dashboard(family="lattice", size=3, view="Lessons")
    chooser = page.get_by_label("Lesson file")
    chooser.set_input_files({"name": "bad.txt", "mimeType": "", "buffer": OWN.replace("c a", "c +").encode()})
    expect(page.get_by_text("bad.txt, line 4: Expected a term")).to_be_visible()
    chooser.set_input_files(own)

    def follow_first_step(page):
        expect(page.get_by_text("<img src=x onerror=alert(1)> **{bold}**", exact=True)).to_be_visible()
        expect(page.get_by_text("Energy 3 · ground −1")).to_be_visible()
        page.press("6")
        expect(page.get_by_text("At energy −1.")).to_have_count(0)
        page.press("Explain")
        expect(page.get_by_text("As you predicted.At energy −1.")).to_be_visible()

    follow_first_step(page)
    with page.expect_download() as download:
        page.press("Save as web page")
    download.value.save_as(tmp_path / "mine.html")
    page.keyboard.press("PageDown")
    expect(page.page).to_have_url(re.compile(r"lessons\.lesson=own-\w+&lessons\.step=2"))
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    expect(page.get_by_label("Value of T")).to_have_value("7")
    expect(page.get_by_role("button", name="Finish")).to_be_in_viewport()
    expect(page.get_by_role("slider", name="Temperature")).to_be_in_viewport()
    page.close()
    follow_first_step(visit((tmp_path / "mine.html").as_uri()))
