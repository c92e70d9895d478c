"""Kernels give the same answers whichever processor they are compiled for."""

import os
import subprocess
import sys

import pytest

from spinscape.kernels.vectors import FEATURES

# Numba has chosen its target by the time that the features change, so LLVM lowers each kind of code for this machine.
SCRIPT = """
import sys, numba
numba.njit(lambda: 0)()
numba.config.CPU_FEATURES = sys.argv[1] or None

import numpy as np, spinscape as ss
from spinscape.backends.cpu import annealer
from spinscape import energy
from spinscape.backends.cpu import dense_matrix
from spinscape.kernels import threads
from spinscape.kernels import vectors
from spinscape.backends.sweep_plan import plan_sweeps
from spinscape.states import States

assert not sys.argv[1] or vectors.FEATURES == [sys.argv[1]]
rng = np.random.default_rng(0)
for problem in ss.generate("pegasus", 2, seed=1), ss.generate("3r3x", 30, seed=1):
    model = problem.model.spin_form()
    sweeper = annealer.LaneAnnealer(model, plan_sweeps(model), States.random(64, model.size, rng), 1, threads.SERIAL)
    sweeper.sweep(np.linspace(2, 0.5, 5))
    print(sweeper.states().words.tolist(), energy.energies(model, sweeper.states()).tolist())

model = ss.generate("complete", 200, couplings="pm1", seed=1).model
changes, fields = dense_matrix.pad_rows(rng.integers(-3, 4, (5, 200)), np.float32), np.zeros((5, 256), np.float32)
dense_matrix.add_rows(dense_matrix.pack(model, 1.0, np.float32, threads.SERIAL), changes, 0, fields)
assert np.array_equal(fields[:, :200], changes[:, :200] @ model.couplings.matrix())
"""
KINDS = {"masks": "+avx512bw", "signs": "+avx2", "portable": "+none"}
NATIVE = next((feature for feature in KINDS.values() if feature in FEATURES), "+none")


def output_for(feature, **environment):
    command = [sys.executable, "-c", SCRIPT, feature]
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.fixture(scope="module")
def native_output():
    return output_for("")


@pytest.mark.parametrize("kind", [kind for kind, feature in KINDS.items() if feature != NATIVE])
def test_code_for_another_processor_takes_the_same_steps(kind, native_output, tmp_path):
    if kind == "signs" and "+avx2" not in FEATURES:
        pytest.skip("this processor cannot run AVX2")
    assert output_for(KINDS[kind], NUMBA_CACHE_DIR=str(tmp_path)) == native_output
