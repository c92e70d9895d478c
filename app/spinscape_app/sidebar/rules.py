"""A linear constraint as a line of text, such as `2 a + b - c <= 4`, and back."""

import json
import re
from collections.abc import Container, Mapping

from spinscape import InputError
from spinscape_app.ui import forms

_SENSES = {"<=": "<=", "=<": "<=", "≤": "<=", ">=": ">=", "=>": ">=", "≥": ">=", "=": "==", "==": "=="}
_PLAIN = r"[^\W\d]\w*|[0-9]+"
# A name that is not plain stands in double quotes. A weight's last digits are never taken for a name.
_TERM = re.compile(
    rf"""\s*(?P<sign>[+−-]?)\s*
    (?:(?P<weight>(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?))\s*[*×]?\s*)?
    (?P<name>{_PLAIN}|"(?:[^"\\]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{{4}})*")\s*""",
    re.VERBOSE,
)
_RULE = re.compile(rf"(.*[^<>=])({'|'.join(_SENSES)})([^<>=≤≥]+)", re.DOTALL)
_FORM = "Write a sum of weighted variables, then <=, >= or =, then a number, as in 2 a + b <= 3."


def rule_text(left: Mapping[str, float], sense: str, rhs: float) -> str:
    terms = []
    for name, weight in left.items():
        is_plain = re.fullmatch(_PLAIN, name)
        factor = "" if abs(weight) == 1 else _number(abs(weight)) + ("*" if name.isdecimal() else " ")
        terms += ["-" if weight < 0 else "+", factor + (name if is_plain else json.dumps(name, ensure_ascii=False))]
    return " ".join([*terms, sense.replace("==", "="), _number(rhs)]).removeprefix("+ ")


def read_rule(text: str, what: str, known: Container[str]) -> tuple[dict[str, float], str, float]:
    """The weights by name, the sense and the right side. A number alone is a name only if it is a `known` one."""
    if not (parts := _RULE.fullmatch(text)):
        raise InputError(f"{what} cannot be read. {_FORM}")
    terms, sense, right = parts.groups()
    left: dict[str, float] = {}
    at = 0
    while at < len(terms):
        term = _TERM.match(terms, at)
        if term is None or (at and not term["sign"]):
            raise InputError(f"{what} cannot be read from {terms[at:].strip()!r} on. {_FORM}")
        name, at = term["name"], term.end()
        if name.isdecimal() and name not in known:
            raise InputError(f"{what} has the number {name} on the left, where only variables may stand.")
        name = json.loads(name, strict=False) if name.startswith('"') else name
        left[name] = left.get(name, 0.0) + float(term["weight"] or 1) * (1 if term["sign"] in ("", "+") else -1)
    rhs = forms.as_number(f"The right side of {what[0].lower()}{what[1:]}", right.strip().replace("−", "-"))
    if rhs is None:
        raise InputError(f"{what} has no right side. {_FORM}")
    return left, _SENSES[sense], rhs


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
