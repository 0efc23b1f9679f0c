import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("compiler", "emulator", "name"), [("aarch64-linux-gnu-gcc", ["qemu-aarch64"], "neon"), ("clang", [], "")]
)
def test_other_compilers_and_neon_agree_with_the_portable_kernels(tmp_path, compiler, emulator, name):
    if not all(map(shutil.which, [compiler, *emulator])) and not os.environ.get("CI"):
        pytest.skip(f"needs {' and '.join([compiler, *emulator])}")
    flags = ["-std=c99", "-O2", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror", *["-static"] * bool(emulator)]
    sources = ["-I", HERE.parent / "tascore", HERE / "vector_twins.c", "-lm"]
    subprocess.run([compiler, *flags, *sources, "-o", tmp_path / "twins"], check=True)
    assert subprocess.check_output([*emulator, tmp_path / "twins"], text=True).endswith(f"{name} 1000\n")


def test_a_switch_forces_the_portable_path():
    code = "from tascore.support import _cpu; print(_cpu.current())"
    environment = {**os.environ, "TASCORE_SIMD": "portable"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "portable\n"
