"""A GPU beside the CPU of the same machine.

    python benchmarks/gpu.py [rates] [auto] [brute]

SPINSCAPE_BACKEND names the devices, as in cuda:0,1. The CPU uses all its cores.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

import spinscape as ss
from common import SEEDS, print_header, print_row, run_rows
from spinscape import doctor
from spinscape.backends.cuda.device import Device

GPU = os.environ.get("SPINSCAPE_BACKEND", "cuda")
SECONDS = 2.0
INSTANCES = {
    "Pegasus 16": ("pegasus", 16, {}),
    "Zephyr 50": ("zephyr", 50, {}),
    "Tile, L=300": ("tile", 300, {"p2": 0.8}),
    "3R3X, 5,000": ("3r3x", 5000, {}),
    "Complete, 2,000": ("complete", 2000, {}),
}
BRUTE_VARIABLES = 36


def problems() -> Iterator[tuple[str, ss.Problem]]:
    for title, (family, size, options) in INSTANCES.items():
        yield title, ss.generate(family, size, seed=SEEDS[0], **options)


def rate(result: ss.Result) -> float:
    return result.updates / result.timing["solve"]


def rates() -> None:
    print_header("Instance", "Method", "GPU replicas", "CPU updates/s", "GPU updates/s", "Ratio")
    for title, problem in problems():
        for method in ("sa", "sb") if problem.degree == 2 else ("sa",):
            cpu, gpu = (ss.solve(problem, method=method, time_limit=SECONDS, backend=name) for name in ("cpu", GPU))
            ratio = f"{rate(gpu) / rate(cpu):.1f}×"
            print_row(title, method, f"{len(gpu.energies):,}", f"{rate(cpu):.2g}", f"{rate(gpu):.2g}", ratio)


@contextmanager
def device_seconds() -> Iterator[dict[int, float]]:
    """For each device, the time from queueing work to its end, launches and copies included."""
    seconds: dict[int, float] = {}
    run = Device.run

    def timed(device: Device, *arguments: object) -> object:
        started = time.perf_counter()
        try:
            return run(device, *arguments)
        finally:
            seconds[device.index] = seconds.get(device.index, 0.0) + time.perf_counter() - started

    with mock.patch.object(Device, "run", timed):
        yield seconds


def auto() -> None:
    print_header("Instance", f"CPU energy in {SECONDS:g} s", "GPU energy", "Share of the time with the GPU at work")
    for title, problem in problems():
        # The first GPU solve loads the kernels, which the share must not count.
        cpu, _ = (ss.solve(problem, time_limit=SECONDS, backend=name, prove=False) for name in ("cpu", GPU))
        with device_seconds() as seconds:
            gpu = ss.solve(problem, time_limit=SECONDS, backend=GPU, prove=False)
        share = max(seconds.values()) / gpu.timing["wall"]
        print_row(title, f"{cpu.energy:,.2f}", f"{gpu.energy:,.2f}", f"{share:.0%}")


def brute() -> None:
    print_header("Variables", "CPU states/s", "GPU states/s", "Same minimum")
    problem = ss.generate("complete", BRUTE_VARIABLES, seed=SEEDS[0])
    cpu, gpu = (ss.solve(problem, method="brute", bins=0, backend=name) for name in ("cpu", GPU))
    print_row(BRUTE_VARIABLES, f"{rate(cpu):.2g}", f"{rate(gpu):.2g}", "yes" if cpu.energy == gpu.energy else "NO")


def main() -> None:
    try:
        ss.solve(ss.generate("lattice", 4), method="sa", num_sweeps=1, backend=GPU)
    except ss.InputError as error:
        sys.exit(f"This benchmark needs a GPU. {error}")
    for name, text in doctor.report()[0]:
        print(f"- {name}: {text}")
    run_rows({"rates": rates, "auto": auto, "brute": brute})


if __name__ == "__main__":
    main()
