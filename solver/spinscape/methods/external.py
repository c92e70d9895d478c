"""Someone else's dimod sampler as a method, under the same timing and re-scoring as ours."""

from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from spinscape.constraints.model import ConstrainedModel
from spinscape.errors import InputError, unknown_name
from spinscape.interop import as_states
from spinscape.interop.cqm import cqm_of, cqm_refusal
from spinscape.methods.base import Method, Outcome
from spinscape.model import Model
from spinscape.problem import Problem
from spinscape.runtime.run import Run


def check_sampler(sampler: Any) -> Any:
    # dimod has no base class for samplers of constrained models.
    takes_cqm = hasattr(sampler, "sample_cqm") and isinstance(getattr(sampler, "parameters", None), Mapping)
    if not (isinstance(sampler, dimod.Sampler | dimod.PolySampler) or takes_cqm):
        raise InputError(f"method must be a method's name or a dimod sampler instance, not {sampler!r}.")
    return sampler


class ExternalSampler(Method):
    """It gets the user's own labels and variable type, which a sampler with a fixed structure needs."""

    def __init__(self, sampler: Any, problem: Problem, options: dict[str, Any]) -> None:
        super().__init__()
        for name in options.keys() - check_sampler(sampler).parameters.keys():
            raise InputError(unknown_name(f"{type(sampler).__name__} option", name, sampler.parameters))
        self._sampler = sampler
        self._problem = Problem(problem.model, problem.labels, constraint_names=problem.constraint_names)
        self._options = options

    @property
    def takes_constraints(self) -> bool:  # type: ignore[override]
        return hasattr(self._sampler, "sample_cqm") and cqm_refusal(self._problem) is None

    def given(self, problem: Problem) -> "ExternalSampler":
        """The same sampler and options, on another problem."""
        return ExternalSampler(self._sampler, problem, self._options)

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self._options.items() if isinstance(value, int | float | str)}

    def solve(self, model: Model, run: Run) -> Outcome:
        options = self._budget(run) | self._options
        higher_order = self._problem.degree > 2
        if isinstance(self._sampler, dimod.PolySampler) and (higher_order or not hasattr(self._sampler, "sample")):
            sampleset = self._sampler.sample_poly(self._polynomial(), **options)
        else:
            if higher_order:
                run.explain(f"Reduced the higher-order terms for {type(self._sampler).__name__}.")
                # The states lack the auxiliary variables. The driver still keeps the best of them.
                options.pop("initial_states", None)
            quadratic = self._problem.to_quadratic()
            if isinstance(self._sampler, dimod.Sampler):
                sampleset = self._sampler.sample(quadratic.to_dimod(), **options)
            else:
                sampleset = self._sampler.sample_cqm(cqm_of(quadratic), **options)
        if isinstance(fitting := sampleset.info.get("fitting"), str):
            run.explain(fitting)
        return self._outcome(sampleset)

    def solve_constrained(self, model: ConstrainedModel, run: Run) -> Outcome:
        return self._outcome(self._sampler.sample_cqm(cqm_of(self._problem), **self._budget(run) | self._options))

    def _outcome(self, sampleset: dimod.SampleSet) -> Outcome:
        if not len(sampleset):
            raise InputError(f"{type(self._sampler).__name__} returned no sample.")
        states = as_states(self._problem, sampleset).take(
            np.arange(len(sampleset)).repeat(sampleset.record.num_occurrences)
        )
        # A QPU reports microseconds of its own, which are no part of our wall time.
        access_time = sampleset.info.get("timing", {}).get("qpu_access_time")
        details = {} if access_time is None else {"qpu_access_time": float(access_time) / 1e6}
        return Outcome(states, details=details)

    def _polynomial(self) -> dimod.BinaryPolynomial:
        model = self._problem.to_dimod()
        if isinstance(model, dimod.BinaryPolynomial):
            return model
        linear = {(label,): bias for label, bias in model.linear.items()}
        return dimod.BinaryPolynomial({**linear, **model.quadratic, (): model.offset}, model.vartype)

    def _budget(self, run: Run) -> dict[str, Any]:
        """Our common options, in the sampler's terms, as far as it takes them."""
        offered: dict[str, Any] = {"num_reads": run.num_reads, "seed": run.seed() % (2**31 - 1)}
        offered["interrupt_function"] = lambda: run.stopped
        if run.timed:
            offered["time_limit"] = run.remaining
        if run.initial_states:
            values = self._problem.values_of(run.initial_states.all_spins())
            offered["initial_states"] = (values, list(self._problem.labels))
        accepted = {name: value for name, value in offered.items() if name in self._sampler.parameters}
        if run.timed and "time_limit" not in accepted:
            run.explain(f"{type(self._sampler).__name__} takes no time limit, so it may overrun ours.")
        return {name: value for name, value in accepted.items() if value is not None}
