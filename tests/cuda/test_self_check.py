"""No kernel is trusted unchecked, and no proof. Faults are planted in launches, so that nothing is compiled again."""

import re

import numpy as np
import pytest

import emulated_cupy
from emulated_cupy.cases import VARIANTS, random_model
from emulated_cupy.raw import build_of
from spinscape.backends.cuda import sources
from spinscape.backends.cuda.backend import CudaBackend
from spinscape.backends.cuda.device import Device
from spinscape.backends.cuda.selfcheck import fault_of
from spinscape.backends.enumeration import BLOCK, Polynomial
from spinscape.backends.protocol import DeviceError
from spinscape.kernels.threads import SERIAL

BUILDS = [("dot", "")] + [
    (kernel, build_of(code))
    for code in (sources.source(*variant) for variant in VARIANTS)
    for kernel in re.findall(r"__global__ void (\w+)", code)
]


def test_the_self_check_launches_every_build_of_every_kernel(emulator):
    assert fault_of(Device(emulated_cupy, 0)) is None
    assert {launch[:2] for launch in emulator.gpu.launches} == set(BUILDS)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("fault", ["does nothing", "writes zeros"])
@pytest.mark.parametrize("broken", BUILDS, ids=" ".join)
def test_any_one_broken_build_fails_the_self_check(emulator, monkeypatch, broken, fault):
    def execute(launch, run, outputs):
        if launch[:2] != broken:
            run()
        elif fault == "writes zeros":
            for output in outputs:
                output[...] = 0

    monkeypatch.setattr(emulator.settings, "execute", execute)
    assert fault_of(Device(emulated_cupy, 0))


@pytest.mark.parametrize("fault", ["zeros", "one too low", "the ground state missed"])
def test_a_wrong_enumeration_is_caught_after_the_self_check(emulator, monkeypatch, fault):
    polynomial = Polynomial.of(random_model(20, 20, "real"))
    devices = [Device(emulated_cupy, index) for index in range(2)]
    enumerator = CudaBackend(devices, SERIAL).enumerator(polynomial)
    true = enumerator.minima(0, polynomial.blocks, np.inf)
    culprit, place = divmod(int(true.argmin()), len(true) // 2)
    assert true.min() == polynomial.energies(BLOCK * true.argmin() + np.arange(BLOCK)).min()

    def execute(launch, run, outputs):
        run()
        if emulator.current == culprit:
            if fault == "zeros":
                outputs[0][:] = 0
            else:
                outputs[0][place] = true.min() - 1 if fault == "one too low" else true.max()

    monkeypatch.setattr(emulator.settings, "execute", execute)
    with pytest.raises(DeviceError, match=f"GPU {culprit} has failed.*enumeration disagrees"):
        enumerator.minima(0, polynomial.blocks, np.inf)
    assert [bool(device.fault) for device in devices] == [index == culprit for index in range(2)]
