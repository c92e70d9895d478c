"""Every kernel compiles to machine code under NVRTC, which needs no driver."""

import re
from importlib import resources

import pytest

from emulated_cupy.cases import VARIANTS, missing
from spinscape.backends.cuda import sources
from spinscape.backends.cuda.field_sweeps import MOST_SHARED_FIELDS

# What CuPy's RawModule adds to ours.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


@pytest.fixture(scope="module")
def nvrtc():
    try:
        from cupy_backends.cuda.libs import nvrtc

        nvrtc.getVersion()
    except (ImportError, OSError, RuntimeError) as error:
        missing(f"CuPy and NVRTC, from the dev extra ({error})")
    return nvrtc


def build(nvrtc, code, architecture):
    """The machine code, the PTX and the compiler's log."""
    program = nvrtc.createProgram(code, "kernels.cu", (), ())
    try:
        nvrtc.compileProgram(
            program, (*sources.COMPILER_OPTIONS, *CUPY_OPTIONS, "--ptxas-options=-v", f"-arch={architecture}")
        )
        return nvrtc.getCUBIN(program), nvrtc.getPTX(program).decode(), nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        raise AssertionError(nvrtc.getProgramLog(program)) from None
    finally:
        nvrtc.destroyProgram(program)


def test_every_file_has_a_variant():
    shipped = {file.name for file in (resources.files("spinscape.backends.cuda") / "kernels").iterdir()}
    assert shipped == {"common.cuh", *(f"{file}.cu" for file, _ in VARIANTS)}


@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90", "sm_120"])
@pytest.mark.parametrize(
    ("file", "types"), VARIANTS, ids=[f"{file}-{types[0][1]}" if types else file for file, types in VARIANTS]
)
def test_kernels_compile_with_the_parameters_that_launchers_pass(nvrtc, file, types, architecture):
    if int(architecture[3:]) not in nvrtc.getSupportedArchs():
        missing(f"an NVRTC that knows {architecture}")
    code = sources.source(file, types)
    assert code.isascii(), "CuPy writes the source to disk in the locale's encoding"
    cubin, ptx, log = build(nvrtc, code, architecture)
    assert cubin.startswith(b"\x7fELF")
    assert "warning" not in log
    entries = dict(re.findall(r"\.entry (\w+)\(([^)]*)\)", ptx))
    assert set(entries) == set(re.findall(r"__global__ void (\w+)", code))
    for name, declared in entries.items():
        expected = [
            64 if is_array else 8 * dtype.itemsize for _, dtype, is_array in sources.parameters(file, name, types)
        ]
        assert [int(bits) for bits in re.findall(r"\.param \.[a-z](\d+)", declared)] == expected
    spills = re.findall(r"(\d+) bytes spill", log)
    assert len(spills) >= 2 * len(entries)
    assert set(spills) == {"0"}
    if file == "dense":
        # Four blocks of 256 threads fit the smallest multiprocessor's 65,536 registers, and three its shared memory.
        assert int(re.search(r"Used (\d+) registers", log)[1]) <= 64
        assert 4 * MOST_SHARED_FIELDS < int(re.search(r"(\d+) bytes smem", log)[1]) <= 65_536 // 3
    if file == "sparse":
        assert ".local" not in ptx, "a thread's 32 costs must stay in registers"
        assert "fma." not in ptx, "thresholds must round as on the CPU"


def test_a_broken_kernel_does_not_compile(nvrtc):
    with pytest.raises(AssertionError, match="undefined"):
        build(nvrtc, sources.source("lanes").replace("is_up(words", "is_down(words"), "sm_80")
