"""An annealer's chip, and questions about it for minorminer, which answers from a process of its own."""

import json
import subprocess
import sys
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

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


def require_minorminer() -> None:
    if find_spec("minorminer") is None:
        raise InputError("Embedding needs minorminer, which is not installed. Install it with: pip install minorminer")


def make_chip(topology: Any, size: Any, defects: Any, seed: Any) -> Problem:
    """The chip as a problem whose variables are its working qubits and whose couplings are its couplers."""
    if not isinstance(topology, str) or topology.lower() not in WHOLE_CHIPS:
        raise InputError(unknown_name("topology", topology, WHOLE_CHIPS))
    family = FAMILIES.find(topology)()
    size = WHOLE_CHIPS[family.key] if size is None else whole_number("size", size, family.smallest_size)
    if (qubits := family.counts(size)[0]) > _MOST_QUBITS:
        raise InputError(f"{family.title} {size} has {qubits:,} qubits, but embedding takes at most {_MOST_QUBITS:,}.")
    return generate(family.key, size, whole_number("seed", seed, 0), couplings="pm1", defects=defects)


def ask(task: str, chip: Problem, **arguments: Any) -> Any:
    """What a function of `miner_worker` returns for this chip."""
    require_minorminer()
    origin = chip.origin
    where = {"topology": origin["family"], "size": origin["size"], "qubits": list(chip.labels)}
    request = json.dumps({"task": task, "seed": origin["seed"] % 2**32, **where, **arguments})
    # The heuristic's answer depends on the time that it got, so it is worth asking for again.
    answer = _answer if task == "heuristic" else _remembered_answer
    return json.loads(answer(request, arguments.get("time_limit", 0) + _GRACE_SECONDS))


def _answer(request: str, seconds: float) -> str:
    # -P keeps the script's neighbours from shadowing other packages.
    command = [sys.executable, "-P", miner_worker.__file__]
    try:
        return subprocess.run(
            command, input=request, capture_output=True, text=True, timeout=seconds, check=True
        ).stdout
    except subprocess.TimeoutExpired:
        raise InputError(f"minorminer did not answer within {seconds:g} s. Try a smaller problem or chip.") from None
    except subprocess.CalledProcessError as error:
        cause = error.stderr.strip().rpartition("\n")[2] or f"exit status {error.returncode}"
        raise RuntimeError(f"minorminer failed: {cause}") from None


_remembered_answer = lru_cache(maxsize=64)(_answer)
