"""What a link says of the store and of a view. The sidebar's controls read and write their own keys."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import param

from spinscape import InputError, Problem
from spinscape.formats.faults import library_errors
from spinscape.study.identity import fingerprint, same_problem
from spinscape_app.session.recipes import Row, recipe_of, rows_of, terms_of, typed_problem
from spinscape_app.session.store import Store
from spinscape_app.ui import forms

OF_A_STUDY = ("run", "sweep")
"""These keys mean nothing without their study."""
_MOST_TERMS = 80
_LONGEST_TYPED = 1200


def store_link(store: Store) -> dict[str, str]:
    problem, link = store.problem, {}
    if recipe := recipe_of(problem):
        link = {"family": recipe.family, "size": recipe.size, "seed": recipe.seed, **recipe.changed_options()}
    elif problem is not None:
        link = {"typed": typed} if (typed := _as_typed(problem)) else {"problem": fingerprint(problem)}
    link |= {key: item.number for key, item in (("run", store.selected), ("sweep", store.sweep)) if item}
    return {key: forms.as_text(value) for key, value in link.items()}


def follow_store_link(store: Store, link: Mapping[str, str]) -> bool:
    """Show the sweep, and the run or problem, that a link names. False if that leaves the problem to be generated."""
    store.sweep = next((sweep for sweep in store.sweeps if str(sweep.number) == link.get("sweep")), store.sweep)
    if run := next((run for run in store.runs if str(run.number) == link.get("run")), None):
        store.select(run)
        # The generator has the last word, as someone may have edited the address to name another instance.
        if "family" not in link or recipe_of(store.problem) is None:
            return True
    if "typed" in link:
        store.open(_from_typed(link["typed"]))
    elif "problem" in link:
        known = [held for held in (store.problem, *store.held) if isinstance(held, Problem)]
        found = next((problem for problem in known if fingerprint(problem) == link["problem"]), None)
        if found is None:
            raise InputError("It is not in this study. Ask for the problem's file, or the study's.")
        store.open(found)
    return "typed" in link or "problem" in link


def _as_typed(problem: Problem) -> str | None:
    """A small typed problem whole, so that its link opens on any server."""
    if problem.origin != {"typed": True} or problem.num_variables + problem.model.nonzeros > 3 * _MOST_TERMS:
        return None
    with suppress(TypeError, InputError):  # A label that JSON lacks.
        rows: list[Any] = [[*labels, weight] for labels, weight in terms_of(problem)]
        rows += [{"row": [row.name, list(row.left.items()), row.sense, row.rhs]} for row in rows_of(problem)]
        text = json.dumps([problem.name, problem.vartype, list(problem.labels), *rows], separators=(",", ":"))
        if len(text) <= _LONGEST_TYPED and same_problem(_from_typed(text), problem):
            return text
    return None


def _from_typed(text: str) -> Problem:
    if len(text) > _LONGEST_TYPED:
        raise InputError("It is too long.")
    with library_errors("link"):
        name, vartype, labels, *rows = json.loads(text)
        listed = [row["row"] for row in rows if isinstance(row, dict)]
        constraints = [Row(called, dict(left), sense, rhs) for called, left, sense, rhs in listed]
        rows = [row for row in rows if not isinstance(row, dict)]
        # The zeros put the variables in order.
        terms = [*(([label], 0.0) for label in labels), *((row[:-1], float(row[-1])) for row in rows)]
        return typed_problem(terms, vartype == "BINARY", constraints).renamed(str(name))


def prefix_of(title: str) -> str:
    """In a link, of a view's own parameters."""
    return f"{title.lower()}."


def view_link(view: param.Parameterized, prefix: str) -> dict[str, str]:
    """Those of a view's own parameters that are not at their defaults, if they are made of JSON's types."""
    link = {}
    for name, declared in linked_parameters(view):
        if (value := getattr(view, name)) != declared.default:
            with suppress(TypeError):
                text = json.dumps(value, separators=(",", ":"))
                link[prefix + name] = value if isinstance(value, str) and parsed(value) == value else text
    return link


def follow_view_link(view: param.Parameterized, prefix: str, link: Mapping[str, str]) -> list[str]:
    """Set what `view_link` gave. Returns the keys whose values the view does not take."""
    refused = []
    for name, declared in linked_parameters(view):
        if prefix + name in link:
            value = parsed(link[prefix + name])
            try:
                setattr(view, name, tuple(value) if isinstance(declared, param.Tuple) else value)
            except (ValueError, TypeError):
                refused.append(prefix + name)
    return refused


def linked_parameters(view: param.Parameterized) -> Iterator[tuple[str, param.Parameter]]:
    kinds = param.Selector | param.Number | param.Boolean | param.String | param.List | param.Tuple
    for name, declared in type(view).param.objects(instance=False).items():
        if isinstance(declared, kinds) and not (declared.constant or isinstance(declared, param.Event)):
            yield name, declared


def parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
