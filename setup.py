"""Compiles the kernels: every module of `_engine` that has a `.pxd` file beside it."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
# Fused multiply-adds would make results differ from one processor to another.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]

sources = [pxd.with_suffix(".py") for pxd in sorted(Path("src/stream_sssp/_engine").glob("*.pxd"))]
extensions = [
    Extension(f"stream_sssp._engine.{source.stem}", [str(source)], extra_compile_args=FLAGS)
    for source in sources
    if source.exists()
]

setup(
    ext_modules=cythonize(extensions, build_dir="build", include_path=["src"], compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
