"""From the user's `backend=` to a back end."""

from spinscape.backends.cpu.backend import CpuBackend
from spinscape.backends.cpu.threads import Threads
from spinscape.backends.protocol import Backend
from spinscape.errors import InputError, unknown_name
from spinscape.model import Model


def open_backend(choice: str, model: Model, threads: Threads) -> Backend:
    if choice not in ("auto", "cpu"):
        raise InputError(unknown_name("backend", choice, ["auto", "cpu"]))
    return CpuBackend(threads)
