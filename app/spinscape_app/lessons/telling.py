"""A step as a reader gets it: with its problem made and its figures filled in."""

import re
from typing import Any, NamedTuple

from spinscape import InputError, Problem
from spinscape_app.lessons.facts import Facts, fact_named
from spinscape_app.lessons.problems import staged
from spinscape_app.lessons.reading import Lesson, Line, Step, at_line

_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")


class Told(NamedTuple):
    problem: Problem
    words: dict[str, Any]
    """Keywords of a `PlaygroundStep`. All of it is plain text, in which a blank line starts a paragraph."""


def tell(lesson: Lesson, step: Step, own: Problem | None = None) -> Told:
    """`own` is for a step that names no problem."""
    if step.problem:
        facts = Facts(staged(lesson.file, step.problem))
    elif own is not None:
        facts = Facts(own)
    else:
        with at_line(lesson.file, step.title):
            raise InputError('This step names no problem, and none is on show. Add one, as in "problem: lattice 4".')

    def filled(*lines: Line) -> str:
        texts = []
        for line in lines:
            with at_line(lesson.file, line):
                texts.append(_BRACES.sub(lambda at: at[0][0] if at[1] is None else facts.text(at[1]), line.text))
        paragraphs = re.split(r"\n{2,}", "\n".join(texts).strip())
        return "\n\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs)

    words = {name: filled(*getattr(step, name)) for name in ("text", "question", "explanation")}
    more = {"title": filled(step.title), "choices": [filled(line) for line in step.choices], "answer": step.answer}
    return Told(facts.problem, words | more | {"lesson": lesson.title})


def check(lesson: Lesson) -> None:
    """Make every problem and figure once, so that a mistake shows before the class does."""
    for step in lesson.steps:
        if step.problem:
            tell(lesson, step)
            continue
        # The reader's problem is not known yet, but a figure's name can be checked without it.
        for line in (step.title, *step.text, *step.question, *step.choices, *step.explanation):
            with at_line(lesson.file, line):
                for name in filter(None, _BRACES.findall(line.text)):
                    fact_named(name)
