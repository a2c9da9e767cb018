"""Compiles the kernels: every module that has a `.pxd` file beside it."""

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
FLAGS += [flag for flag in os.environ.get("CFLAGS", "").split() if flag.startswith("-O")]  # The last one counts.
if os.environ.get("SSSP_SANITIZE"):  # See `make sanitize`.
    DIRECTIVES["boundscheck"] = True
    FLAGS = ["-O1", "-g", "-ffp-contract=off", "-fsanitize=address,bounds", "-fno-sanitize-recover=all"]

sources = [pxd.with_suffix(".py") for pxd in sorted(Path("stream_sssp").rglob("*.pxd"))]
extensions = [
    Extension(".".join(source.with_suffix("").parts), [str(source)], extra_compile_args=FLAGS, extra_link_args=FLAGS)
    for source in sources
    if source.exists()
]

setup(
    ext_modules=cythonize(extensions, build_dir="build", nthreads=os.cpu_count(), compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
