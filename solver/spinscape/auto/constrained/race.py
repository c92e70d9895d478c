"""Sharing the cores of a timed solve between the search and HiGHS."""

from collections.abc import Callable, Iterator

from spinscape.auto import tuning
from spinscape.auto.constrained.highs import AROUND, WHOLE, Highs
from spinscape.auto.constrained.searches import Search
from spinscape.exact.constrained.claims import Claims
from spinscape.methods.constrained.best import Best
from spinscape.runtime.run import Run

_LISTENING_SECONDS = 0.002


class Race:
    """HiGHS starts with one core for the whole programme, and the search with the others. Whichever falls behind gives
    its core to HiGHS around the best state. On one core, they share it as the operating system sees fit.
    """

    def __init__(self, search: Search, best: Best, claims: Claims, run: Run, new_highs: Callable[[], Highs]) -> None:
        self._search, self._best, self._claims, self._run, self._new_highs = search, best, claims, run, new_highs
        self._seconds, self._cores = run.remaining, run.backend.threads.count
        self._whole = new_highs()
        self._around: list[Highs] = []
        self._searching, self._search_gained = True, 0.0

    def turns(self, chunks: Iterator[bool], linear: bool, insist: bool) -> Iterator[None]:
        """Go on without end, a few milliseconds at a time. With `insist`, HiGHS never gives up the whole programme."""
        best, whole = self._best, self._whole
        whole.solve_whole(time_limit=self._seconds * (1 if linear or insist else tuning.HIGHS_SHARE_IF_QUADRATIC))
        while True:
            self._search.threads = max(1, self._cores - bool(whole.job) - len(self._around))
            before = best.rank
            round_ended = next(chunks) if self._searching else True
            if best.rank < before:
                self._search_gained = self._spent
            for highs in (whole, *self._around):
                highs.listen(0 if self._searching else _LISTENING_SECONDS)
            best.show(whole.job or AROUND, lambda: best.values)
            if linear and best.feasible:
                self._reassign(round_ended, insist)
            yield

    @property
    def _spent(self) -> float:
        return 1 - self._run.remaining / self._seconds

    def _reassign(self, round_ended: bool, insist: bool) -> None:
        best, whole, around = self._best, self._whole, self._around
        gap = (best.energy - self._claims.bound(best.energy)[0]) / max(abs(best.energy), 1e-9)
        share = next((share for widest, share in tuning.WHOLE_SHARES if gap <= widest), tuning.LEAST_WHOLE_SHARE)
        if whole.job and self._spent > share and not insist:
            whole.close()
        idle = self._spent - self._search_gained > max(tuning.SEARCH_PATIENCE, self._search_gained / 2)
        if idle and round_ended and best.finder.startswith(WHOLE):
            self._searching = False
        wanted = min(self._cores - bool(whole.job) - self._searching, tuning.MOST_HIGHS_WORKERS)
        while len(around) < wanted:
            around.append(self._new_highs())
            if len(around) == 1:
                around[0].relax(time_limit=tuning.RELAXATION_SHARE_OF_RACE * self._seconds)
        for highs in around:
            if not (highs.job or highs.failed):
                highs.solve_around(time_limit=tuning.NEIGHBOURHOOD_SHARE * self._seconds)
        self._searching |= not whole.job and all(highs.failed for highs in around)
