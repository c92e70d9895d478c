"""Check the GPU, time it beside the CPU of the same machine, and write the report to a file.

    python benchmarks/gpu.py [--backend cuda:0,1] [--seconds 2] [--output gpu-report.md]

The exit status is 1 if there is no GPU or a check fails.
"""

import argparse
import sys
from pathlib import Path

from spinscape import doctor


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--backend", default="cuda", help="The devices, as in cuda:0,1.")
    parser.add_argument("--seconds", type=float, default=2.0, help="The time limit of each solve.")
    parser.add_argument("--output", type=Path, default=Path("gpu-report.md"))
    options = parser.parse_args()
    # Line by line, so that a crash in the driver leaves what came before it.
    with options.output.open("w", encoding="utf-8", buffering=1) as file:

        def write(line: str) -> None:
            print(line, file=file)
            print(line, flush=True)

        passed = doctor.benchmark_gpu(write, options.backend, options.seconds)
    print(f"\nWrote {options.output}.")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
