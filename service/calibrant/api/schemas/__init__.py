"""Requests. Replies are the dataclasses of `stats` and `monitors`."""
