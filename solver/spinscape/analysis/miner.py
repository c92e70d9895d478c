"""An annealer's chip, and questions about it for minorminer, which answers from a process of its own."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec
from subprocess import PIPE
from typing import Any, NamedTuple

import numpy as np

from spinscape.analysis import miner_worker
from spinscape.errors import InputError, unknown_name
from spinscape.families.base import FAMILIES, generate
from spinscape.options import whole_number
from spinscape.problem import Problem

WHOLE_CHIPS = {"pegasus": 16, "zephyr": 12, "chimera": 16}
"""The size of each topology in D-Wave's largest annealers."""

_MOST_QUBITS = 30_000
# minorminer looks at its own time limit only between passes.
_GRACE_SECONDS = 120
_MOST_REMEMBERED = 64
_remembered: dict[str, str] = {}


def has_minorminer() -> bool:
    return find_spec("minorminer") is not None


def require_minorminer() -> None:
    if not has_minorminer():
        raise InputError("Embedding needs minorminer, which is not installed. Install it with: pip install minorminer")


def checked_chip(topology: Any, size: Any) -> tuple[str, int]:
    if not isinstance(topology, str) or topology.lower() not in WHOLE_CHIPS:
        raise InputError(unknown_name("topology", topology, WHOLE_CHIPS))
    family = FAMILIES.find(topology)()
    size = WHOLE_CHIPS[family.key] if size is None else whole_number("size", size, family.smallest_size)
    if (qubits := family.counts(size)[0]) > _MOST_QUBITS:
        raise InputError(f"{family.title} {size} has {qubits:,} qubits, but embedding takes at most {_MOST_QUBITS:,}.")
    return family.key, size


def make_chip(topology: Any, size: Any, defects: Any, seed: Any) -> Problem:
    """The chip as a problem whose variables are its working qubits and whose couplings are its couplers."""
    return generate(*checked_chip(topology, size), whole_number("seed", seed, 0), couplings="pm1", defects=defects)


class Answer(NamedTuple):
    found: Any
    seconds: float
    """What minorminer took when it was first asked, without the start of its process."""


def ask(task: str, chip: Problem, stopped: Callable[[], bool] = bool, **arguments: Any) -> Answer:
    """What a function of `miner_worker` returns for this chip. Once `stopped`, it raises an InputError."""
    require_minorminer()
    origin, qubits = chip.origin, list(chip.labels)
    where = {"topology": origin["family"], "shape": origin.get("shape") or [origin["size"]], "qubits": qubits}
    # A real chip has a shape of its own, and may lack a coupler between two qubits that work.
    if "shape" in origin:
        where["couplers"] = np.array(qubits)[np.column_stack(chip.unconstrained_model().couplings.pairs()[:2])].tolist()
    request = json.dumps({"task": task, "seed": origin["seed"] % 2**32, **where, **arguments})
    text = _remembered.get(request) or _answer(request, arguments.get("time_limit", 0) + _GRACE_SECONDS, stopped)
    # The heuristic's answer depends on the time that it got, so it is worth asking for again.
    if task != "heuristic":
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[request] = text
    return Answer(*json.loads(text))


def _answer(request: str, seconds: float, stopped: Callable[[], bool]) -> str:
    # -P keeps the script's neighbours from shadowing other packages.
    command, deadline = [sys.executable, "-P", miner_worker.__file__], time.monotonic() + seconds
    with (
        subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True) as process,
        ThreadPoolExecutor(1) as thread,
    ):
        talk = thread.submit(process.communicate, request)
        try:
            while not wait([talk], timeout=0.05).done:
                if stopped():
                    raise InputError("Stopped while looking for an embedding.")
                if time.monotonic() > deadline:
                    raise InputError(f"minorminer did not answer within {seconds:g} s. Try a smaller problem or chip.")
        finally:
            process.kill()
    answer, errors = talk.result()
    if process.returncode:
        cause = errors.strip().rpartition("\n")[2] or f"exit status {process.returncode}"
        raise RuntimeError(f"minorminer failed: {cause}")
    return answer
