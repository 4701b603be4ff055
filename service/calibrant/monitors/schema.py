"""The tables as they are now, and the bytes of a stored summary. `migrations/` brings any older store to them."""

import numpy as np
from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, LargeBinary, MetaData, String, Table

from calibrant.stats.cumulative.grid import SUMS, Summary

metadata = MetaData()

monitors = Table(
    "calibrant_monitors",
    metadata,
    # Random, so that a monitor made again under an old name shares no cached reply with the old one.
    Column("id", String(32), primary_key=True),
    Column("name", String(200), nullable=False, unique=True),
    Column("grid", Integer, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("last_write", Double, nullable=False),
    Column("last_observation", Double),
)

# Every hour is stored twice over: by itself, and within its day, which long periods read instead.
buckets = Table(
    "calibrant_buckets",
    metadata,
    Column("monitor", String(32), ForeignKey(monitors.c.id, ondelete="CASCADE"), primary_key=True),
    Column("width", Integer, primary_key=True),
    Column("start", BigInteger, primary_key=True),
    Column("summary", LargeBinary, nullable=False),
)

batches = Table(
    "calibrant_batches",
    metadata,
    Column("monitor", String(32), ForeignKey(monitors.c.id, ondelete="CASCADE"), primary_key=True),
    Column("key", String(64), primary_key=True),
    Column("digest", String(64), nullable=False),
    Column("received", Double, nullable=False, index=True),
)

_CELL = np.dtype([("cell", "<u2"), ("sums", "<f8", len(SUMS))])


def pack(summary: Summary) -> bytes:
    cells = np.empty(summary.cell.size, _CELL)
    cells["cell"], cells["sums"] = summary.cell, summary.sums.T
    return cells.tobytes()


def unpack(stored: bytes) -> Summary:
    cells = np.frombuffer(stored, _CELL)
    return Summary(cells["cell"], cells["sums"].T)
