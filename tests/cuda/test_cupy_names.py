"""Every CuPy name and keyword that the back end uses is in the real package.

The back end passes its tests on the emulator, so it uses no more than the emulator has, and that is checked here.
The source is read as well, for names on paths that no test takes.
"""

import ast
import inspect
import re
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import pytest

import emulated_cupy
from emulated_cupy.cases import missing
from emulated_cupy.machine import CUDARuntimeError
from spinscape import backends
from spinscape.backends.cuda import discovery


@pytest.fixture(scope="module")
def real():
    if not discovery.cupy_installed():
        missing("CuPy, from the dev extra")
    return discovery.import_cupy()


def emulated_names(owner=emulated_cupy, path=()):
    """(path, object) for everything public in the emulator, its operators included."""
    special = re.compile(r"__(version|call|enter|exit|[gs]etitem|[ir]?(add|sub|mul|truediv|pow))__")
    names = getattr(owner, "__all__", vars(owner))
    for name in (name for name in names if not name.startswith("_") or special.fullmatch(name)):
        member = getattr(owner, name)
        yield (*path, name), member
        if isinstance(member, SimpleNamespace | type):
            yield from emulated_names(member, (*path, name))


def parameter_names(function, documented_by=None):
    """From the signature, or for compiled code from the first line of the docstring, where Cython puts it."""
    try:
        names = list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        names = []
    if not names or names[-2:] == ["args", "kwargs"]:
        declared = re.match(r"[\w.]+\((.*)\)", (documented_by or function).__doc__ or "")
        parts = re.sub(r"\([^()]*\)", "", declared[1]).split(",") if declared else []
        names = [part.split("=")[0].split()[-1] for part in parts if part.strip(" *")]
    return [name for name in names if name != "self"]


def test_the_emulator_has_only_real_names_and_parameters(real):
    compared, errors = 0, ("OutOfMemoryError", "CompileException")
    for path, ours in emulated_names():
        theirs = reduce(getattr, path, real)
        is_operator = path[-1].startswith("__") and path[-1] != "__call__"
        if not callable(ours) or is_operator or path[-1] in ("ndarray", "RawKernel", *errors):
            continue
        offered = parameter_names(theirs)
        for place, parameter in enumerate(p for p in inspect.signature(ours).parameters.values() if p.name != "self"):
            assert parameter.name in offered, (path, offered)
            assert parameter.kind is parameter.KEYWORD_ONLY or offered.index(parameter.name) == place, path
            compared += 1
    assert compared >= 15


def test_the_source_uses_only_real_names_and_keywords(real):
    roots = {"cupy": real, "runtime": real.cuda.runtime, "pool": real.get_default_memory_pool()}
    folder, seen = Path(backends.__file__).parent, set()

    def resolved(node):
        *owners, _ = names = ast.unparse(node).split(".")
        root = next((name for name in owners if name in roots), None)
        if not isinstance(node, ast.Attribute) or root is None or not all(map(str.isidentifier, names)):
            return None
        seen.add(names[-1])
        return reduce(getattr, names[names.index(root) + 1 :], roots[root])

    for file in [*folder.glob("cuda/*.py"), folder / "select.py", folder / "../doctor.py"]:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Attribute):
                resolved(node)
            elif isinstance(node, ast.Call) and (function := resolved(node.func)):
                assert {keyword.arg for keyword in node.keywords} <= set(parameter_names(function)), ast.unparse(node)
    assert seen >= {"RawModule", "dot", "memGetInfo", "get_limit", "OutOfMemoryError", "driverGetVersion"}


def test_errors_are_of_the_kinds_and_numbers_that_are_caught(real):
    error = real.cuda.runtime.CUDARuntimeError
    assert issubclass(error, RuntimeError)
    for status, name in [(discovery._NO_DEVICE, "NoDevice"), (discovery._INSUFFICIENT_DRIVER, "InsufficientDriver")]:
        assert error(status).status == status
        assert f"cudaError{name}" in str(error(status))
    from cupy_backends.cuda.api import driver

    assert issubclass(driver.CUDADriverError, RuntimeError)
    assert str(error(2)) == str(CUDARuntimeError(2))
