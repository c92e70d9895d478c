"""Problems and results as short lists of facts, for notebooks and the command line."""

from collections import Counter
from collections.abc import Hashable, Mapping
from html import escape
from itertools import islice

from spinscape.errors import InputError
from spinscape.problem import Problem
from spinscape.result import Result

Facts = list[tuple[str, str]]
_NAMED = 5


def problem_facts(problem: Problem) -> Facts:
    kinds = (
        Counter(problem.kinds.tolist()) if problem.vartype == "INTEGER" else {problem.vartype: problem.num_variables}
    )
    facts = [
        ("Variables", ", ".join(f"{count:,} {kind.lower()}" for kind, count in kinds.items())),
        ("Couplings", f"{problem.num_couplings:,}"),
    ]
    if problem.num_higher_order_terms:
        facts.append(("Higher-order terms", f"{problem.num_higher_order_terms:,}, up to degree {problem.degree}"))
    if constraints := problem.constraints:
        soft = f", {constraints.soft.sum():,} of them soft" if constraints.soft.any() else ""
        facts.append(("Constraints", f"{len(constraints):,}{soft}"))
    facts.append(("Goal", f"{problem.sense}imise the {problem.objective.name}"))
    if problem.ground_energy is not None:
        facts.append(("Ground energy", f"{problem.ground_energy:.12g}"))
    return facts + [("Note", note) for note in problem.notes]


def result_facts(result: Result) -> Facts:
    facts = [*_feasibility(result), ("Energy", f"{result.energy:.12g}")]
    if (name := result.problem.objective.name) != "energy":
        facts.append((name.capitalize(), f"{result.value:.12g}"))
    if result.gap is not None:
        facts.append(("Gap", result.gap.describe()))
    if result.lower_bound is not None:
        facts.append(("Lower bound", f"{result.lower_bound:.12g}"))
    facts.append(("Certified", f"yes, to within {result.tolerance:.2g}" if result.certified else "no"))
    facts.append(("Method", f"{result.method} on {result.backend}"))
    facts.append(("Time", f"{result.seconds:.3g} s ({result.stop_reason.replace('_', ' ')})"))
    return facts + [("Note", sentence) for sentence in result.explanation]


def _feasibility(result: Result) -> Facts:
    try:
        if result.feasible:
            return [("Feasible", "yes")] if result.problem.constraints else []
    except InputError as error:  # The application is of a later version.
        return [("Feasible", f"not known. {error}")]
    verdict = "no, and it is proved that no state is" if result.proved_infeasible else "no"
    return [("Feasible", f"{verdict}: this one breaks {broken_text(result.violations)}")]


def broken_text(violations: Mapping[Hashable, float]) -> str:
    """The first few broken constraints, in words."""
    named = ", ".join(f"{name!r} by {missed:.6g}" for name, missed in islice(violations.items(), _NAMED))
    return named + (f" and {len(violations) - _NAMED:,} more" if len(violations) > _NAMED else "")


def infeasibility_text(result: Result) -> str:
    """What there is to say of a result whose best state breaks a constraint."""
    verdict = "No feasible state was found, which does not mean that none exists: more time may find one."
    if result.proved_infeasible:
        verdict = "It is proved that no state keeps every constraint."
    return f"{verdict} The state that comes nearest breaks {broken_text(result.violations)}."


def problem_html(problem: Problem) -> str:
    return _table(f"Problem: {problem.name}", problem_facts(problem))


def result_html(result: Result) -> str:
    return _table(f"Result: {result.problem.name}", result_facts(result))


def _table(title: str, facts: Facts) -> str:
    left = 'style="text-align:left"'
    rows = "".join(f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in facts)
    # Without these classes, JupyterLab would typeset a name that has dollar signs as mathematics.
    classes = 'class="tex2jax_ignore mathjax_ignore"'
    return f"<table {classes}><caption {left}><b>{escape(title)}</b></caption>{rows}</table>"
