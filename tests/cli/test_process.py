"""The command as a process: terminals, signals and imports."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import pytest

import spinscape as ss


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_state(tmp_path):
    import pty
    import termios

    problem = ss.generate("tile", 8, seed=1)
    problem.save(tmp_path / "p.h5")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    line = "solve p.h5 --method sa --time-limit 300 --json -o run.h5"
    with subprocess.Popen(
        [sys.executable, "-m", "spinscape_app", *line.split()],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        # A job in the background of a shell inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"%|" not in shown or b"energy" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while os.read(screen, 4096):
                pass
        report = json.loads(process.stdout.read())
    os.close(screen)
    assert (process.returncode, report["stop_reason"]) == (0, "stopped")
    assert (
        problem.energy(list(report["sample"].values()))
        == report["energy"]
        == ss.load_result(tmp_path / "run.h5").energy
    )


def test_only_serving_imports_panel():
    script = (
        "import sys; from spinscape_app.cli import main\n"
        "for line in ['--help'], ['serve', '--help']: main(line, standalone_mode=False)\n"
        "assert not {'panel', 'bokeh', 'holoviews'} & set(sys.modules)"
    )
    assert "Serve the dashboard" in subprocess.check_output([sys.executable, "-c", script], text=True)
