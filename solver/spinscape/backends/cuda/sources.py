"""The kernels' text, and the parameters that it declares."""

import re
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

# Fusing a * b + c would round otherwise than the CPU's kernels do. Where those fuse, these call fmaf.
COMPILER_OPTIONS = ("--std=c++17", "--fmad=false")

_DTYPES: dict[str, type] = {
    "bool": np.bool_,
    "signed char": np.int8,
    "short": np.int16,
    "int": np.int32,
    "i64": np.int64,
    "u32": np.uint32,
    "u64": np.uint64,
    "float": np.float32,
    "double": np.float64,
}

Aliases = tuple[tuple[str, np.dtype], ...]
"""The types that a file leaves to its launcher, such as Weight."""


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_array: bool


def source(file: str, aliases: Aliases = ()) -> str:
    """All that the compiler sees for one .cu file."""
    c_names = {np.dtype(dtype): name for name, dtype in _DTYPES.items()}
    definitions = [f"using {alias} = {c_names[dtype]};\n" for alias, dtype in aliases]
    return "".join([_read("common.cuh"), *definitions, _read(f"{file}.cu")])


def parameters(file: str, kernel: str, aliases: Aliases = ()) -> list[Parameter]:
    declared = re.findall(rf"__global__ void {kernel}\(([^)]*)\)", _read(f"{file}.cu"))[0]
    dtypes = {name: np.dtype(dtype) for name, dtype in _DTYPES.items()} | dict(aliases)
    found = []
    for declaration in declared.split(","):
        kind, name = declaration.strip().rsplit(" ", 1)
        element = re.fullmatch(r"(?:In|Out)<(.+)>", kind)
        found.append(Parameter(name, dtypes[element[1] if element else kind], bool(element)))
    return found


@cache
def _read(name: str) -> str:
    return (resources.files("spinscape.backends.cuda") / "kernels" / name).read_text(encoding="utf-8")
