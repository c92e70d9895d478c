"""One worker's share of a solve, and what it tells the client."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from spinscape.cluster.worker import Worker
from spinscape.kernels.clock import Clock
from spinscape.model import Model
from spinscape.problem import Problem
from spinscape.result import Progress, Result
from spinscape.states import States
from spinscape.summary import infeasibility_text


class News(NamedTuple):
    """A heartbeat, in types that Dask's queues carry. States are packed bits, and sent only when they are new."""

    share: int
    compile_seconds: float
    updates: int = 0
    energy: float = math.inf
    band: Sequence[float] = ()
    stage: str = ""
    temperature: float = math.nan
    best: bytes | None = None
    current: bytes | None = None


@dataclass(frozen=True, eq=False)
class Returned:
    """A share's Result without its problem, which the client already has."""

    states: States
    energies: np.ndarray
    lower_bound: float | None
    tolerance: float | None
    details: Mapping[str, Any]
    explanation: tuple[str, ...]
    backend: str
    updates: int
    compile_seconds: float
    violation: float = 0.0
    """That of the best state."""
    infeasible: bool = False


class _Reporter:
    """The solve hands it snapshots, and the heartbeat's thread asks it for news."""

    def __init__(self, share: int, problem: Problem) -> None:
        self._share, self._problem, self._clock = share, problem, Clock()
        self._latest: Progress | None = None
        self._sent: Progress | None = None

    def see(self, progress: Progress) -> None:
        self._latest = progress

    def news(self) -> tuple[Any, ...]:
        news, seen = News(self._share, self._clock.wall_seconds() - self._clock.seconds()), self._latest
        if seen is not None:
            temperature = math.nan if seen.temperature is None else seen.temperature
            news = news._replace(
                updates=seen.updates,
                energy=float(seen.energy),
                band=seen.band,
                stage=seen.stage,
                temperature=temperature,
            )
            if seen is not self._sent:
                improved = self._sent is None or (seen.violation, seen.energy) < (
                    self._sent.violation,
                    self._sent.energy,
                )
                news = news._replace(
                    best=self._packed(seen.state) if improved else None, current=self._packed(seen.current)
                )
            self._sent = seen
        return tuple(news)

    def _packed(self, values: np.ndarray) -> bytes:
        return np.packbits(
            (self._problem.constrained_model.digits(values) if self._problem.is_constrained else values) > 0
        ).tobytes()


def solve_share(share: tuple[int, Callable[..., Result], dict[str, Any]], worker: Worker, problem: Problem) -> Returned:
    number, solve, options = share
    reporter = _Reporter(number, problem)
    worker.news = reporter.news
    objective = _read_only(problem.polynomial)
    model = replace(problem.constrained_model, objective=objective) if problem.is_constrained else objective
    options = options | {"threads": options["threads"] or worker.threads}
    result = solve(replace(problem, model=model), on_progress=reporter.see, stop=worker.stop, **options)
    # Only the client can say that nothing feasible was found.
    verdict = None if result.feasible else infeasibility_text(result)
    return Returned(
        states=result.lanes,
        energies=result.energies,
        lower_bound=result.lower_bound,
        tolerance=result.tolerance,
        details=result.details,
        explanation=tuple(sentence for sentence in result.explanation if sentence != verdict),
        backend=result.backend,
        updates=result.updates,
        compile_seconds=result.timing["compile"],
        violation=sum(result.violations.values()),
        infeasible=result.proved_infeasible,
    )


def _read_only(model: Model) -> Model:
    """Unpickled arrays may be writable, and Numba would compile every kernel again for those."""
    return replace(model, couplings=replace(model.couplings), terms=replace(model.terms))
