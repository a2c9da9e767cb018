"""Tests share code through helpers only, and tests of behaviour use nothing private but through `tests.internals`."""

import ast
from pathlib import Path

TESTS = Path(__file__).parent
FILES = {file.relative_to(TESTS): ast.parse(file.read_text()) for file in TESTS.rglob("*.py")}
# Besides `internals` and each `parts`: the fuzzer calls every parser, and the reference is written from the code.
MAY_BE_PRIVATE = {"internals", "parts", "fuzz", "reference.py"}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)


def private_uses(tree):
    """Private modules of the package, and private attributes of anything but `self`, a named tuple or `os`."""
    yield from (name for name in imported(tree) if name.startswith("stream_sssp._"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__"):
            is_own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls", "os", "KafkaError")
            if not is_own and node.attr not in ("_replace", "_asdict", "_fields", "_make"):
                yield node.attr


def test_no_file_imports_a_test():
    found = [
        (str(file), name)
        for file, tree in FILES.items()
        for name in imported(tree)
        if name.startswith("tests.") and any(part.startswith(("test_", "conftest")) for part in name.split("."))
    ]
    assert found == []


def test_tests_of_behaviour_use_the_public_surface():
    uses = {file: sorted(set(private_uses(tree))) for file, tree in FILES.items()}
    assert {str(file): own for file, own in uses.items() if own and MAY_BE_PRIVATE.isdisjoint(file.parts)} == {}
    assert {"_updater", "stream_sssp._stream.stream.Stream"} <= set(uses[Path("internals/engines.py")])
