"""Runs the migrations in the caller's transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table="calibrant_schema_version")
context.run_migrations()
