"""`solve` behind dimod's interface, for composites, dwave-hybrid and everything else that takes a sampler."""

import warnings
from typing import Any

import dimod
import numpy as np
import scipy.sparse
from dimod.exceptions import SamplerUnknownArgWarning

from spinscape.driver import SolveOptions, solve
from spinscape.errors import InputError, unknown_name
from spinscape.interop.arrays import from_qubo, is_with_offset, ising_for_dimod
from spinscape.interop.cqm import as_samples_of
from spinscape.interop.frames import is_frame, is_series
from spinscape.interop.samples import rows_over
from spinscape.labels import Labels
from spinscape.methods.base import METHODS
from spinscape.methods.external import check_sampler
from spinscape.problem import Problem
from spinscape.result import Result

__all__ = ["Sampler"]


class Sampler(dimod.Sampler, dimod.PolySampler):
    """A dimod sampler for quadratic models, polynomials of any degree, and constrained quadratic models.

    Args:
        method: A name from `METHODS`, or another dimod sampler.
        **defaults: Options of `solve` for every call, for code that passes none on. A call's own take precedence.
            One more is `aggregate=False`, which gives each read a row, for composites that drop occurrences.

    A sample set holds distinct states, lowest energy first, whose occurrences sum to `num_reads`. Integer labels are
    in ascending order, there and in unlabelled `initial_states`. Its `info` has `timing`, `certified`, `lower_bound`,
    `seed`, `explanation` and the method's `details`.

    Example:
        >>> sampleset = Sampler("sa", aggregate=False).sample_qubo({(1, 1): -1, (1, 0): 2}, num_reads=5, seed=1)
        >>> len(sampleset), list(sampleset.variables), float(sampleset.first.energy)
        (5, [0, 1], -1.0)
    """

    def __init__(self, method: Any = "auto", **defaults: Any) -> None:
        if isinstance(method, str):
            method, own = METHODS.find(method).key, METHODS.find(method).declared()
        else:
            own = check_sampler(method).parameters
        self._method = method
        common = [*SolveOptions.declared(), "target_value", "initial_states", "on_progress", "stop", "aggregate"]
        self._parameters: dict[str, list[str]] = {name: [] for name in [*common, *own]}
        self._defaults = self._known(defaults)

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that the sampling methods take."""
        return self._parameters

    @property
    def properties(self) -> dict[str, Any]:
        """The name of the `method`."""
        return {"method": self._method if isinstance(self._method, str) else type(self._method).__name__}

    def sample(self, bqm: dimod.BinaryQuadraticModel | Problem, **parameters: Any) -> dimod.SampleSet:
        """Low states of a binary quadratic model.

        Args:
            bqm: Or a Problem.
            **parameters: The options of `solve` and of the method, and `aggregate`. As in dimod, an unknown one is a
                warning.

        Example:
            >>> import dimod
            >>> float(Sampler("brute").sample(dimod.generators.combinations(4, 1)).first.energy)
            0.0
        """
        return self._sample(bqm, self._known(parameters))

    def sample_qubo(self, Q: Any, **parameters: Any) -> dimod.SampleSet:
        """Low states of x'Qx.

        Args:
            Q: Anything that `Problem.from_qubo` takes.
            **parameters: As for `sample`.

        Example:
            >>> import scipy.sparse
            >>> float(Sampler("brute").sample_qubo(scipy.sparse.csr_array([[-1, 3], [0, -2]])).first.energy)
            -2.0
        """
        if scipy.sparse.issparse(Q) or is_frame(Q) or is_series(Q) or is_with_offset(Q, 2):
            return self.sample(from_qubo(Q).to_dimod(), **parameters)
        return super().sample_qubo(Q, **parameters)

    def sample_ising(self, h: Any, J: Any, **parameters: Any) -> dimod.SampleSet:
        """Low states of h's + s'Js. As for all dimod's samplers, a pair that `J` holds twice counts twice.

        Args:
            h: The fields, as a list, a dictionary or a Series.
            J: The couplings, as a dictionary, a Series, an array, a SciPy matrix or a data frame.
            **parameters: As for `sample`.

        Example:
            >>> float(Sampler("brute").sample_ising({"a": 1}, {("a", "b"): 2}).first.energy)
            -3.0
        """
        return super().sample_ising(*ising_for_dimod(h, J), **parameters)

    def sample_poly(self, polynomial: dimod.BinaryPolynomial | Problem, **parameters: Any) -> dimod.SampleSet:
        """Low states of a binary polynomial, which is solved as it stands wherever the method can.

        Args:
            polynomial: Or a Problem.
            **parameters: As for `sample`.

        Example:
            >>> import dimod
            >>> float(Sampler("brute").sample_poly(dimod.BinaryPolynomial({"abc": 2}, "SPIN")).first.energy)
            -2.0
        """
        return self._sample(polynomial, self._known(parameters))

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, time_limit: float | None = None, **parameters: Any
    ) -> dimod.SampleSet:
        """Low feasible states of a constrained model, with `is_feasible` and `is_satisfied`.

        Feasible rows come first. dimod's `first` goes by energy alone, so filter on `is_feasible` before using it.

        Args:
            cqm: Over bits, spins and integers. A continuous variable must be fixed, or be one constraint's slack.
            time_limit: In seconds.
            **parameters: As for `sample`.

        Example:
            >>> import dimod
            >>> cqm, n = dimod.ConstrainedQuadraticModel(), dimod.Integer("n", upper_bound=9)
            >>> cqm.set_objective(-n)
            >>> _ = cqm.add_constraint(2 * n <= 7)
            >>> sampleset = Sampler("brute").sample_cqm(cqm)
            >>> int(sampleset.filter(lambda row: row.is_feasible).first.sample["n"])
            3
        """
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise InputError(f"sample_cqm takes a ConstrainedQuadraticModel, not a {type(cqm).__name__}. Use sample.")
        options = self._known(parameters) | ({} if time_limit is None else {"time_limit": time_limit})
        return as_samples_of(cqm, self._solve(cqm, self._defaults | options)[1])

    def __repr__(self) -> str:
        defaults = "".join(f", {name}={value!r}" for name, value in self._defaults.items())
        return f"Sampler(method={self._method!r}{defaults})"

    def _sample(self, model: Any, options: dict[str, Any]) -> dimod.SampleSet:
        if isinstance(model, dimod.ConstrainedQuadraticModel):
            raise InputError("For a ConstrainedQuadraticModel, write sampler.sample_cqm(cqm).")
        if not isinstance(model, dimod.BinaryQuadraticModel | dimod.BinaryPolynomial | Problem):
            raise InputError(
                f"Expected a dimod model or a Problem, not a {type(model).__name__}. "
                "For dictionaries, use sample_ising, sample_qubo, sample_hising or sample_hubo."
            )
        options = self._defaults | options
        start = options.get("initial_states")
        if start is not None and not isinstance(start, Result):
            labels = model.labels if isinstance(model, Problem) else Labels(model.variables)
            if (order := _index_order(labels)) is not None:
                vartype = model.vartype if isinstance(model, Problem) else model.vartype.name
                options["initial_states"] = rows_over(order, vartype, start), order
        result, sampleset = self._solve(model, options)
        if (order := _index_order(result.problem.labels)) is None:
            return sampleset
        record = sampleset.record
        record["sample"] = record.sample[:, np.argsort(np.asarray(result.problem.labels.stored))]
        return dimod.SampleSet(record, order, sampleset.info, sampleset.vartype)

    def _solve(self, model: Any, options: dict[str, Any]) -> tuple[Result, dimod.SampleSet]:
        aggregate = options.pop("aggregate", True)
        if not isinstance(aggregate, bool | np.bool_):
            raise InputError(f"aggregate must be True or False, not {aggregate!r}.")
        result = solve(model, method=self._method, **options)
        sampleset = result.to_sampleset(aggregate=bool(aggregate))
        sampleset.info.update(
            seed=result.settings["seed"], explanation=list(result.explanation), details=dict(result.details)
        )
        return result, sampleset

    def _known(self, options: dict[str, Any]) -> dict[str, Any]:
        """Without unknown options. dimod only warns of them, since composites pass on what other samplers take."""
        for name in options:
            if name not in self._parameters:
                message = f"{unknown_name('option', name, self._parameters)} It is ignored."
                warnings.warn(message, SamplerUnknownArgWarning, stacklevel=3)
        return {name: value for name, value in options.items() if name in self._parameters}


def _index_order(labels: Labels) -> Labels | None:
    """Integer labels in ascending order, unless they are in it already."""
    if isinstance(labels.stored, tuple) or (np.diff(labels.stored) > 0).all():
        return None
    return Labels(np.sort(labels.stored))
