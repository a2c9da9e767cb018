"""The flags that say how a topic's records hold their edges."""

import click

from stream_sssp._cli import options
from stream_sssp._formats.wire.envelopes import ENVELOPES
from stream_sssp._formats.wire.fields import check_fields

record_options = options.combined(
    click.option(
        "--fields",
        type=options.Parsed("FROM,TO[,WEIGHT]", lambda value: check_fields(options.words(value))),
        help="The edge's fields in a record, with dots for nesting. Without WEIGHT, weights are 1.  [default: u,v,w]",
    ),
    click.option(
        "--envelope",
        type=click.Choice(ENVELOPES),
        default="none",
        help="Unwrap Kafka Connect's JSON, or Debezium's changes, whole or flattened.",
    ),
)
