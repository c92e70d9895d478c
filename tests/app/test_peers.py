"""Other people's solvers. No test may open a connection, and the QPU is dwave-system's mock."""

import socket
import threading

import dimod
import pytest

import spinscape as ss
from helpers import spectrum
from spinscape_app import explore
from spinscape_app.session.peers import PEERS, Qpu
from spinscape_app.session.recipes import script_of
from spinscape_app.views import readout

LOCAL = [key for key in PEERS if key != Qpu.key]


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def refuse(*_):
        raise AssertionError("a connection was attempted")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


@pytest.fixture
def unconfigured(monkeypatch):
    config = pytest.importorskip("dwave.cloud.config")
    monkeypatch.setattr(config, "get_configfile_paths", list)
    for name in ("DWAVE_API_TOKEN", "DWAVE_CONFIG_FILE"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("key", LOCAL)
def test_a_peer_finds_a_small_optimum_and_its_script_runs(key, control, capsys):
    pytest.importorskip(PEERS[key].module)
    problem = ss.generate("complete", 6, seed=1)
    app = explore(problem)
    control(app, "Method").value = key
    control(app, "Run").clicks += 1
    optimum = spectrum(problem.to_dimod())[0]
    assert app.result.energy == pytest.approx(optimum)
    assert (app.result.method, app.result.num_reads) == (key, PEERS[key].num_reads)
    assert "classical" in app.result.explanation[0]
    exec(script_of(app.result), {})
    assert float(capsys.readouterr().out) == pytest.approx(optimum)


@pytest.mark.parametrize("key", LOCAL)
def test_a_peer_takes_any_labels_and_hears_stop(key):
    pytest.importorskip(PEERS[key].module)
    polynomial = dimod.BinaryPolynomial({("a", 1, (2, 3)): -2, ("a",): 1, (): 5}, "BINARY")
    (stop := threading.Event()).set()
    result = PEERS[key].configure(num_reads=50).solve(ss.Problem.from_dimod(polynomial), stop)
    assert result.num_reads < 50
    assert result.energy == polynomial.energy(dict(result.sample))


def test_stand_ins_say_so():
    assert "classical" in PEERS["kerberos"].title
    assert "classical" in PEERS["openjij-sqa"].title


def test_the_qpu_is_offered_once_configured_and_its_time_is_apart(unconfigured, monkeypatch, control):
    system = pytest.importorskip("dwave.system")
    from dwave.system.testing import MockDWaveSampler

    problem = ss.generate("complete", 4, seed=1)
    assert Qpu.key not in control(explore(problem), "Method").values
    monkeypatch.setenv("DWAVE_API_TOKEN", "not-a-token")
    monkeypatch.setattr(system, "DWaveSampler", lambda: MockDWaveSampler(parameter_warnings=False))
    app = explore(problem)
    control(app, "Method").value = Qpu.key
    control(app, "Run").clicks += 1
    reported = MockDWaveSampler().sample_ising({0: 1}, {}).info["timing"]["qpu_access_time"]
    assert app.result.details["qpu_access_time"] == pytest.approx(reported / 1e6)
    assert {"Time", "QPU access"} <= {tile.label for tile in readout.result_tiles(app.result, None, None)}


def test_the_qpu_gets_a_native_problem_whole_and_its_client_is_always_closed(monkeypatch, capsys):
    system, sent, closed = pytest.importorskip("dwave.system"), [], []

    class Chip(pytest.importorskip("dwave.system.testing").MockDWaveSampler):
        def sample(self, bqm, **options):
            sent.append((bqm.shape, options))
            return super().sample(bqm, **options)

        def close(self):
            closed.append(self)

    shape = {"topology_type": "pegasus", "topology_shape": [5], "parameter_warnings": False}
    monkeypatch.setattr(system, "DWaveSampler", lambda: Chip(**shape))
    problem, qpu = ss.generate("pegasus", 4, seed=1), Qpu.configure(num_reads=3)
    result = qpu.solve(problem, threading.Event())
    exec(script_of(result), {})
    assert float(capsys.readouterr().out) < 0
    assert sent == [((264, 1604), {"num_reads": 3, "annealing_time": 20})] * 2
    with pytest.raises(ss.InputError, match="has only"):
        qpu.solve(ss.generate("pegasus", 6, seed=1), threading.Event())
    assert len(closed) == 3
