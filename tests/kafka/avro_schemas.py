"""Parts of Avro schemas."""


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": each, "type": kind} for each, kind in fields.items()]}


def decimal(scale):
    return {"type": "bytes", "logicalType": "decimal", "precision": 12, "scale": scale}
