"""Tables of links, seeded changes to them, and Dijkstra's algorithm over what they hold."""

import random
from typing import NamedTuple

from tests import oracle
from tests.databases import recipe

VERTICES = 30
_FAR = 1000  # Ids from here on are those of marker rows, which no path reaches.
_FIELDS = "src,dst,travel_s"


def flags(link="id", fields=_FIELDS, more=()):
    """The recipe's, with another key or other fields, for the source 0 and exact distances."""
    given = dict(zip(recipe.FLAGS[::2], recipe.FLAGS[1::2], strict=True))
    given |= {"--link": link, "--fields": fields, "--source": "0", "--epsilon": "0"}
    return [*(word for pair in given.items() if pair[1] for word in pair), *more, *([] if link else ["--changing"])]


class Table(NamedTuple):
    columns: str = "id int PRIMARY KEY, src int NOT NULL, dst int NOT NULL, travel_s float8 NOT NULL"
    names: tuple = ("id", "src", "dst", "travel_s")
    """Of a number that no other row has, of the two ends, and of each weight."""
    identity: str = "DEFAULT"
    has_parallels: bool = True
    odd_weights: tuple = ()
    """In SQL. Each means that there is no way."""


class Changes:
    """Inserts, new weights, moves, new ids and deletions. It knows each row's ends, so as to avoid parallel rows."""

    def __init__(self, site, table):
        self._site, self._table, self._random = site, table, random.Random(7)
        self._ends, self._last_id, self._markers = {}, -1, 0
        site.sql(f"CREATE TABLE links ({table.columns}); ALTER TABLE links REPLICA IDENTITY {table.identity}")
        self.insert(90)

    def insert(self, count):
        self._site.sql(";".join(self._insert() for _ in range(count)))

    def make(self, count):
        kinds = [self._insert, self._insert, self._weigh, self._weigh, self._move, self._renumber, self._delete]
        kinds += [self._delete, self._swap] if self._table.has_parallels else [self._delete]
        self._site.sql(";".join(self._random.choice(kinds)() for _ in range(count)))

    def truncate(self):
        self._site.sql("TRUNCATE links")
        self._ends.clear()

    def wait_until_captured(self):
        """Debezium keeps the order of commits, so all is in the topic once a new row is."""
        self._markers += 1
        tail, weight = _FAR + self._markers, 77_000 + self._markers
        self._site.sql(self._row(tail, tail, _FAR, *[weight] * len(self._table.names[3:])))

        def has_come():
            values = (record.value() or b"" for record in self._site.read(self._site.input))
            return any(b'"%s":%s%d' % (name, quote, tail) in value for value in values for quote in (b"", b'"'))

        name = self._table.names[1].encode()
        self._site.until(has_come, "the changes to reach the topic")

    def true_distances(self):
        _, tail, head, *weights = self._table.names
        ways = zip([f"{tail} u, {head} v", f"{head} u, {tail} v"], weights, strict=False)
        query = " UNION ALL ".join(f"SELECT {ends}, {weight}::float8 w FROM links" for ends, weight in ways)
        rows = self._site.rows(f"SELECT * FROM ({query}) ways WHERE w >= 0 AND w < 'Infinity'")
        found = oracle.distances([(str(row["u"]), str(row["v"]), row["w"]) for row in rows], "0")
        return {vertex: distance for vertex, distance in found.items() if vertex != "0"}

    def _row(self, *cells):
        return f"INSERT INTO links ({', '.join(self._table.names)}) VALUES ({', '.join(map(str, cells))})"

    def _set(self, row, names, cells):
        cells = ", ".join(f"{name} = {cell}" for name, cell in zip(names, cells, strict=True))
        return f"UPDATE links SET {cells} WHERE {self._table.names[0]} = {row}"

    def _any_row(self):
        return self._random.choice(list(self._ends))

    def _new_ends(self):
        if self._table.has_parallels and self._ends and self._random.random() < 0.25:
            return self._ends[self._any_row()]
        while (ends := tuple(self._random.sample(range(VERTICES), 2))) in self._ends.values():
            pass
        return ends

    def _weights(self):
        """Quarters, whose sums are exact."""
        odd, draw = self._table.odd_weights, self._random
        return [
            draw.choice(odd) if odd and draw.random() < 0.2 else draw.randrange(400) / 4 for _ in self._table.names[3:]
        ]

    def _insert(self):
        self._last_id += 1
        self._ends[self._last_id] = self._new_ends()
        return self._row(self._last_id, *self._ends[self._last_id], *self._weights())

    def _weigh(self):
        return self._set(self._any_row(), self._table.names[3:], self._weights())

    def _move(self):
        row = self._any_row()
        self._ends[row] = self._new_ends()
        return self._set(row, self._table.names[1:3], self._ends[row])

    def _renumber(self):
        row, self._last_id = self._any_row(), self._last_id + 1
        self._ends[self._last_id] = self._ends.pop(row)
        return self._set(row, self._table.names[:1], [self._last_id])

    def _swap(self):
        """Two rows trade their ends in one statement."""
        one, other = self._random.sample(list(self._ends), 2)
        self._ends[one], self._ends[other] = self._ends[other], self._ends[one]
        key, tail, head, *_ = self._table.names
        return (
            f"UPDATE links SET {tail} = other.{tail}, {head} = other.{head} FROM links other "
            f"WHERE links.{key} IN ({one}, {other}) AND other.{key} = {one + other} - links.{key}"
        )

    def _delete(self):
        del self._ends[row := self._any_row()]
        return f"DELETE FROM links WHERE {self._table.names[0]} = {row}"
