"""Samplers that bring trouble to a worker. They are in a module of their own so that workers can import them."""

import threading
from unittest import mock

import dimod
import numpy as np

from bench.samplers import Logged


class Guesses(Logged):
    """Random states, which depend on the seed alone."""

    def sample(self, bqm, num_reads=None, seed=None):
        self.before(bqm, seed)
        spins = np.random.default_rng(seed).choice([-1, 1], (num_reads or 1, len(bqm)))
        return dimod.SampleSet.from_samples_bqm((spins, list(bqm.variables)), bqm)


class LosesTouch(Guesses):
    """In the first call, the worker's heartbeat cannot reach the scheduler."""

    def before(self, bqm, seed):
        super().before(bqm, seed)
        if len(self.lines()) == 1:
            heartbeats = [thread for thread in threading.enumerate() if thread.name == "spinscape-heartbeat"]
            with mock.patch("distributed.Event.is_set", side_effect=OSError):
                for thread in heartbeats:
                    thread.join()
