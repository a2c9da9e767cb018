"""Makes sure, on import, that the kernels are compiled: they cannot run as Python.

Python prefers the current folder, so an unbuilt checkout hides an installed package. If that one was built from
the same sources, the submodules are taken from there.
"""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

_HERE = Path(__file__).parent


def _uncompiled(package: Path) -> list[str]:
    return [
        declarations.stem
        for declarations in sorted(package.rglob("*.pxd"))
        if declarations.with_suffix(".py").exists()
        and not any(declarations.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES)
    ]


def _sources(package: Path) -> dict[Path, bytes]:
    return {file.relative_to(package): file.read_bytes() for kind in ("*.py", "*.pxd") for file in package.rglob(kind)}


def _require_extensions() -> None:
    if not (missing := _uncompiled(_HERE)):
        return
    for installed in (Path(folder, _HERE.name) for folder in sys.path):
        if installed.is_dir() and not _uncompiled(installed) and _sources(installed) == _sources(_HERE):
            sys.modules[_HERE.name].__path__ = [str(installed)]
            return
    raise ImportError(
        f"stream_sssp's compiled extensions are missing for this Python ({', '.join(missing)}) in {_HERE}. In a "
        "checkout, build them with `pip install --editable .`, which needs a C compiler; or, to use an installed "
        "copy that differs from the checkout, work from another folder."
    )


_require_extensions()
