"""Formulas mean what the same expressions mean in Python."""

import math
import random

import numpy as np
import pytest

from stream_sssp._formats.formulas.evaluation import SKIPPED, evaluate, from_cells
from stream_sssp._formats.formulas.parser import FormulaError, parse

ROWS = [{"a": a, "b": b, "s": s} for a in (0.0, 2.0, -1.5) for b in (None, 0.0, 3.0) for s in ("open", "shut", None)]
CELLS = {
    name: from_cells(np.array([math.nan if row[name] is None else row[name] for row in ROWS], kind))
    for name, kind in (("a", float), ("b", float), ("s", object))
}


class Skip(Exception):
    pass


def skip():
    raise Skip


def expression(draw, depth):
    """Brackets are left out at random, so that precedence is tested."""
    if not depth:
        return draw.choice(
            ["a", "a", "b", "0", "2", ".5", "1e1", "True", "(b is None)", "(s is not None)", "(s == 'open')"]
        )
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "-{}", "{} < {}", "{} <= {} != {}", "{} == {}", "{} > {}"]
    forms += [
        "{} and {}",
        "{} or {}",
        "not {}",
        "{} if {} else {}",
        "{} if {} else skip",
        "min({}, {})",
        "max({}, {}, {})",
    ]
    text = draw.choice(forms).format(*(expression(draw, draw.randrange(depth)) for _ in range(3)))
    return f"({text})" if draw.random() < 0.5 else text


def test_random_formulas_agree_with_python():
    draw, compared = random.Random(1), 0
    for _ in range(1500):
        text = expression(draw, 3)
        try:
            code = compile(text.replace("skip", "skip()"), "formula", "eval")
        except SyntaxError:
            with pytest.raises(FormulaError):
                parse(text)
            continue
        value = evaluate(parse(text).tree, CELLS)
        numbers, stops = (np.broadcast_to(each, len(ROWS)) for each in (value.numbers, value.stops))
        for row, number, stop in zip(ROWS, numbers, stops, strict=True):
            try:
                expected = eval(code, {"skip": skip}, row)
            except Skip:
                assert stop == SKIPPED, (text, row)
            except (TypeError, ZeroDivisionError):
                continue  # Here None passes through arithmetic, and a division by zero is infinite.
            else:
                assert not stop, (text, row)
                assert math.isnan(number) if expected is None else number == expected, (text, row)
            compared += 1
    assert compared > 20_000


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("a +", 4),
        ("a = 1", 3),
        ("a ** 2", 3),
        ("open(a)", 5),
        ("'a", 1),
        ("(" * 99 + "a" + ")" * 99, None),
        ("a" * 3000, None),
    ],
)
def test_a_wrong_formula_is_pointed_at(text, place):
    with pytest.raises(FormulaError, match=f"at character {place or ''}"):
        parse(text)
