import pytest

from spinscape import energy
from spinscape.backends.cpu import annealer
from spinscape.kernels import clock
from spinscape.methods import analogue, relax
from spinscape.methods.tabu import method as tabu
from spinscape.runtime.run import Run


@pytest.fixture
def work_clock(monkeypatch):
    """A clock that follows the work done, at about the prices of a real machine, so that nothing is timed."""
    charges, seconds = [], [0.0]

    def now():
        # Threads only append, so no charge is lost.
        while charges:
            seconds[0] += charges.pop()
        seconds[0] += 1e-5
        return seconds[0]

    def charge(owner, name, price):
        function = getattr(owner, name)

        def charged(*arguments):
            charges.append(price(*arguments))
            return function(*arguments)

        monkeypatch.setattr(owner, name, charged)

    monkeypatch.setattr(clock._watch, "now", now)
    charge(Run, "count", lambda _, updates: 1e-8 * updates)
    charge(analogue.Landscape, "launch", lambda self, _, count, run: 5e-8 * count * self.model.size)
    charge(relax, "_along", lambda _, vectors: 2e-5 + 1e-9 * vectors.size)
    charge(tabu, "start_tabu", lambda model, states, *_: 5e-8 * states.count * model.size)
    charge(tabu.TabuSearch, "advance", lambda self, moves: 2e-7 * moves * len(self._books))
    charge(annealer, "_sweep", lambda words, *rest: 5e-9 * len(words) * len(rest[-2][0]))
    charge(energy, "_block_energies", lambda words, *_: 1e-5 + 2e-8 * len(words))
    return now
