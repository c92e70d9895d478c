"""Problems and samples from and to other people's types: dimod models, lists, arrays and dictionaries."""

import os
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import dimod
import numpy as np
import scipy.sparse

from spinscape.errors import InputError
from spinscape.labels import Labels
from spinscape.model import Couplings, Model, Terms
from spinscape.problem import Problem


def as_problem(source: Any, couplings: Any = None) -> Problem:
    """Whatever `solve` accepts, as a Problem."""
    if couplings is not None:
        return from_ising(source, couplings)
    if isinstance(source, Problem):
        return source
    if isinstance(source, str | os.PathLike):
        from spinscape.formats import load

        return load(source)
    if isinstance(source, dimod.BinaryQuadraticModel | dimod.BinaryPolynomial):
        return from_dimod(source)
    raise InputError(
        f"Cannot solve a {type(source).__name__} alone. Give a Problem, a dimod model or a path; biases with "
        "couplings, as solve(biases, couplings); or Problem.from_qubo(matrix)."
    )


def from_dimod(model: Any) -> Problem:
    if isinstance(model, dimod.BinaryPolynomial):
        return from_polynomial(model.items(), binary=model.vartype is dimod.BINARY)
    if not isinstance(model, dimod.BinaryQuadraticModel):
        raise InputError(f"Expected a dimod BinaryQuadraticModel or BinaryPolynomial, not a {type(model).__name__}.")
    labels = list(model.variables)
    linear, (first, second, weights), offset = model.to_numpy_vectors(labels)
    couplings = Couplings.from_pairs(len(labels), first, second, _numbers(weights, "quadratic biases"))
    binary = model.vartype is dimod.BINARY
    return Problem(Model(_numbers(linear, "biases"), couplings, offset=_number(offset), binary=binary), Labels(labels))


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
        summed[term] = summed.get(term, 0.0) + _number(weight)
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


def from_ising(biases: Any, couplings: Any = None, offset: float = 0.0) -> Problem:
    if _is_dictionary(couplings) or couplings is None:
        fields = biases if _is_dictionary(biases) else dict(enumerate(_vector(biases)))
        monomials: list[tuple[Any, Any]] = [((label,), bias) for label, bias in fields.items()]
        # As in files, an entry (i, i) is a field.
        monomials += [(tuple(dict.fromkeys(key)), weight) for key, weight in _keyed_by_tuples(couplings or {})]
        return from_polynomial([*monomials, ((), offset)], binary=False)
    matrix = _square_matrix(couplings)
    size = matrix.shape[0]
    upper, lower = scipy.sparse.triu(matrix, 1), scipy.sparse.tril(matrix, -1).T
    pairs = (upper if upper.count_nonzero() else lower).tocoo()
    if upper.count_nonzero() and lower.count_nonzero():
        if abs(upper - lower).max() > 1e-9 * abs(upper).max():
            raise InputError("The couplings matrix is neither symmetric nor triangular. For x'Qx, use from_qubo.")
        pairs = (upper + (lower - upper) / 2).tocoo()
    linear = _fields(biases, size) + matrix.diagonal()
    return Problem(Model(linear, Couplings.from_pairs(size, pairs.row, pairs.col, pairs.data), offset=_number(offset)))


def from_qubo(matrix: Any, offset: float = 0.0) -> Problem:
    if _is_dictionary(matrix):
        return from_polynomial([*_keyed_by_tuples(matrix), ((), offset)], binary=True)
    entries = _square_matrix(matrix).tocoo()
    size = entries.shape[0]
    return Problem(
        Model.from_entries(size, entries.row, entries.col, entries.data, binary=True, offset=_number(offset))
    )


def to_dimod(problem: Problem) -> dimod.BinaryQuadraticModel | dimod.BinaryPolynomial:
    model, labels = problem.model, list(problem.labels)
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


def as_rows(problem: Problem, samples: Any) -> np.ndarray:
    """One or more samples as a (count, size) int8 array in the problem's variable order and type."""
    if isinstance(samples, Mapping):
        samples = [samples]
    if isinstance(samples, dimod.SampleSet):
        samples = (samples.change_vartype(problem.vartype, inplace=False).record.sample, samples.variables)
    if isinstance(samples, tuple) and len(samples) == 2 and np.ndim(samples[0]) == 2:
        columns = _in_variable_order(problem, {label: column for column, label in enumerate(samples[1])})
        samples = np.asarray(samples[0])[:, columns]
    elif isinstance(samples, Iterable) and not isinstance(samples, np.ndarray):
        samples = [_in_variable_order(problem, row) if isinstance(row, Mapping) else row for row in samples]
    try:
        rows = np.atleast_2d(np.asarray(samples))
    except ValueError:
        raise InputError("The samples differ in length.") from None
    if rows.ndim != 2 or rows.shape[1] != problem.num_variables:
        raise InputError(f"A sample needs {problem.num_variables} values, but the samples have shape {rows.shape}.")
    down = 0 if problem.model.binary else -1
    wrong = (rows != 1) & (rows != down)
    if wrong.any():
        raise InputError(f"{problem.vartype} samples hold {down} and 1, not {rows[wrong][:1].tolist()[0]!r}.")
    return rows.astype(np.int8)


def _in_variable_order(problem: Problem, by_label: Mapping[Hashable, Any]) -> list[Any]:
    try:
        return [by_label[label] for label in problem.labels]
    except KeyError as missing:
        raise InputError(f"The sample has no value for variable {missing}.") from None


def _is_dictionary(values: Any) -> bool:
    """SciPy's DOK matrices are dictionaries too, but have a shape and a matrix's conventions."""
    return isinstance(values, Mapping) and not scipy.sparse.issparse(values)


def _sorted(labels: Iterable[Any]) -> list[Hashable]:
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=lambda label: (type(label).__name__, repr(label)))


def _keyed_by_tuples(weights: Mapping[Any, Any]) -> Iterable[tuple[tuple[Hashable, ...], Any]]:
    for key, weight in weights.items():
        if not isinstance(key, tuple | frozenset):
            raise InputError(f"A coupling's key must be a tuple of variables, not {key!r}.")
        yield tuple(key), weight


def _number(value: Any) -> float:
    try:
        if isinstance(value, str | bytes | np.complexfloating):
            raise TypeError
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"A coefficient must be a real number within float64's range, not {value!r}.") from None


def _numbers(values: Any, what: str) -> np.ndarray:
    """A float64 copy, so that the caller's later changes cannot reach the problem."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of the {what} differ in length.") from None
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    return np.array([_number(value) for value in array.ravel().tolist()], dtype=np.float64).reshape(array.shape)


def _vector(biases: Any) -> np.ndarray:
    if scipy.sparse.issparse(biases):
        biases = biases.toarray()
    vector = _numbers([] if biases is None else biases, "biases")
    if vector.ndim == 0 or sum(length > 1 for length in vector.shape) > 1:
        raise InputError(f"The biases must be one number a variable, not an array of shape {vector.shape}.")
    return vector.ravel()


def _fields(biases: Any, size: int) -> np.ndarray:
    """The biases that go with a couplings matrix of this size."""
    if _is_dictionary(biases):
        if stray := [label for label in biases if label not in range(size)]:
            raise InputError(f"The bias for {stray[0]!r} matches no row of the {size} x {size} couplings matrix.")
        biases = [biases.get(site, 0.0) for site in range(size)]
    vector = _vector(biases)
    if len(vector) not in (0, size):
        raise InputError(f"There are {len(vector)} biases for a {size} x {size} couplings matrix.")
    return vector if len(vector) else np.zeros(size)


def _square_matrix(matrix: Any) -> scipy.sparse.csr_array:
    if not scipy.sparse.issparse(matrix):
        matrix = _numbers(matrix, "matrix")
        matrix = matrix if matrix.size else matrix.reshape(0, 0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The matrix must be square, not of shape {matrix.shape}.")
    sparse = scipy.sparse.csr_array(matrix)
    sparse = scipy.sparse.csr_array((_numbers(sparse.data, "matrix"), sparse.indices, sparse.indptr), sparse.shape)
    if not np.isfinite(sparse.data).all():
        raise InputError("The matrix has an entry that is NaN or infinite.")
    return sparse
