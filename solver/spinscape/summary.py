"""Problems and results as short lists of facts, for notebooks and the command line."""

from html import escape

from spinscape.problem import Problem
from spinscape.result import Result

Facts = list[tuple[str, str]]


def problem_facts(problem: Problem) -> Facts:
    facts = [
        ("Variables", f"{problem.num_variables:,} {problem.vartype.lower()}"),
        ("Couplings", f"{problem.num_couplings:,}"),
    ]
    if problem.num_higher_order_terms:
        facts.append(("Higher-order terms", f"{problem.num_higher_order_terms:,}, up to degree {problem.degree}"))
    facts.append(("Goal", f"{problem.sense}imise the {problem.objective.name}"))
    if problem.ground_energy is not None:
        facts.append(("Ground energy", f"{problem.ground_energy:.12g}"))
    return facts + [("Note", note) for note in problem.notes]


def result_facts(result: Result) -> Facts:
    facts = [("Energy", f"{result.energy:.12g}")]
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
