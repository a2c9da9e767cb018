"""Each kind of input that has made a fuzzer's target fail."""

import msgpack
import pytest

from stream_sssp import FormatError, ShortestPaths, read_edges
from stream_sssp._errors import Failure
from tests.fuzz import targets


@pytest.mark.parametrize("sample", sorted(targets.SAMPLES.glob("snapshot-*.sssp")), ids=lambda path: path.stem)
def test_a_snapshot_with_more_distances_than_ids(tmp_path, sample):
    snapshot = msgpack.unpackb(targets.stored_seed(sample)[4:])
    snapshot["published"][0][0][1] = snapshot["published"][0][0][1][:-8]
    targets.stored_file(tmp_path / "cut.sssp", b"SNAP" + msgpack.packb(snapshot))
    with pytest.raises(FormatError, match=r"cut\.sssp: .*differ in length"):
        ShortestPaths.load(tmp_path / "cut.sssp")


def test_a_changelog_entry_with_a_weight_that_is_no_number():
    entry = msgpack.unpackb(targets.TARGETS["changelog"][1]()[1], strict_map_key=False)
    weights = entry["graphs"][0]["edges"][2]
    weights[1] = b"\xff" * len(weights[1])
    with pytest.raises(Failure, match=r"damaged graph: row 0: .* not nan"):
        targets.restore(msgpack.packb(entry))


def test_a_line_of_rare_white_space_is_blank(tmp_path):
    (tmp_path / "edges").write_bytes(b"\x1f\n5 6 7\n")
    assert [column.tolist() for column in read_edges(tmp_path / "edges")] == [[5], [6], [7]]


def test_a_tntp_end_that_is_named_like_a_weight(tmp_path):
    (tmp_path / "edges").write_text("<NUMBER OF LINKS> 1\n~ init length ;\n2 3 ;\n")
    assert [column.tolist() for column in read_edges(tmp_path / "edges")] == [[2], [3], [1]]
