"""Rewrites docs/performance.md. Names of sections as arguments run only those."""

import sys

from benchmarks.performance import computation, monitors, service
from benchmarks.report import machine, publish

SECTIONS = {
    "machine": lambda: machine("numpy", "scipy", "fastapi", "mapie"),
    "baseline": service.against_baseline,
    "scaling": service.scaling,
    "throughput": service.throughput,
    "peers": computation.against_peers,
    "groups": computation.groups,
    "auto": computation.cost_of_auto,
    "monitors": monitors.both_databases,
}

for name in sys.argv[1:] or SECTIONS:
    publish("performance.md", name, SECTIONS[name]())
