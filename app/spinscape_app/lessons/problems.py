"""The problem that a step describes: a family in words, or a sum of terms, perhaps with constraints and a penalty."""

import math
import re

from spinscape import InputError, Problem
from spinscape_app.lessons.reading import Line, at_line
from spinscape_app.playground.systems import problem_from_text
from spinscape_app.session.recipes import typed_problem

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TERM = re.compile(rf"\s*([-+]?)\s*({_NUMBER})?((?:[\s*]*[^\W\d]\w*)*)\s*")
_MOST_PENALISED = 500


def staged(file: str, described: tuple[tuple[str, Line], ...]) -> Problem:
    """Constraints are always shown as penalties, since only then is there a landscape."""
    (kind, first), *amendments = described
    with at_line(file, first):
        problem = (
            problem_from_text(first.text) if kind == "problem" else typed_problem(_terms(first.text), kind == "bits")
        )
    strength, name, last = None, None, first
    for key, last in amendments:
        with at_line(file, last):
            if key == "name":
                name = last.text
            elif key == "constraint":
                problem = _constrained(problem, last.text)
            elif not problem.is_constrained:
                raise InputError("A penalty needs a constraint before it.")
            else:
                strength = None if last.text == "auto" else _number(last.text)
    with at_line(file, last):
        if problem.is_constrained and problem.num_variables > _MOST_PENALISED:
            raise InputError(f"In a lesson, a problem with constraints may have {_MOST_PENALISED} variables.")
        shown = problem.to_penalty(strength) if problem.is_constrained else problem
    return shown.renamed(name) if name else shown


def _terms(text: str) -> list[tuple[tuple[str, ...], float]]:
    """From a sum such as "a b - 2 b c + 0.5 a"."""
    text, position = text.replace("−", "-"), 0
    terms: list[tuple[tuple[str, ...], float]] = []
    while position < len(text) or not terms:
        term = _TERM.match(text, position)
        if term is None or not (term[2] or term[3]) or (terms and not term[1]):
            raise InputError(f'Expected a term, as in "a b - 2 b c + 0.5 a", at {text[position : position + 20]!r}.')
        terms.append((tuple(re.findall(r"\w+", term[3])), _number(term[1] + (term[2] or "1"))))
        position = term.end()
    return terms


def _constrained(problem: Problem, text: str) -> Problem:
    sides = re.split(r"(<=|>=|==|=)", text)
    if len(sides) != 3:
        raise InputError('A constraint is a sum, one of <=, >= and ==, and a number, as in "a + 2 b <= 2".')
    left: dict[object, float] = {}
    bound = _number(sides[2])
    for names, weight in _terms(sides[0].strip()):
        if names:
            key = names[0] if len(names) == 1 else names
            left[key] = left.get(key, 0) + weight
        else:
            bound -= weight
    return problem.subject_to(left, "==" if sides[1] == "=" else sides[1], bound)


def _number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text.strip()!r} is not a finite number.")
    return value
