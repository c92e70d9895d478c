"""Models for the CUDA tests: one for each type of lane and kind of term that the kernels are compiled for."""

import os

import numpy as np
import pytest

from spinscape.backends.cuda import discovery
from spinscape.model import Couplings, Model, Terms


def missing(what):
    """Skip for want of a tool, except under CI, where nothing may go unchecked."""
    (pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip)(f"needs {what}")


def why_no_gpu():
    """None where there is a GPU to test on. The dev extra alone brings CuPy without the libraries that it needs."""
    try:
        discovery.load_cupy()
        from cupy_backends.cuda.libs import cublas  # noqa: F401
    except discovery.GpuUnavailable as error:
        return str(error)
    except ImportError:
        return f"cuBLAS is not installed. {discovery.install_hint()}"
    return None


def random_model(size, degree, weights="small", fields=True, terms=0, order=3, binary=False, seed=0):
    rng = np.random.default_rng(seed)
    draw = {
        "small": lambda count: rng.choice([-2.0, -1.0, 1.0, 2.0], count),
        "wide": lambda count: rng.integers(-300, 301, count).astype(float),
        "real": rng.standard_normal,
        "spread": lambda count: rng.choice([-1, 1], count) * 10 ** rng.uniform(-4, 0, count),
        "extreme": lambda count: rng.choice([-1, 1], count) * 10 ** rng.uniform(-9, 3, count),
    }[weights]
    first, second = np.nonzero(np.triu(rng.random((size, size)) * size < degree, 1))
    members = [rng.choice(size, rng.integers(3, order + 1), replace=False).tolist() for _ in range(terms)]
    return Model(
        draw(size) * fields,
        Couplings.from_pairs(size, first, second, draw(len(first))),
        Terms.from_lists(members, draw(terms), binary),
        offset=1.5,
    )


SPARSE = {
    "int8": random_model(70, 5),
    "int16": random_model(70, 5, "wide"),
    "float32": random_model(70, 5, "spread"),
    "float64": random_model(70, 5, "extreme"),
    "no fields": random_model(70, 3, fields=False),
    "cubic": random_model(40, 0, terms=40),
    "spin terms": random_model(40, 2, "real", terms=30, order=5),
    "bit terms": random_model(40, 2, terms=30, order=5, binary=True),
    "uncoupled": random_model(5, 0),
    "one spin": random_model(1, 0),
    "all zero": random_model(3, 0, fields=False),
}
DENSE = random_model(150, 150)


def _aliases(**types):
    return tuple((name, np.dtype(dtype)) for name, dtype in types.items())


# Every build of every file of kernels.
VARIANTS = [
    *((file, ()) for file in ("brute", "dense", "lanes", "particles")),
    *((file, _aliases(Weight=weight)) for file in ("energy", "merge") for weight in ("f4", "f8")),
    *(("sparse", _aliases(Weight=weight, Sum="i4", Real="f4")) for weight in ("i1", "i2")),
    *(("sparse", _aliases(Weight=weight, Sum=weight, Real=weight)) for weight in ("f4", "f8")),
]
