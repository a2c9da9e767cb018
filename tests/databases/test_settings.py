"""A few tables and connector settings. `make databases` runs the others too, from matrix.py."""

import pytest

from tests.databases import cases


@pytest.mark.parametrize("name", cases.QUICK)
def test_distances_follow_the_table(site, name):
    cases.check(site, cases.QUICK[name])
