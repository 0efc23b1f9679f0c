"""Compile the kernels. Everything else about the package is in pyproject.toml."""

import os
from importlib.resources import files
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        # Without contraction every instruction set rounds alike, so any machine gives the same codewords.
        # Python's own flags make integers wrap, which keeps the compiler from simplifying array indices.
        flags = ["-ffp-contract=off", "-fno-math-errno", "-fno-wrapv", "-fstrict-overflow"]
        # CFLAGS may ask for a quick build. The -O2 that packagers set would only make searches slower.
        flags += [] if {"-O0", "-O1"} & set(os.environ.get("CFLAGS", "").split()) else ["-O3"]
        # Python also asks for debugging information, which is most of a kernel's size and much of its compile time.
        flags += [] if "CFLAGS" in os.environ else ["-g0"]
        for extension in self.extensions:
            extension.extra_compile_args = [] if self.compiler.compiler_type == "msvc" else flags
        super().build_extensions()


def declare_blas_int(folder: Path) -> None:
    """SciPy 1.18 names BLAS's integer type, which may have 64 bits. Before that it is always int."""
    is_named = "blas_int" in (files("scipy") / "linalg" / "cython_blas.pxd").read_text()
    line = "from scipy.linalg.cython_blas cimport blas_int\n" if is_named else "ctypedef int blas_int\n"
    folder.mkdir(exist_ok=True)
    path = folder / "blas_int.pxi"
    if not path.exists() or path.read_text() != line:
        path.write_text(line)


declare_blas_int(Path("build"))
headers = [path.as_posix() for path in Path("tascore").rglob("*.h")]
kernels = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()], include_dirs=["tascore"], depends=headers)
    for path in sorted(Path("tascore").rglob("*.pyx"))
]
# Cython's support code for memoryviews is compiled once, not into every kernel.
SHARED = "tascore._shared"
kernels.append(Extension(SHARED, []))
directives = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}
setup(
    ext_modules=cythonize(
        kernels,
        compiler_directives=directives,
        build_dir="build",
        include_path=[".", "build"],
        shared_utility_qualified_name=SHARED,
    ),
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
