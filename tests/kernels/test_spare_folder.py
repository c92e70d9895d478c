"""Libraries that insist on a cache can be imported where neither their own folder nor the home can be written."""

import os
import subprocess
import sys

LIBRARY = """
import os, numba

os.makedirs(os.environ.get("CUPY_CACHE_DIR", os.path.expanduser("~/.cupy/kernel_cache")), exist_ok=True)

@numba.njit(cache=True)
def answer():
    return 42
"""


def test_they_get_a_folder_that_is_removed_at_exit(tmp_path):
    (tmp_path / "cupy.py").write_text(LIBRARY)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "tmp").mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.endswith(("CACHE_DIR", "CACHE_HOME"))}
    environment |= {"HOME": str(tmp_path / "cupy.py" / "home"), "TMPDIR": str(tmp_path / "tmp")}
    command = [sys.executable, "-c", "import spinscape, cupy; print(cupy.answer())"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "42\n", done.stderr
    assert not list((tmp_path / "tmp").iterdir())
