"""How to get a problem or a run again: as a recipe, and as a Python script. The user's text goes through `repr`."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spinscape import FAMILIES, FORMATS, METHODS, Problem, Result
from spinscape.bench.grid import HARDNESS_OPTIONS
from spinscape.driver import SolveOptions
from spinscape.interop import from_polynomial
from spinscape.reduction.penalty_problems import PenaltyProblem
from spinscape_app.session.peers import PEERS

PROOF_OF = "proof_of"
"""Among a proof's `details`, the settings of the run that it went on from."""


class Recipe(NamedTuple):
    """The arguments of `generate`."""

    family: str
    size: Any
    seed: Any
    options: Mapping[str, Any]

    def changed_options(self) -> dict[str, Any]:
        return _changed(self.options, FAMILIES[self.family].declared())


class Row(NamedTuple):
    """A hard linear constraint."""

    name: Hashable
    left: dict[Any, float]
    sense: str
    rhs: float


def recipe_of(problem: Problem | None) -> Recipe | None:
    """The recipe of a problem that is just as `generate` made it."""
    origin = {} if problem is None else problem.origin
    if origin.keys() - {"application"} != set(Recipe._fields) or origin["family"] not in FAMILIES:
        return None
    return Recipe(*(origin[name] for name in Recipe._fields))


def title_of(problem: Problem) -> str:
    """Its name, with what tells it from others of its family and size."""
    origin = problem.origin
    if origin.get("family") not in FAMILIES or not isinstance(origin.get("options"), Mapping):
        return problem.name
    options = _changed(origin["options"], FAMILIES[origin["family"]].declared())
    if (hardness := HARDNESS_OPTIONS.get(origin["family"], "")) in origin["options"]:
        options = {hardness: origin["options"][hardness]} | options
    seed = [] if origin.get("seed") is None else [f"seed {origin['seed']}"]
    return ", ".join([problem.name, *(f"{name}={value}" for name, value in options.items()), *seed])


def typed_problem(terms: Iterable[tuple[Iterable[Any], float]], binary: bool, rows: Sequence[Row] = ()) -> Problem:
    named = [([label], 0.0) for row in rows for label in row.left]
    problem = from_polynomial([*terms, *named], binary=binary)
    if rows:
        names, left, senses, sides = map(list, zip(*rows, strict=True))
        problem = problem.subject_to(left, senses, sides, names=names)
    return replace(problem, name="Typed problem", origin={"typed": True})


def script_of(result: Result) -> str:
    """A script that repeats a run."""
    problem_imports, problem_lines = _problem_source(result.problem)
    solver_imports, solver_lines = _solver_source(result)
    imports = sorted([*problem_imports, *solver_imports], key=lambda line: line.startswith("from"))
    return "\n".join([*imports, "import spinscape as ss", "", *problem_lines, *solver_lines, ""])


def _problem_source(problem: Problem) -> tuple[list[str], list[str]]:
    origin = problem.origin
    if recipe := recipe_of(problem):
        arguments = _keywords({"seed": recipe.seed, **recipe.changed_options()})
        return [], [f"problem = ss.generate({recipe.family!r}, {recipe.size!r}, {arguments})"]
    if isinstance(problem, PenaltyProblem) and "penalty" in origin and "reduction" not in origin:
        imports, lines = _problem_source(problem.source)
        return imports, [*lines, f"problem = problem.to_penalty({origin['penalty']['strength'] or ''})"]
    if "reduction" not in origin and "file" in origin:
        reading = {"format": origin.get("format"), "vartype": problem.vartype, "sense": problem.sense}
        if problem.is_constrained:  # Its file states each variable's type.
            del reading["vartype"]
        index = {"index": origin["index"]} if "index" in origin and origin.get("format") != "spinscape" else {}
        kind, given = FORMATS.get(str(origin.get("format"))), origin.get("read_with")
        options = _changed(given, kind.declared()) if kind and isinstance(given, Mapping) else {}
        return [], [f"problem = ss.load({origin['file']!r}, {_keywords(reading | options | index)})"]
    if origin == {"typed": True}:
        terms = [f"    {tuple(term)!r}: {float(weight)!r}," for term, weight in terms_of(problem)]
        closing = f"problem = ss.Problem.from_dimod(dimod.BinaryPolynomial(terms, {problem.vartype!r}))"
        rows = [
            f"problem = problem.subject_to({row.left!r}, {row.sense!r}, {row.rhs!r}, names={[row.name]!r})"
            for row in rows_of(problem)
        ]
        return ["import dimod"], ["terms = {", *terms, "}", closing, *rows]
    return [], ["# Download the problem as a Spinscape file, under this name.", "problem = ss.load('problem.h5')"]


def _solver_source(result: Result) -> tuple[list[str], list[str]]:
    if peer := PEERS.get(result.method):
        imports, call = peer.source()
        settings = {name: value for name, value in result.settings.items() if name in peer.declared()}
        sampling = call.format(_keywords(settings))
        if result.problem.is_constrained:
            lines = ["penalised = problem.to_penalty()", "bqm = penalised.to_quadratic().to_dimod()", sampling]
            decoding = ["best = penalised.decode(sampleset)", "print(problem.energy(best), problem.violations(best))"]
            return imports, [*lines, *decoding]
        return imports, [
            "bqm = problem.to_quadratic().to_dimod()",
            sampling,
            "print(problem.energies(sampleset).min())",
        ]
    printing = "print(result.energy)"
    if result.problem.is_constrained:
        printing = "print(result.value if result.feasible else result.violations)"
    if result.method not in METHODS:
        lines = ["# Another sampler made this run. Pass it as the method.", "result = ss.solve(problem)"]
        return [], [*lines, printing]
    first, limit = result.details.get(PROOF_OF), result.settings.get("time_limit")
    if isinstance(first, Mapping) and str(first.get("method")) in METHODS:
        lines = [_solve_line(first["method"], first), f"result = ss.prove(result, time_limit={limit!r})"]
        lines.append("print(result.certified, result.lower_bound)")
    else:
        lines = [_solve_line(result.method, result.settings)]
    if limit is not None or result.stop_reason == "stopped":
        lines.insert(0, "# This run had a time limit or was stopped, so a repeat may end in another state.")
    return [], [*lines, printing]


def _solve_line(method: str, settings: Mapping[str, Any]) -> str:
    changed = _changed(settings, SolveOptions.declared() | METHODS[method].declared())
    return f"result = ss.solve(problem, {_keywords({'method': method, **changed})})"


def terms_of(problem: Problem) -> list[tuple[tuple[Any, ...], float]]:
    """A small problem as (labels, weight) items. A zero field is listed only to name a variable that is in no term."""
    model, labels = problem.polynomial, list(problem.labels)
    first, second, weights = model.couplings.pairs()
    groups: list[tuple[Any, Any]] = [(pair, weight) for *pair, weight in zip(first, second, weights, strict=True)]
    starts = model.terms.starts
    groups += [(model.terms.sites[starts[t] : starts[t + 1]], weight) for t, weight in enumerate(model.terms.weights)]
    used = {site for sites, _ in groups for site in sites}
    groups += [([site], bias) for site, bias in enumerate(model.linear) if bias or site not in used]
    groups += [([], model.offset)] if model.offset else []
    return [(tuple(labels[site] for site in sites), float(weight)) for sites, weight in groups]


def is_typable(problem: Problem) -> bool:
    """Whether `terms_of` and `rows_of` say all of it: free bits or free spins, and hard linear constraints."""
    if not problem.is_constrained:
        return True
    model = problem.constrained_model
    is_free = problem.vartype != "INTEGER" and (model.lower < model.upper).all()
    is_plain = not len(model.rows.products) and np.isinf(model.rows.weights).all()
    return bool(is_free and is_plain and np.diff(model.rows.matrix.indptr).all())


def rows_of(problem: Problem) -> list[Row]:
    """The constraints of a small problem that `is_typable`. One with two limits becomes two."""
    if not problem.is_constrained:
        return []
    rows, labels, listed = problem.constrained_model.rows, list(problem.labels), []
    for at, name in enumerate(problem.constraint_names):
        entries = rows.matrix[[at]]
        left = {labels[site]: weight for site, weight in zip(entries.indices, entries.data.tolist(), strict=True)}
        lower, upper = float(rows.lower[at]), float(rows.upper[at])
        limits = [("==", upper)] if lower == upper else [(">=", lower), ("<=", upper)]
        limits = [(sense, side) for sense, side in limits if math.isfinite(side)]
        names = [name] if len(limits) == 1 else [f"{name} (least)", f"{name} (most)"]
        listed += [Row(own, left, *limit) for own, limit in zip(names, limits, strict=False)]
    return listed


def _changed(values: Mapping[str, Any], declared: Mapping[str, Any]) -> dict[str, Any]:
    """Only declared names, since a saved run from elsewhere may hold any."""
    return {name: values[name] for name in declared if name in values and values[name] != declared[name].default}


def _keywords(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())
