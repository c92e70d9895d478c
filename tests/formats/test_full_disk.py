"""A disk that fills up gives an error, and leaves the interpreter, the old file and nothing else."""

import subprocess
import sys

import pytest

SCRIPT = """
import resource, warnings
import numpy as np, scipy.sparse
import spinscape as ss, spinscape.formats

warnings.simplefilter("ignore", ss.formats.LossWarning)
small = ss.Problem.from_qubo(np.triu(np.random.default_rng(0).normal(size=(60, 60))))
large = ss.Problem.from_qubo(scipy.sparse.diags_array([0.1, 0.3], offsets=[0, 1], shape=(200_000, 200_000)))
result = ss.load_result("{result}")
cases = [(small, 8192, name) for name in ("p.h5", "p.hdf5", "p.h5.gz", "p.mat", "p.npy", "p.xlsx", "p.lp")]
cases += [(result, 0, "p.h5"), (result, 4096, "p.h5"), (large, 3 << 20, "p.h5"), (large, 3 << 20, "p.hdf5")]
for saved, limit, name in cases:
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        saved.save(name)
    except ss.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_saving_onto_a_full_disk(tmp_path, request):
    (tmp_path / "p.h5").write_text("old")
    script = SCRIPT.format(result=request.path.parents[1] / "release/0.1.0/result-tour.h5")
    run = subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert [line.partition(": ")[2] for line in run.stdout.splitlines()] == ["File too large."] * 11
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("p.h5", "old")]
