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
        self._states: States | None = None
        self._energies = np.empty(0)
        if self._keeps_old_states:
            # Two different states have the same energy in random fields only by a negligible chance.
            self._fingerprint = Model(np.random.default_rng(0).random(model.size), Couplings.none(model.size))

    def add(self, states: States, scores: np.ndarray) -> None:
        if not self._keeps_old_states:
            self._states, self._energies = states, scores
            return
        lanes = np.arange(states.count)
        if self._states is not None:
            lanes = np.concatenate([np.arange(self._states.count), LANES * len(self._states.words) + lanes])
            words = np.concatenate([self._states.words, states.words])
            states, scores = States(words, LANES * len(words)), np.concatenate([self._energies, scores])
        is_repeat = np.ones(len(lanes), bool)
        is_repeat[np.unique(energies(self._fingerprint, states)[lanes], return_index=True)[1]] = False
        kept = np.lexsort((scores, is_repeat))[: self._capacity]
        self._states, self._energies = states.take(lanes[kept]), scores[kept]

    def with_best(self, spins: np.ndarray, energy: float) -> States:
        """The archived states, the worst of them giving way to this one if it is lower than all."""
        if self._states is None:
            return States.from_spins(spins)
        if energy < self._energies.min():
            self._states.put(int(self._energies.argmax()), spins)
        return self._states
