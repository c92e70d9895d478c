"""Problems from and to dimod's models, and from polynomials given term by term."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import dimod
import numpy as np

from spinscape.errors import InputError
from spinscape.interop.cqm import cqm_of, declaration_of
from spinscape.interop.declarations import problem_of
from spinscape.interop.numbers import as_number, as_numbers
from spinscape.labels import Labels
from spinscape.model import Couplings, Model, Terms
from spinscape.problem import Problem

DIMOD_MODELS = (
    dimod.BinaryQuadraticModel,
    dimod.BinaryPolynomial,
    dimod.QuadraticModel,
    dimod.ConstrainedQuadraticModel,
)


def from_dimod(model: Any) -> Problem:
    if isinstance(model, dimod.QuadraticModel):
        objective, model = model, dimod.ConstrainedQuadraticModel()
        model.set_objective(objective)
    if isinstance(model, dimod.ConstrainedQuadraticModel):
        return problem_of(declaration_of(model), list(model.constraints))
    if isinstance(model, dimod.BinaryPolynomial):
        return from_polynomial(model.items(), binary=model.vartype is dimod.BINARY)
    if not isinstance(model, dimod.BinaryQuadraticModel):
        raise InputError(
            "Expected a dimod BinaryQuadraticModel or BinaryPolynomial, a QuadraticModel or a "
            f"ConstrainedQuadraticModel, not a {type(model).__name__}."
        )
    labels = list(model.variables)
    linear, (first, second, weights), offset = model.to_numpy_vectors(labels)
    couplings = Couplings.from_pairs(len(labels), first, second, as_numbers(weights, "quadratic biases"))
    binary = model.vartype is dimod.BINARY
    return Problem(
        Model(as_numbers(linear, "biases"), couplings, offset=as_number(offset), binary=binary), Labels(labels)
    )


def from_polynomial(monomials: Iterable[tuple[Iterable[Hashable], Any]], *, binary: bool) -> Problem:
    """From (variables, weight) items of any degree. Equal terms are summed, with x x = x and s s = 1."""
    variables: dict[Hashable, None] = {}
    summed: dict[frozenset[Hashable], float] = {}
    for factors, weight in monomials:
        named = list(factors)
        variables.update(dict.fromkeys(named))
        term = frozenset(named)
        if not binary and len(term) < len(named):
            term = frozenset(label for label, count in Counter(named).items() if count % 2)
        summed[term] = summed.get(term, 0.0) + as_number(weight)
    # Sets of text iterate differently in each process, and a seed has to repeat in all of them.
    labels = _sorted(variables)
    index = {label: position for position, label in enumerate(labels)}
    offset = summed.pop(frozenset(), 0.0)
    rows = sorted((sorted(index[label] for label in term), weight) for term, weight in summed.items())
    low = np.array([(sites[0], sites[-1], weight) for sites, weight in rows if len(sites) <= 2]).reshape(-1, 3)
    quadratic = Model.from_entries(len(labels), *low.T, binary=binary)
    high = [(sites, weight) for sites, weight in rows if len(sites) > 2]
    terms = Terms.from_lists([sites for sites, _ in high], [weight for _, weight in high], binary)
    return Problem(Model(quadratic.linear, quadratic.couplings, terms, offset, binary), Labels(labels))


def to_dimod(problem: Problem) -> Any:
    if problem.is_constrained:
        return cqm_of(problem)
    model, labels = problem.unconstrained_model(), list(problem.labels)
    first, second, weights = model.couplings.pairs()
    if not len(model.terms):
        pairs = (first, second, weights.astype(np.float64))
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            model.linear.copy(), pairs, model.offset, problem.vartype, variable_order=labels
        )
    monomials: list[tuple[Any, float]] = [((site,), bias) for site, bias in enumerate(model.linear.tolist())]
    monomials += zip(zip(first, second, strict=True), weights.tolist(), strict=True)
    monomials += zip(np.split(model.terms.sites, model.terms.starts[1:-1]), model.terms.weights.tolist(), strict=True)
    if model.offset:
        monomials.append(((), model.offset))
    named = [([labels[site] for site in sites], weight) for sites, weight in monomials]
    return dimod.BinaryPolynomial(named, problem.vartype)


def _sorted(labels: Iterable[Any]) -> list[Hashable]:
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=lambda label: (type(label).__name__, repr(label)))
