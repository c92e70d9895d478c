"""From the user's `backend=` to a back end."""

from spinscape.backends.cpu.backend import CpuBackend
from spinscape.backends.cpu.threads import Threads
from spinscape.backends.cuda import discovery
from spinscape.backends.protocol import Backend
from spinscape.errors import InputError, unknown_name
from spinscape.model import Model


def open_backend(choice: str, model: Model, threads: Threads) -> Backend:
    if choice not in ("auto", "cpu"):
        raise InputError(unknown_name("backend", choice, ["auto", "cpu"]))
    return CpuBackend(threads)


def devices() -> dict[str, str]:
    """What a user can pick, as label -> `backend=`. Never raises, and imports CuPy only where a driver is present."""
    choices = {"Automatic": "auto", "CPU": "cpu"}
    try:
        names = discovery.device_names(discovery.load_cupy())
    except Exception:  # A broken CUDA installation must not take the picker down; the doctor says what is wrong.
        return choices
    choices |= {f"GPU {index}: {name}": f"cuda:{index}" for index, name in enumerate(names)}
    if len(names) > 1:
        choices[f"All {len(names)} GPUs"] = "cuda:" + ",".join(map(str, range(len(names))))
    return choices
