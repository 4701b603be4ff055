"""Monitors, their summaries per bucket, and the idempotency keys seen."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "calibrant_monitors",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("name", sa.String(200), nullable=False, unique=True),
        sa.Column("grid", sa.Integer, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("last_write", sa.Double, nullable=False),
        sa.Column("last_observation", sa.Double),
    )
    op.create_table(
        "calibrant_buckets",
        _monitor(),
        sa.Column("width", sa.Integer, primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True),
        sa.Column("summary", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "calibrant_batches",
        _monitor(),
        sa.Column("key", sa.String(64), primary_key=True),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("received", sa.Double, nullable=False, index=True),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Sums of floats hardly compress, and trying to slows every write.
        op.execute("ALTER TABLE calibrant_buckets ALTER COLUMN summary SET STORAGE EXTERNAL")


def _monitor() -> "sa.Column[str]":
    return sa.Column(
        "monitor", sa.String(32), sa.ForeignKey("calibrant_monitors.id", ondelete="CASCADE"), primary_key=True
    )
