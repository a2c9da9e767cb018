import random
from datetime import datetime, timedelta

import numpy as np

from stream_sssp._edges.times import check_time
from stream_sssp._formats.columns.dates import read_dates


def test_quick_dates_agree_with_python():
    draw, texts = random.Random(1), []
    for _ in range(5000):
        moment = datetime(1700, 1, 1) + timedelta(seconds=draw.uniform(0, 1.7e10))
        text = moment.isoformat(draw.choice("T "))[: draw.choice([10, 16, 19, 21, 23, 26])]
        text += draw.choice(["", "Z", "+01", "-0330", "+05:45", " UTC"]) * (len(text) > 10)
        at = draw.randrange(len(text))
        texts += [text, text[:at] + draw.choice("0139-:x") + text[at + 1 :]]
    times, kinds = read_dates(texts)
    assert kinds[::2].all()
    for at in np.flatnonzero(kinds):
        assert (times[at], kinds[at]) == check_time(texts[at]), texts[at]
