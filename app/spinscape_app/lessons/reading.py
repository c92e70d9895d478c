"""The lesson format, as docs/course.md describes it. Everything keeps its line, for the message on a mistake."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from spinscape import InputError

FORMAT = 1
MOST_BYTES = 100_000
_MOST_STEPS = 50
OBJECTIVES = ("problem", "spins", "bits")
"""Each of these keys begins a new problem."""
_AMENDMENTS = ("name", "constraint", "penalty")
_SETTING = re.compile(r"([a-z][a-z0-9_]*)\s*:\s*(.*)")
_CHOICE = re.compile(r"[-*]\s*\[([ xX]?)\]\s*(.*)")
_SECTION = re.compile(r"(Predict|Explain):\s*(.*)")


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Step:
    """`problem` and `view` carry over from the step before. The view's `controls` do not."""

    title: Line
    view: Line
    problem: tuple[tuple[str, Line], ...]
    """The keys that describe it, in their order. Without any, the step shows the reader's own."""
    controls: dict[str, Line] = field(default_factory=dict)
    text: list[Line] = field(default_factory=list)
    question: list[Line] = field(default_factory=list)
    choices: list[Line] = field(default_factory=list)
    answer: int | None = None
    explanation: list[Line] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Lesson:
    file: str
    source: str
    title: str
    summary: str
    steps: list[Step]


class _Mistake(InputError):
    """One whose message already has its line."""


@contextmanager
def at_line(file: str, line: Line) -> Iterator[None]:
    """Say where an InputError came from."""
    try:
        yield
    except _Mistake:
        raise
    except InputError as error:
        raise _Mistake(f"{file}, line {line.number}: {error}") from None


def read_lesson(file: str, content: bytes) -> Lesson:
    """Only the form is checked here: `telling.check` tries the problems and figures."""
    if len(content) > MOST_BYTES:
        raise InputError(f"{file} is too long for a lesson, which may have {MOST_BYTES:,} bytes.")
    try:
        source = content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        with at_line(file, Line(content.count(b"\n", 0, error.start) + 1, "")):
            raise InputError("This is not UTF-8. Save the lesson as plain text in that encoding.") from None
    blocks: list[list[Line]] = [[]]
    for number, text in enumerate(re.split(r"\r\n?|\n", source), 1):
        blocks += [[]] * text.lstrip().startswith("##")
        blocks[-1].append(Line(number, text.strip()))
    title, *summary = [line for line in blocks[0] if line.text] or [Line(1, "")]
    with at_line(file, title):
        if not re.match(r"#\s*\S", title.text):
            raise InputError('A lesson begins with its title, as in "# Frustration".')
        if len(blocks) == 1:
            raise InputError('The lesson has no steps. Each begins with a heading, as in "## Three spins".')
    if summary and (stated := re.fullmatch(r"format:\s*(.*)", summary[0].text)):
        with at_line(file, summary.pop(0)):
            if stated[1] != str(FORMAT):
                raise InputError(f"This lesson is in format {stated[1]}, and this Spinscape reads format {FORMAT}.")
    steps: list[Step] = []
    for heading, *body in blocks[1:]:
        with at_line(file, heading):
            if len(steps) == _MOST_STEPS:
                raise InputError(f"A lesson may have {_MOST_STEPS} steps.")
            steps.append(_step(file, heading, body, steps[-1] if steps else None))
    return Lesson(file, source, title.text.lstrip("# "), " ".join(line.text for line in summary), steps)


def _step(file: str, heading: Line, body: list[Line], before: Step | None) -> Step:
    title = Line(heading.number, heading.text.lstrip("# "))
    if not title.text:
        raise InputError("This step has no title.")
    step = Step(title, before.view if before else Line(heading.number, "Playground"), before.problem if before else ())
    while body and not body[0].text:
        body.pop(0)
    if body and _SETTING.fullmatch(body[0].text):
        _take_settings(file, step, body)
    section = step.text
    for line in body:
        with at_line(file, line):
            if opened := _SECTION.fullmatch(line.text):
                section = step.question if opened[1] == "Predict" else step.explanation
                if section:
                    raise InputError(f'A step has one "{opened[1]}:". Begin another step for the next.')
                section.append(Line(line.number, opened[2]))
            elif choice := _CHOICE.fullmatch(line.text):
                if section is not step.question:
                    raise InputError('A choice must follow a question that begins with "Predict:".')
                _add_choice(step, Line(line.number, choice[2]), is_right=bool(choice[1].strip()))
            elif section is step.question and step.choices and line.text:
                raise InputError('After the choices, each on one line, comes "Explain:" or the next step.')
            else:
                section.append(line)
    return step


def _take_settings(file: str, step: Step, body: list[Line]) -> None:
    """From the lines up to the first blank one."""
    given: set[str] = set()
    while body and body[0].text:
        with at_line(file, line := body.pop(0)):
            if not (setting := _SETTING.fullmatch(line.text)):
                raise InputError(
                    'This is not a setting, such as "view: Landscape". Leave a blank line before the text.'
                )
            key, value = setting[1], Line(line.number, setting[2])
            if key in given - {"constraint"}:
                raise InputError(f"{key} is set twice in this step.")
            if key in OBJECTIVES:
                if given & {*OBJECTIVES, *_AMENDMENTS}:
                    raise InputError("A step has one problem, which comes before its name, constraints and penalty.")
                step.problem = ((key, value),)
            elif key in _AMENDMENTS:
                if not step.problem:
                    raise InputError(f"Give a problem before its {key}.")
                step.problem += ((key, value),)
            elif key == "view":
                step.view = value
            else:
                step.controls[key] = value
            given.add(key)


def _add_choice(step: Step, choice: Line, is_right: bool) -> None:
    if not choice.text:
        raise InputError("This choice has no text.")
    if is_right:
        if step.answer is not None:
            raise InputError("Only one choice can be marked as right.")
        step.answer = len(step.choices)
    step.choices.append(choice)
