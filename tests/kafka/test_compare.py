from contextlib import closing

from tests import commits
from tests.compare.__main__ import compare
from tests.compare.versions import Version


def test_the_comparison_with_earlier_commits_runs_on_a_broker(broker, capsys):
    with closing(Version(commits.ROOT)) as version:
        assert compare("serve", [0], version, version, broker) == []
    assert "3 steps" in capsys.readouterr().out
