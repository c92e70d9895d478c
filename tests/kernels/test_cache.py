"""Whatever happens to a kernel's cache costs at most a compilation."""

import importlib
import resource
import sys

import numba
import pytest

import spinscape
from spinscape.kernels import cache

HELPER = """
from spinscape.kernels.jit import inline

@inline
def step():
    return {}
"""
KERNEL = """
from spinscape.kernels.jit import lean_kernel
from spinscape.tiny_helper import step

@lean_kernel
def advance(number):
    return number + step()
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A package folder with one kernel, which inlines a helper from another file."""
    folder = tmp_path / "spinscape"
    (folder / "kernels").mkdir(parents=True)
    (folder / "tiny_helper.py").write_text(HELPER.format(1))
    (folder / "tiny.py").write_text(KERNEL)
    monkeypatch.setattr(spinscape, "__path__", [*spinscape.__path__, str(folder)])
    monkeypatch.setattr(cache, "_PACKAGE", folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    numba.config.reload_config()
    yield folder
    monkeypatch.undo()
    numba.config.reload_config()


def run():
    """The kernel's answer and where it came from, as a new process would get them."""
    for remembered in (cache._read, cache._source_digest, cache._say_that_nothing_is_kept):
        remembered.cache_clear()
    advance = importlib.import_module("spinscape.tiny").advance
    answer = advance(40)
    for name in ("tiny", "tiny_helper"):
        del sys.modules[f"spinscape.{name}"]
        delattr(spinscape, name)
    return answer, "loaded" if advance.stats.cache_hits else "compiled"


def test_a_kernel_is_kept_until_its_helper_is_edited(install):
    assert [run(), run()] == [(41, "compiled"), (41, "loaded")]
    (install / "tiny_helper.py").write_text(HELPER.format(2))
    assert [run(), run()] == [(42, "compiled"), (42, "loaded")]


def test_a_damaged_kernel_is_replaced(install):
    run()
    (stored,) = install.rglob("*.kernel")
    whole = stored.read_bytes()
    for damaged in (b"", whole[:500], whole[:-1] + bytes([whole[-1] ^ 1])):
        stored.write_bytes(damaged)
        assert [run(), run()] == [(41, "compiled"), (41, "loaded")]


def test_a_read_only_install_uses_the_home_and_does_without_one(install, monkeypatch, caplog):
    # Permissions do not bind root, but nobody can make a folder where a file is.
    (install / "kernels" / "__pycache__").touch()
    assert [run(), run()] == [(41, "compiled"), (41, "loaded")]
    assert "cannot write" not in caplog.text
    monkeypatch.setenv("HOME", str(install / "tiny.py" / "home"))
    assert [run(), run()] == [(41, "compiled")] * 2
    assert "Set NUMBA_CACHE_DIR" in caplog.text


def test_a_full_disk_leaves_nothing_behind(install, tmp_path, caplog):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (512, before[1]))
    try:
        answer = run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert answer == (41, "compiled")
    assert "cannot write" in caplog.text
    assert not [*tmp_path.rglob("*.kernel"), *tmp_path.rglob("*.part")]
