"""Compiles the kernels: every module that has a `.pxd` file beside it. Only those that have changed are compiled."""

import gc
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import Cython
from Cython.Build import cythonize
from Cython.Build.Dependencies import create_dependency_tree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# It comes after setuptools, which provides it from Python 3.12 on.
from distutils.command.build_ext import build_ext as build_c_ext  # isort: skip

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    # The rest leave out C code that the kernels do not need.
    "binding": False,  # Functions are plain built-ins, without signatures to inspect.
    "always_allow_keywords": False,  # A function's only argument cannot be passed by keyword.
    "optimize.unpack_method_calls": False,  # A call gets no separate fast path for the case of a bound method.
    "emit_code_comments": False,  # The C does not quote the Python source.
}
# Cython's own helpers are compiled once, into this extension, and not into each kernel.
HELPERS = "stream_sssp._cython_helpers"
FLAGS = [
    "-O3",
    "-g0",
    "-ffp-contract=off",  # Fused multiply-adds would make results differ from one processor to another.
    "-fno-plt",  # Each call into the interpreter saves a jump.
    "-w",  # Nobody can act on a warning about generated code.
]
FLAGS += [flag for flag in os.environ.get("CFLAGS", "").split() if flag.startswith("-O")]  # The last one counts.
# Most of the generated C starts a module or talks to Python. These macros of Cython's make that part quick to compile.
MACROS = {
    "CYTHON_SMALL_CODE": '__attribute__((optimize("O0")))',  # A module's start runs once, so it is not optimized.
    "CYTHON_COMPRESS_STRINGS": "0",  # The code that would unpack a kernel's few strings is larger than they are.
    "CYTHON_VECTORCALL_TPNEW": "0",  # Kernels' objects are made rarely, so one way to make them is enough.
}
if os.environ.get("SSSP_SANITIZE"):  # See `make sanitize`.
    DIRECTIVES["boundscheck"] = True
    FLAGS = ["-O1", "-g", "-ffp-contract=off", "-fsanitize=address,bounds", "-fno-sanitize-recover=all"]

# Cython copies its helpers, and the release of each variable on each error path, into every function that handles
# Python objects. As calls, they take much less of the compiler's time. The kernels' own inline functions stay inline.
INLINE_ON_A_HELPER = re.compile(r"(?<=static )CYTHON_INLINE (?=[^(\n]*__Pyx_)")
PRELUDE = """
#define PY_SSIZE_T_CLEAN
#include <Python.h>
static __attribute__((noinline, unused)) void release_object(PyObject *object) { Py_XDECREF(object); }
#undef Py_XDECREF
#define Py_XDECREF(object) release_object((PyObject *)(object))
"""
# These kernels keep the copies, because handling Python objects is most of their work on a single event.
FULLY_INLINED = {"stream_sssp._edges.values", "stream_sssp._stream.updater"}
# These generated functions run rarely, so they are treated like a module's start.
RARE_FUNCTIONS = [
    r"__pyx_tp_\w+",  # A type's slots, which make and free its objects.
    r"__pyx_pw_\w+__init__",  # The parsing of a constructor's arguments, but not its body.
    r"__Pyx_(AddTraceback|Import\w*|GetVtable|check_binary_version)",
]
START_OF_A_RARE_FUNCTION = re.compile(rf"^static (?=[^(\n=]*\b({'|'.join(RARE_FUNCTIONS)})\()", re.MULTILINE)

C_FOLDER = Path("build/c")
PRELUDE_FILE = C_FOLDER / "prelude.h"
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Progress:
    """Shows how many kernels are compiled, and the time that the rest will take at the pace so far."""

    LINES_IN_A_LOG = 10  # A terminal has one line, which is written again and again.
    FIXED_COST = 4000  # A kernel takes time in proportion to its source's bytes and so many more.
    TRANSLATING_SHARE = 0.3  # Cython takes this share of that time, and the C compiler takes the rest.

    def __init__(self, kernels: list[Extension]) -> None:
        costs = {
            kernel.name: self.FIXED_COST + sum(Path(source).stat().st_size for source in kernel.sources)
            for kernel in kernels
        }
        self._shares = {name: cost / sum(costs.values()) for name, cost in costs.items()}
        self._share_done, self._compiled = 0.0, 0
        self._started, self._lock = time.monotonic(), threading.Lock()

    def note_translated(self, kernel: Extension) -> None:
        with self._lock:
            self._share_done += self.TRANSLATING_SHARE * self._shares[kernel.name]

    def note_compiled(self, kernel: Extension) -> None:
        with self._lock:
            self._share_done += (1 - self.TRANSLATING_SHARE) * self._shares[kernel.name]
            self._compiled += 1
            count, left = len(self._shares), len(self._shares) - self._compiled
            seconds = time.monotonic() - self._started
            line = f"Compiled {self._compiled} of {count} kernels in {seconds:.0f} s"
            if left and self._share_done > 0.2:  # Before that, the compilers' own start would dominate the pace.
                line += f"; about {seconds / self._share_done - seconds:.0f} s to go"
            if sys.stderr.isatty():
                print(f"\r{line}\033[K", end="" if left else "\n", file=sys.stderr, flush=True)
            elif left % max(count // self.LINES_IN_A_LOG, 1) == 0:
                print(line, file=sys.stderr, flush=True)


class BuildKernels(build_ext):
    def run(self) -> None:
        given = self.build_lib
        if self.inplace:  # An editable install would build in a temporary folder, and so compile everything again.
            self.build_lib = "build/inplace"
            self._remove_former_kernels(Path())
        self._remove_former_kernels(Path(self.build_lib))
        super().run()
        self.build_lib = given

    def build_extensions(self) -> None:
        """Cython is not thread-safe, so this thread translates each kernel to C while others run the C compiler."""
        gc.disable()  # Cython makes millions of objects that stay in use. Visiting them takes a third of its time.
        outdated = [kernel for kernel in self.extensions if self._is_outdated(kernel)]
        progress = Progress(outdated)
        if outdated:
            self._precompile_prelude()

        def compile_c(kernel: Extension) -> None:
            build_c_ext.build_extension(self, kernel)
            progress.note_compiled(kernel)

        pool = ThreadPoolExecutor(CORES)
        try:
            jobs = []
            for kernel in outdated:
                jobs.append(pool.submit(compile_c, translate(kernel)))
                progress.note_translated(kernel)
            for job in jobs:
                job.result()
        finally:
            pool.shutdown(cancel_futures=True)

    def _precompile_prelude(self) -> None:
        """Saves parsing `Python.h` again for each kernel. A compiler that cannot do this reads the prelude as text."""
        precompiled = Path(f"{PRELUDE_FILE}.gch")
        precompiled.unlink(missing_ok=True)
        PRELUDE_FILE.parent.mkdir(parents=True, exist_ok=True)
        PRELUDE_FILE.write_text(PRELUDE)
        includes = [f"-I{folder}" for folder in self.include_dirs]
        command = [*self.compiler.compiler_so, *includes, *FLAGS, "-x", "c-header", PRELUDE_FILE, "-o", precompiled]
        subprocess.run(command, capture_output=True, check=False)

    def _is_outdated(self, kernel: Extension) -> bool:
        inputs = [__file__, Cython.__file__]
        for source in kernel.sources:
            inputs += create_dependency_tree().all_dependencies(source)
        compiled = Path(self.get_ext_fullpath(kernel.name))
        built_at = compiled.stat().st_mtime if compiled.exists() and not self.force else 0
        return any(Path(each).stat().st_mtime > built_at for each in inputs)

    def _remove_former_kernels(self, folder: Path) -> None:
        """A module that is plain Python now would be hidden by the extension that an earlier build made of it."""
        names = {extension.name for extension in self.extensions}
        for file in folder.glob("stream_sssp/**/*.so"):
            module = file.with_name(file.name.partition(".")[0])
            if module_name(module.relative_to(folder)) not in names:
                file.unlink()
                if folder == Path(self.build_lib):  # There the declarations are a copy, which would go into the wheel.
                    module.with_suffix(".pxd").unlink(missing_ok=True)


def translate(kernel: Extension) -> Extension:
    """The same extension, with a C file for its source."""
    (translated,) = cythonize(
        [kernel],
        build_dir=str(C_FOLDER),
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=HELPERS,
        shared_utility_features_disabled=["AutoPickle", "MemoryView"],
        force=True,
        quiet=True,
    )
    c_file = Path(translated.sources[0])
    code = START_OF_A_RARE_FUNCTION.sub("static CYTHON_SMALL_CODE ", c_file.read_text("utf-8"))
    if kernel.name not in FULLY_INLINED:
        code = INLINE_ON_A_HELPER.sub("", code)
        translated.extra_compile_args = [*FLAGS, "-include", str(PRELUDE_FILE)]
    c_file.write_text(code, "utf-8")
    return translated


def module_name(file: Path) -> str:
    return ".".join(file.with_suffix("").parts)


def extension(name: str, sources: list[str]) -> Extension:
    return Extension(name, sources, define_macros=[*MACROS.items()], extra_compile_args=FLAGS, extra_link_args=FLAGS)


sources = [declarations.with_suffix(".py") for declarations in sorted(Path("stream_sssp").rglob("*.pxd"))]
kernels = [extension(module_name(source), [str(source)]) for source in sources if source.exists()]
setup(ext_modules=[extension(HELPERS, []), *kernels], cmdclass={"build_ext": BuildKernels})
