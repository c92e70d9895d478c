"""Lessons as one HTML file that works offline. It can hold only the steps that show the Playground."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from spinscape import InputError, Problem
from spinscape.formats.writing import replacing
from spinscape_app.lessons import library
from spinscape_app.lessons.reading import Lesson, Step, at_line
from spinscape_app.lessons.telling import tell
from spinscape_app.playground.controls import Settings
from spinscape_app.playground.page import PlaygroundStep, playground_html
from spinscape_app.playground.systems import describe, problem_from_text, source_of
from spinscape_app.session.links import parsed


def needs_server(lesson: Lesson) -> Step | None:
    """The first step that shows another view than the Playground."""
    return next((step for step in lesson.steps if step.view.text.lower() != "playground"), None)


def that_work_offline(lessons: Iterable[Lesson]) -> list[Lesson]:
    return [lesson for lesson in lessons if needs_server(lesson) is None]


def export_lessons(names: Iterable[str], path: str | os.PathLike[str], own: Any, title: str | None) -> None:
    """Each name is a key, a file, or "all". `own` is for the steps that name no problem."""
    lessons: list[Lesson] = []
    for name in names:
        lessons += that_work_offline(library.listed().values()) if name == "all" else [library.named(name)]
    source = source_of(own)
    page = lessons_html(lessons, source if isinstance(source, Problem) else source.problem, title)
    with replacing(path) as stream:
        stream.write(page.encode())


def lessons_html(lessons: Sequence[Lesson], own: Problem | None = None, title: str | None = None) -> str:
    steps = []
    for lesson in lessons:
        if other := needs_server(lesson):
            with at_line(lesson.file, other.view):
                raise InputError(f"The {other.view.text} view needs a server. Only the Playground works offline.")
        steps += [_offline(lesson, step, own) for step in lesson.steps]
    title = title or (lessons[0].title if len(lessons) == 1 else "Spinscape lessons")
    return playground_html(steps[0].problem, title=title, steps=steps)


def _offline(lesson: Lesson, step: Step, own: Problem | None) -> PlaygroundStep:
    settings, beside = {}, None
    for name, line in step.controls.items():
        with at_line(lesson.file, line):
            if name == "beside":
                # Never as text, which the page would take for the name of a file if there were one.
                beside = problem_from_text(line.text) if line.text else None
            else:
                settings[name] = parsed(line.text)
                Settings.configure(**settings)
    problem, words = tell(lesson, step, own)
    with at_line(lesson.file, step.title):
        describe(problem)
    return PlaygroundStep(**words, settings=settings, problem=problem, beside=beside)
