"""The wheel holds everything, and runs away from the checkout."""

import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import spinscape as ss

ROOT = Path(__file__).parents[2]


def test_the_conda_environment_takes_its_packages_from_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    environment = (ROOT / "environment.yml").read_text()
    assert f"- python{project['requires-python']}" in environment
    extras = re.search(r"--editable \.\[(.*)\]", environment)[1].split(",")
    assert set(extras) <= project["optional-dependencies"].keys()


def test_the_wheel_is_whole_and_runs_elsewhere(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = set(wheel.namelist())
    for folder in (ROOT / "solver", ROOT / "app"):
        files = [path for path in folder.glob("spinscape*/**/*") if path.is_file() and "__pycache__" not in path.parts]
        assert {path.relative_to(folder).as_posix() for path in files} <= shipped

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True).stdout

    assert run("-c", "import spinscape; print(spinscape.__file__)").startswith(str(tmp_path))
    run("-m", "spinscape_app", "generate", "tile", "4", "--seed", "1", "-o", "tile.h5")
    answer = json.loads(run("-m", "spinscape_app", "solve", "tile.h5", "--json"))
    assert answer["energy"] == ss.generate("tile", 4, seed=1).ground_energy
