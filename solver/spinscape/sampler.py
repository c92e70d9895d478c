"""`solve` behind dimod's interface, for composites, dwave-hybrid and everything else that takes a sampler."""

import warnings
from typing import Any

import dimod
from dimod.exceptions import SamplerUnknownArgWarning

from spinscape.driver import SolveOptions, solve
from spinscape.errors import InputError, unknown_name
from spinscape.methods.base import METHODS
from spinscape.methods.external import check_sampler
from spinscape.problem import Problem

__all__ = ["Sampler"]


class Sampler(dimod.Sampler, dimod.PolySampler):
    """A dimod sampler for quadratic models and polynomials of any degree.

    Args:
        method: A name from `METHODS`, or another dimod sampler.
        **defaults: Options of `solve` for every call, for code that passes none on. A call's own take precedence.

    A sample set holds distinct states, lowest energy first, whose occurrences sum to `num_reads`. Its `info` has
    `timing`, `certified`, `lower_bound`, `seed`, `explanation` and the method's `details`.
    """

    def __init__(self, method: Any = "auto", **defaults: Any) -> None:
        if isinstance(method, str):
            method, own = METHODS.find(method).key, METHODS.find(method).declared()
        else:
            own = check_sampler(method).parameters
        self._method = method
        self._parameters: dict[str, list[str]] = {
            name: [] for name in [*SolveOptions.declared(), "initial_states", "on_progress", "stop", *own]
        }
        self._defaults = self._known(defaults)

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that the sampling methods take."""
        return self._parameters

    @property
    def properties(self) -> dict[str, Any]:
        return {"method": self._method if isinstance(self._method, str) else type(self._method).__name__}

    def sample(self, bqm: dimod.BinaryQuadraticModel | Problem, **parameters: Any) -> dimod.SampleSet:
        """Low states of a binary quadratic model."""
        return self._sample(bqm, self._known(parameters))

    def sample_poly(self, polynomial: dimod.BinaryPolynomial | Problem, **parameters: Any) -> dimod.SampleSet:
        """Low states of a binary polynomial, which is solved as it stands wherever the method can."""
        return self._sample(polynomial, self._known(parameters))

    def __repr__(self) -> str:
        defaults = "".join(f", {name}={value!r}" for name, value in self._defaults.items())
        return f"Sampler(method={self._method!r}{defaults})"

    def _sample(self, model: Any, options: dict[str, Any]) -> dimod.SampleSet:
        if not isinstance(model, dimod.BinaryQuadraticModel | dimod.BinaryPolynomial | Problem):
            raise InputError(
                f"Expected a dimod model or a Problem, not a {type(model).__name__}. "
                "For dictionaries, use sample_ising, sample_qubo, sample_hising or sample_hubo."
            )
        result = solve(model, method=self._method, **self._defaults | options)
        result.sampleset.info.update(
            seed=result.settings["seed"], explanation=list(result.explanation), details=dict(result.details)
        )
        return result.sampleset

    def _known(self, options: dict[str, Any]) -> dict[str, Any]:
        """Without unknown options. dimod only warns of them, since composites pass on what other samplers take."""
        for name in options:
            if name not in self._parameters:
                message = f"{unknown_name('option', name, self._parameters)} It is ignored."
                warnings.warn(message, SamplerUnknownArgWarning, stacklevel=3)
        return {name: value for name, value in options.items() if name in self._parameters}
