"""The Lessons view: a step's text, beside the real view that it sets up."""

import base64
import os
from functools import partial
from typing import Any

import panel as pn
import param

from spinscape import InputError
from spinscape_app.lessons import library, offline
from spinscape_app.lessons.problems import staged
from spinscape_app.lessons.reading import MOST_BYTES, Lesson, Step, at_line, read_lesson
from spinscape_app.lessons.story import Story
from spinscape_app.lessons.telling import Told, check, tell
from spinscape_app.playground.systems import problem_from_text
from spinscape_app.session import links
from spinscape_app.session.background import in_background
from spinscape_app.session.caps import Caps, current_caps, is_served
from spinscape_app.session.store import Message, Store
from spinscape_app.sidebar.run_bar import banner, run_bar
from spinscape_app.ui import components
from spinscape_app.ui.browser import Saver
from spinscape_app.views import all_views
from spinscape_app.views.base import View
from spinscape_app.views.inspector import InspectorView
from spinscape_app.views.inspector.terms import with_weights
from spinscape_app.views.playground import PlaygroundView

# These are about the reader's own work, and not about a problem.
_NOT_IN_LESSONS = ("Lessons", "Benchmark", "Runs", "Study")
_EXAMPLE = "temperature"
_GONE = "This server has no lesson called {!r}. An uploaded lesson lasts until the server stops: open its file again."
# On a phone the whole text comes first, and the view can be scrolled up to fill the screen.
_LAYOUT = """
:host > div:first-of-type { flex: 0 0 clamp(300px, 28%, 460px) !important; }
@media (max-width: 900px) {
  :host { flex-direction: column !important; overflow: hidden auto; }
  :host > div { width: 100% !important; flex: 0 0 92% !important; }
  :host > div:first-of-type { flex: none !important; height: auto !important; max-height: none !important; }
}
"""


class LessonsView(View):
    """Short guided stories. Each step sets up a problem in one of the other views, asks for a prediction, and explains.

    Args:
        source: What a step shows if it names no problem; or another widget, whose state it shares.
        **params: `lesson`: the key of one, such as "frustration", or the path of a file of your own. Without it, the
            list is shown. `step`: from 1.

    Example:
        >>> lessons = LessonsView(lesson="temperature", step=2)
        >>> _ = lessons.enter(wait=True)  # As a notebook cell does.
        >>> lessons.view.title
        'Playground'
    """

    title, rank = "Lessons", 12
    watches = ("problem",)

    lesson = param.String("", doc="The key of the lesson on show. Without one, they are listed.")
    step = param.Integer(1, bounds=(1, None), doc="The step on show.")

    view: View | None = None
    """The one that the step has set up, for the next cell. It has a store of its own."""

    def __init__(self, source: Any = None, **params: Any) -> None:
        if (given := params.get("lesson")) and library.find(str(given)) is None:
            params["lesson"] = library.keep(lesson_named(given))
        super().__init__(source, **params)
        self._caps: Caps = current_caps()

    def build(self) -> pn.viewable.Viewable:
        make_story = partial(Story, self.guarded(self._act), sizing_mode="stretch_both", margin=0)
        self._list, self._story = make_story(), make_story(styles={"min-height": "0", "min-width": "0"})
        self._saver = Saver(margin=0, width=0, height=0)
        self._beside = components.column(styles={"overflow": "auto", "padding-top": "3px"})  # For a menu's label.
        styles = {"gap": f"{components.GAP}px", "min-height": "0", "min-width": "0"}
        self._both = pn.Row(self._story, self._beside, sizing_mode="stretch_both", margin=0, styles=styles)
        self._both.stylesheets = [_LAYOUT]
        self._stage = components.column(self._list, self._saver, styles={"gap": "0"})
        return self._stage

    def refresh(self, *events: Any) -> None:
        """Another problem in the store does not disturb a step that has its own."""
        if not events or self._shows_own_problem or any(event.name != "problem" for event in events):
            super().refresh()

    def missing(self) -> str | None:
        return super().missing() if self._shows_own_problem and self.store.loading else None

    @property
    def _shows_own_problem(self) -> bool:
        lesson = library.find(self.lesson)
        return lesson is not None and not lesson.steps[min(self.step, len(lesson.steps)) - 1].problem

    def compute(self) -> tuple[Lesson, int, Told] | str:
        """A failure leads back to the list, with a message."""
        if (lesson := library.find(self.lesson)) is None:
            return _GONE.format(self.lesson) if self.lesson else ""
        number = min(self.step, len(lesson.steps))
        try:
            told = tell(lesson, lesson.steps[number - 1], self.store.problem)
            self._caps.check_problem(told.problem)
        except InputError as error:
            return str(error)
        return lesson, number, told

    def draw(self, computed: tuple[Lesson, int, Told] | str) -> None:
        if self.view is not None:
            self.view.leave()
        if isinstance(computed, str):
            self._draw_list(computed)
            return
        lesson, number, told = computed
        # A new view for every step, so that it looks the same however the reader came to it.
        self.view = _view_of(lesson, lesson.steps[number - 1], Store(problem=told.problem, dark=self.store.dark))
        self._story.content = {
            "words": told.words,
            "key": self.lesson,
            "number": number,
            "titles": [step.title.text for step in lesson.steps],
            "before": self._neighbour(lesson, number - 1),
            "after": self._neighbour(lesson, number + 1),
            "isOffline": offline.needs_server(lesson) is None,
            "canExplore": is_served(),
            "takesKeys": is_served(),
        }
        shown = self.view.enter(wait=not is_served())
        controls = [run_bar(self.view.store)] if self.view.always_runs else []
        self._beside[:] = [*controls, banner(self.view.store), shown]
        if self._stage[0] is not self._both:
            self._stage[0] = self._both

    def enter(self, wait: bool = False) -> pn.viewable.Viewable:
        if self.view is not None:
            self.view.enter()
        return super().enter(wait)

    def leave(self) -> None:
        super().leave()
        if self.view is not None:
            self.view.leave()

    def _draw_list(self, trouble: str) -> None:
        if trouble:
            self.store.message = Message(trouble, "warning")
        cards = [
            {"key": key, "title": lesson.title, "summary": lesson.summary, "steps": len(lesson.steps)}
            for key, lesson in library.listed().items()
        ]
        self.view, self._list.content = None, {"lessons": cards, "mostBytes": MOST_BYTES}
        self._beside.clear()
        self._stage[0] = self._list

    def _neighbour(self, lesson: Lesson, number: int) -> dict[str, Any]:
        """Where a step of this number is: past either end, in the next lesson of the list, or else the list itself."""
        if 1 <= number <= len(lesson.steps):
            return {"lesson": self.lesson, "step": number}
        listed = library.listed()
        keys = ["", *listed, ""]
        key = keys[keys.index(self.lesson) + (1 if number else -1)] if self.lesson in listed else ""
        return {"lesson": key, "step": len(listed[key].steps) if key and not number else 1}

    def _act(self, message: dict[str, Any]) -> None:
        store, lesson = self.store, library.find(self.lesson)
        match message["action"]:
            case "go":
                store.message = None
                if (message["lesson"], message["step"]) == (self.lesson, self.step):
                    self.refresh()
                self.param.update(lesson=message["lesson"], step=message["step"])
            case "reset":
                self.refresh()
            case "upload":
                self._upload(str(message["name"])[:80], base64.b64decode(message["bytes"]))
            case "source":
                self._saver.save(f"{_EXAMPLE}.txt", library.course()[_EXAMPLE].source.encode())
            case "export":
                chosen = [lesson] if lesson else offline.that_work_offline(library.listed().values())
                write = partial(offline.lessons_html, chosen, store.problem)
                name = f"{self.lesson if lesson else 'lessons'}.html"
                in_background(write, lambda page: self._saver.save(name, page.encode()), store.fail)
            case "explore" if self.view is not None and (problem := self.view.problem) is not None:
                store.receive(problem)
                title = self.view.title
                shown = links.view_link(self.view, links.prefix_of(title))
                store.arrival = links.store_link(store) | shown | {"view": title}

    def _upload(self, name: str, content: bytes) -> None:
        def read() -> Lesson:
            check(lesson := read_lesson(name, content))
            return lesson

        def show(lesson: Lesson) -> None:
            check_views(lesson)
            self._act({"action": "go", "lesson": library.keep(lesson), "step": 1})

        in_background(read, show, self.store.fail, self.queue)


def lesson_named(given: str | os.PathLike[str]) -> Lesson:
    """By its file or key. Every step is tried."""
    check(lesson := library.named(given))
    check_views(lesson)
    return lesson


def check_views(lesson: Lesson) -> None:
    for step in lesson.steps:
        view = _view_of(lesson, step, Store())
        if isinstance(view, PlaygroundView) and (beside := step.controls.get("beside")) and beside.text:
            with at_line(lesson.file, beside):
                problem_from_text(beside.text)
        if isinstance(view, InspectorView) and view.changes and step.problem:
            with at_line(lesson.file, step.controls["changes"]):
                with_weights(staged(lesson.file, step.problem), view.changes)


def _view_of(lesson: Lesson, step: Step, store: Store) -> View:
    """A step's controls are set as a link's are."""
    kinds = {kind.title: kind for kind in all_views() if kind.title not in _NOT_IN_LESSONS}
    with at_line(lesson.file, step.view):
        if (kind := kinds.get(step.view.text.capitalize())) is None:
            raise InputError(f"A lesson cannot show {step.view.text!r}. Its views are {', '.join(kinds)}.")
    view = PlaygroundView(store, toolbar=False) if kind is PlaygroundView else kind(store)
    controls = dict(links.linked_parameters(view))
    for name, line in step.controls.items():
        with at_line(lesson.file, line):
            if name not in controls:
                raise InputError(f"{view.title} has no control {name!r}. It has: {', '.join(controls) or 'none'}.")
            if links.follow_view_link(view, "", {name: line.text}):
                raise InputError(f"{name} cannot be {line.text!r}. {_takes(view.param[name])}")
    return view


def _takes(control: param.Parameter) -> str:
    if isinstance(control, param.Selector):
        several = "a list, in brackets and quotes, from" if isinstance(control, param.ListSelector) else "one of"
        return f"It takes {several}: {', '.join(str(value) for value in control.objects if value is not None)}."
    if isinstance(control, param.Number):
        low, high = control.bounds or (None, None)
        limits = f" from {low:g}" if low is not None and low > -1e99 else ""
        limits += f" up to {high:g}" if high is not None and high < 1e99 else ""
        return f"It takes a {'whole ' * isinstance(control, param.Integer)}number{limits}."
    return "It takes true or false." if isinstance(control, param.Boolean) else control.doc or ""
