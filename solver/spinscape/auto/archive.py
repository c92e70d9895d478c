"""The lowest distinct states that a search has seen: users want a spectrum as well as a minimum."""

import numpy as np

from spinscape.auto import tuning
from spinscape.energy import energies
from spinscape.kernels.lanes import LANES
from spinscape.model import Couplings, Model
from spinscape.states import States


class Archive:
    def __init__(self, model: Model, capacity: int) -> None:
        self._capacity = capacity
        self._keeps_old_states = model.size <= tuning.LARGEST_ARCHIVED
        self.states = States(np.empty((0, model.size), np.uint64), 0)
        self.energies = np.empty(0)
        self._fingerprints = np.empty(0)
        if self._keeps_old_states:
            # Two different states have the same energy in random fields only by a negligible chance.
            self._fields = Model(np.random.default_rng(0).random(model.size), Couplings.none(model.size))

    def add(self, states: States, scores: np.ndarray) -> None:
        """Afterwards the states are in ascending order, the earlier first among equals, unless the model is huge."""
        if not self._keeps_old_states:
            self.states, self.energies = states, scores
            return
        lanes = np.concatenate([np.arange(self.states.count), LANES * len(self.states.words) + np.arange(states.count)])
        words, scores = np.concatenate([self.states.words, states.words]), np.concatenate([self.energies, scores])
        fingerprints = np.concatenate([self._fingerprints, energies(self._fields, states)])
        firsts = np.unique(fingerprints, return_index=True)[1]
        kept = firsts[np.lexsort((firsts, scores[firsts]))[: self._capacity]]
        self.states = States(words, LANES * len(words)).take(lanes[kept])
        self.energies, self._fingerprints = scores[kept], fingerprints[kept]

    def with_best(self, spins: np.ndarray, energy: float) -> States:
        """The archived states, with this one if it is lower than all."""
        if energy < self.energies.min(initial=np.inf):
            if self._keeps_old_states or not self.states.count:
                self.add(States.from_spins(spins), np.array([energy]))
            else:
                self.states.put(int(self.energies.argmax()), spins)
        return self.states
