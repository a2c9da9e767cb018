"""Compiled imports obey the layers in pyproject.toml, which import-linter checks for Python's own imports."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]


def depth(module, contract):
    """How far down the contract's layers a module lies, or None outside them."""
    name = module.removeprefix(contract["containers"][0] + ".").split(".")[0]
    return next((at for at, layer in enumerate(contract["layers"]) if name in layer.split(" | ")), None)


def test_cimports_point_downward():
    compared = 0
    for file in (*ROOT.glob("stream_sssp/**/*.py"), *ROOT.glob("stream_sssp/**/*.pxd")):
        importer = ".".join(file.relative_to(ROOT).with_suffix("").parts)
        for imported in re.findall(r"(?m)^from (?:cython\.cimports\.)?(stream_sssp\S+) c?import", file.read_text()):
            for contract in (each for each in CONTRACTS if each["type"] == "layers"):
                depths = depth(importer, contract), depth(imported, contract)
                if None not in depths:
                    assert depths[0] <= depths[1], f"{importer} imports {imported}"
                    compared += 1
    assert compared > 100
