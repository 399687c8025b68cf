"""Compiled kernels under Windows' calling convention, and on a processor without fused multiply-add."""

import platform
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs x86-64 and no Windows")

SOLVE = """
import sys, numpy as np, sweep
from sweep.engine.solving.evaluate import evaluate_block
from sweep.formula.compiler import machine_code
from sweep.formula.compiler.machine_code import llvm
cpu, features = machine_code._host()
loaded = []
{change}
study = sweep.load({{
    "axes": {{"size": {{"start": 1.5, "stop": 4, "count": 70_000}}}},
    "variables": {{
        "strength": {{"distribution": "lognormal", "mean": "size", "cov": 0.1}},
        "still": {{"distribution": "normal", "mean": 0.4, "cov": 0.3}},
        "wave": {{"distribution": "gumbel", "mean": 0.6, "cov": 0.15}},
    }},
    "limit_states": {{"g": "strength - still - wave^1.2"}},
}})
found = evaluate_block(study, (slice(0, 70_000, 7),))
np.savez(sys.argv[1], beta=found["beta"], alpha=found["alpha"], loaded=len(loaded))
"""

# The kernel is compiled as llvmlite does on Windows. A bridge of ours calls it as ctypes would there.
WINDOWS = """
def engine_for(text, triple):
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    engine.finalize_object()
    loaded.append(engine)
    return engine

here, arguments = llvm.get_default_triple(), "i64 %a, i64 %b, ptr %c, ptr %d"
probe = engine_for("define void @probe() { ret void }", here)  # Linux grows a stack without being asked
llvm.add_symbol("__chkstk", probe.get_function_address("probe"))

def load(text, hasty=False):
    address = engine_for(text, "x86_64-pc-windows-msvc-elf").get_function_address("kernel")
    call = f"call win64cc void inttoptr (i64 {address} to ptr)({arguments})"
    bridge = engine_for(f"define void @bridge({arguments}) {{\\n{call}\\nret void\\n}}", here)
    return bridge, machine_code._SIGNATURE(bridge.get_function_address("bridge"))

machine_code.load = load
"""
WITHOUT_FMA = 'machine_code._host = lambda: loaded.append(0) or ("nehalem", "")'


def solved(path, change=""):
    command = [sys.executable, "-c", SOLVE.format(change=change), path / "found.npz"]
    subprocess.run(command, check=True)
    with np.load(path / "found.npz") as found:
        return dict(found)


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("native"))


def test_kernels_compiled_for_windows_give_the_same_bits(native, tmp_path):
    found = solved(tmp_path, WINDOWS)
    assert found["loaded"] > 2
    assert np.array_equal(found["beta"], native["beta"]) and np.array_equal(found["alpha"], native["alpha"])


def test_without_fma_results_agree_to_the_tolerance_of_the_search(native, tmp_path):
    found = solved(tmp_path, WITHOUT_FMA)
    differences = [abs(found[name] - native[name]).max() for name in ("beta", "alpha")]
    assert found["loaded"] and differences[0] < 1e-9 and differences[1] < 1e-5
