"""A batch's named columns stay with their rows."""

import copy

import numpy as np

from stream_sssp._edges.types import NO_EDGES, Edges


def batch(*tails, **columns):
    ends = np.array(tails)
    return Edges(ends, ends + 10, ends / 2, {name: np.array(values) for name, values in columns.items()})


def named(edges):
    return {name: column.tolist() for name, column in edges.columns.items()}


def test_columns_follow_their_rows():
    edges = batch(1, 2, 3, link=[7, 8, 9]).reversed().take(np.array([2, 0])).with_weights(np.ones(2)).copy()
    assert list(edges.rows()) == [(13, 3, 1), (11, 1, 1)]
    assert named(edges) == named(copy.deepcopy(edges)) == {"link": [9, 7]}
    assert Edges.join([NO_EDGES, edges, edges]).columns["link"].dtype == np.int64


def test_a_join_loses_no_value_and_marks_those_that_are_absent():
    joined = named(Edges.join([batch(1, code=[2**60 + 1], speed=[5.0]), batch(2, code=[0.5]), batch(3)]))
    assert joined["code"] == [2**60 + 1, 0.5, None]
    assert np.array_equal(joined["speed"], [5, np.nan, np.nan], equal_nan=True)
