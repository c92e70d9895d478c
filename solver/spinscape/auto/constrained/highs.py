"""HiGHS beside the search: on the whole programme, for bounds and proofs, or around the best state, for better ones."""

import math
from typing import Any

import numpy as np

from spinscape.exact.constrained.claims import Claims
from spinscape.exact.constrained.programme import Programme
from spinscape.exact.milp.process import Worker
from spinscape.exact.milp.worker import ENDINGS
from spinscape.methods.constrained.best import Best
from spinscape.methods.constrained.neighbourhoods import Kind, Neighbourhoods

WHOLE, AROUND = "HiGHS", "HiGHS around the best state"
# Around a good state, HiGHS's own searches of neighbourhoods and its restarts only repeat ours.
_QUICK = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}


class Highs:
    """One worker process, and so one core, with one job at a time."""

    def __init__(self, programme: Programme, best: Best, claims: Claims, neighbourhoods: Neighbourhoods) -> None:
        self._programme, self._best, self._claims, self._neighbourhoods = programme, best, claims, neighbourhoods
        self._worker = Worker()
        self.job = ""
        """What it is at, or empty."""
        self.failed = False
        self._kind: Kind | None = None
        self._began_at, self._improved, self._latest = best.rank, False, best.values

    def solve_whole(self, **limits: Any) -> None:
        self._send(WHOLE, limits)

    def relax(self, **limits: Any) -> None:
        self._send("relaxation", limits, integral=np.zeros_like(self._programme.request["integral"]), start=np.empty(0))

    def solve_around(self, **limits: Any) -> None:
        values, request = self._best.values, self._programme.request
        self._kind, free = self._neighbourhoods.choose(values)
        bounds = {name: request[name].copy() for name in ("lower_limits", "limits")}
        for bound in bounds.values():
            bound[: len(values)][~free] = values[~free]
        self._send(AROUND, limits | _QUICK, **bounds)

    def listen(self, seconds: float = 0.0) -> None:
        """Take in what it has said, waiting this long for the first of it."""
        while self.job and (message := self._worker.receive(seconds))[0] != "waiting":
            seconds = 0.0
            self._take(*message)

    def close(self) -> None:
        self._worker.close()
        self.job = ""

    def _send(self, job: str, limits: dict[str, Any], /, **changes: Any) -> None:
        request, best = self._programme.request, self._best
        self.job, self._began_at, self._improved = job, best.rank, False
        start = best.values.astype(np.float64) if best.feasible else np.empty(0)
        given = {"start": start, "most_checks": limits.pop("most_checks", math.inf)}
        self._worker.send(request | given | {"options": request["options"] | limits} | changes)

    def _take(self, kind: str, value: Any) -> None:
        programme, model = self._programme, self._best.model
        if kind == "bits":
            self._latest = value
            values = np.rint(value).clip(model.lower, model.upper).astype(np.int64)
            self._improved |= self._best.offer(values, self.job) < self._began_at
        elif kind == "duals":
            self._neighbourhoods.guide(self._latest, value)
        elif kind == "bound" and self.job == WHOLE and programme.trusted:
            self._claims.add(WHOLE, *programme.bound(value))
        elif kind == "infeasible" and self.job != AROUND and programme.trusted:
            self._claims.add(WHOLE, math.inf, 0.0)
        elif kind in ENDINGS:
            if self.job == AROUND and self._kind:
                self._kind.learn(solved=value is True, improved=self._improved)
            self.job, self.failed = "", kind == "failed"
