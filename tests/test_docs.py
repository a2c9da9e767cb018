"""The docs' examples run, their links lead somewhere, and the reference is complete."""

import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from tests import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL), 1)
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_python_examples(tmp_path, name):
    (tmp_path / "example.py").write_text(EXAMPLES[name])
    runner = ["-m", "pytest"] if "def test_" in EXAMPLES[name] else []
    done = subprocess.run([sys.executable, *runner, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / (path or page.name)
            assert target.exists(), f"{page.name} links to {path}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
                assert anchor in [each.lower().replace(",", "").replace(" ", "-") for each in headings], (
                    f"{page.name}: {path}#{anchor}"
                )


def test_every_flag_is_explained_and_the_reference_is_current():
    for _, command in reference.commands():
        assert all(option.help for option in command.params if isinstance(option, click.Option))
    assert reference.PAGE.read_text() == reference.render(), "run `python -m tests.reference`"
