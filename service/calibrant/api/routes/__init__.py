"""Importing a module declares its routes. Paths are matched in this order, so the busiest come first."""

from importlib import import_module

for _module in ("tests", "distributions", "monitors", "studies", "columns", "operations"):
    import_module(f"{__name__}.{_module}")
