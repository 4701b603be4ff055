"""What a test needs from the machine. Its absence is a skip for a user, and a failure in CI."""

import csv
import os
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def absent(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


def program(name, *other_places):
    found = shutil.which(name) or next((str(path) for place in other_places for path in Path("/").glob(place)), None)
    return found or absent(name)


def shared_file(name):
    path = SHARED / name
    return path if path.exists() else absent(f"../shared/{name}")


@cache
def shared_table(name):
    """Columns by name: floats where they all are, else text."""
    with shared_file(f"data/{name}").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    columns = {}
    for title, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[title] = np.array(cells, dtype=float)
        except ValueError:
            columns[title] = np.array(cells)
    return columns
