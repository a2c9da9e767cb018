"""The compiled core: no I/O, and dense vertex numbers in place of ids.

Each kernel is one annotated `.py` file, with its C declarations in the `.pxd` beside it. A kernel
cannot run uncompiled, so a missing extension stops the import here.
"""

from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def _require_extensions() -> None:
    missing = [
        declarations.stem
        for declarations in sorted(Path(__file__).parent.glob("*.pxd"))
        if declarations.with_suffix(".py").exists()
        and not any(declarations.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES)
    ]
    if missing:
        raise ImportError(
            f"stream_sssp's compiled extensions are missing for this Python ({', '.join(missing)}), and there is no "
            "pure-Python fallback. Build them with `pip install .` in the project's folder; that needs a C compiler."
        )


_require_extensions()
