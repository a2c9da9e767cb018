"""What the stored samples with two-way roads and no link ids were made from."""

# For the changelogs: a map and records with a cost each way. The second record closes a way back.
FLAGS = ["--source", "depot", "--epsilon", 0, "--time", "at", "--expire-after", 20, "--back-weight", "back or inf"]
MAP = [{"u": "a", "v": "depot", "w": 1, "back": 2}]
RECORDS = [
    {"u": "b", "v": "a", "w": 1, "back": 3, "at": 1},
    {"u": "a", "v": "depot", "w": 1, "back": 0, "at": 2},
    {"u": "c", "v": "depot", "w": 1, "back": 4, "at": 3},
]

# For the snapshots: tables that `update_many` took in turn, with `time="at"`.
TABLES = [
    [{"u": "depot", "v": "a", "w": w, "diff": 1, "at": at} for at, w in enumerate([7, 5])],
    [{"u": "b", "v": "depot", "cost": 1, "reverse_cost": back, "at": at} for at, back in [(2, 3), (3, -1)]],
    [{"u": "c", "v": "depot", "w": 4, "oneway": "no", "at": 4}],
]
