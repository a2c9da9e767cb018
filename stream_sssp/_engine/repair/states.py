# mypy: disable-error-code="has-type, untyped-decorator"
"""An engine's legal states. The two tables list every transition, and only `State` makes one.

The *mode* says how labels are kept and published:

| Mode | Weights | Labels | A label that leaves its band is published |
| --- | --- | --- | --- |
| FALLING | have only fallen | exact | as it is |
| FALLING_WITH_PLAY | have only fallen | have play | as it is |
| PREDICTING | have only fallen | rest on the prediction | as it is |
| CHANGING | go both ways | exact | at the band's middle if it crept, and else as it is |
| CHANGING_WITH_PLAY | go both ways | have play | at the band's middle |
| FLAPPING | go to and fro | exact | so that the band covers the way back too, if it crept |

The *phase* says what can be trusted:

| Phase | Published distances and paths | Labels |
| --- | --- | --- |
| SETTLED | hold | keep both rules, and the band |
| ADOPTED | hold | do not, so the next event solves the graph afresh |
| REPAIRING | lag behind the store | are being mended |
| STALE | lag behind the store | are of no use, so the graph must be solved afresh |

The two meet in two places, both in `Engine`: a change of mode that alters the band or leaves the prediction is also a
DISTRUST, and an INTERRUPT also stops predicting.
"""

import cython
from cython.cimports.stream_sssp._engine.repair.states import (
    ADOPTED,
    BEGIN,
    CHANGING,
    CHANGING_WITH_PLAY,
    DISTRUST,
    FALLING,
    FALLING_WITH_PLAY,
    FINISH,
    FLAPPING,
    INTERRUPT,
    MODES,
    PHASES,
    PLAY,
    PREDICT,
    PREDICTING,
    REFRESH,
    REPAIRING,
    RISE,
    SETTLED,
    STALE,
    STOP_PLAYING,
    STOP_PREDICTING,
    TRIGGERS,
    _next_mode,
    _next_phase,
)

_MODES = {
    FALLING: {PREDICT: PREDICTING, PLAY: FALLING_WITH_PLAY, RISE: CHANGING},
    FALLING_WITH_PLAY: {RISE: CHANGING_WITH_PLAY},
    PREDICTING: {STOP_PREDICTING: FALLING},
    CHANGING: {PLAY: CHANGING_WITH_PLAY},
    CHANGING_WITH_PLAY: {STOP_PLAYING: FLAPPING, REFRESH: CHANGING},
    FLAPPING: {PLAY: CHANGING_WITH_PLAY},
}
_PHASES = {
    SETTLED: {BEGIN: REPAIRING, DISTRUST: ADOPTED, INTERRUPT: STALE},
    ADOPTED: {BEGIN: STALE, DISTRUST: ADOPTED, INTERRUPT: STALE},
    REPAIRING: {FINISH: SETTLED, DISTRUST: STALE, INTERRUPT: STALE},
    STALE: {BEGIN: STALE, FINISH: SETTLED, DISTRUST: STALE, INTERRUPT: STALE},
}

_next_mode[:] = [_MODES[mode].get(trigger, -1) for mode in range(MODES) for trigger in range(TRIGGERS)]
_next_phase[:] = [_PHASES[phase].get(trigger, -1) for phase in range(PHASES) for trigger in range(TRIGGERS)]


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def _next(table: cython.p_int, state: cython.int, trigger: cython.int) -> cython.int:
    if table[state * TRIGGERS + trigger] < 0:
        with cython.gil:
            raise AssertionError(f"an engine has no transition from the state {state} on the trigger {trigger}")
    return table[state * TRIGGERS + trigger]


class State:
    """It starts FALLING and SETTLED."""

    def change_mode(self, trigger: cython.int) -> cython.int:
        self.mode = _next(_next_mode, self.mode, trigger)
        return 0

    def step(self, trigger: cython.int) -> cython.int:
        self.phase = _next(_next_phase, self.phase, trigger)
        return 0
