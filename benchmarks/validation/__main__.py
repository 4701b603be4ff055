"""Rewrites the tables and figures of docs/validation.md. Names of sections as arguments run only those."""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from typing import Any

from tqdm import tqdm

from benchmarks.report import publish, table
from benchmarks.validation import figures, levels, projective, tails

PAGE = "validation.md"


def _table(name: str, *headings: str) -> Callable[[list[Any]], None]:
    return lambda rows: publish(PAGE, name, table(headings, rows))


def _accuracy(results: list[tails.Measured]) -> None:
    rows = []
    for name, measured in zip(tails.SETTINGS, results, strict=True):
        worst = max(measured.points, key=lambda point: abs(point.reported / point.truth - 1))
        error = f"{worst.reported / worst.truth - 1:+.0%} ± {measured.noise(worst) / worst.truth:.0%}"
        rates = (
            " / ".join(f"{each[level]:.4f}" for level in tails.LEVELS)
            for each in (measured.asymptotic, measured.rejected)
        )
        rows.append((name, *rates, measured.method, error))
    _table("accuracy", "scores", "asymptotic rejects", "`auto` rejects", "by", "its worst error")(rows)


def _power(powers: list[list[float]]) -> None:
    figures.draw_power(powers)
    rows = [(shift, *(f"{each:.3f}" for each in own)) for shift, own in zip(projective.SHIFTS, powers, strict=True)]
    _table("power", "shift", "`partition`", "`whole`", "Z-test")(rows)


# Each section has its jobs, and what to do with their results.
SECTIONS: dict[str, tuple[list[Callable[[], Any]], Callable[[list[Any]], None]]] = {
    "tails": ([figures.draw_tails], lambda _: None),
    "accuracy": ([partial(tails.measure_setting, name, 100_000, seeds=10) for name in tails.SETTINGS], _accuracy),
    "cdfs": (
        [partial(figures.p_value_cdfs, n, shape) for n in figures.SIZES for shape in figures.SHAPES],
        figures.draw_p_value_cdfs,
    ),
    "designs": (
        [partial(levels.design, name, n) for name in ("d1", "d2a", "d2b", "d2c") for n in (10, 50, 100, 1000)],
        _table(
            "designs",
            "design",
            "rows",
            "experiments",
            "distinct distances",
            "mean Monte Carlo P",
            "mean reported P",
            "mean gap",
            "largest gap",
        ),
    ),
    "levels": (
        [partial(levels.route, name, n) for name in levels.ROUTES for n in (50, 500)]
        + [partial(levels.special_case, name) for name in levels.SPECIAL_CASES],
        _table("levels", "test", "data sets", "rejected at 0.05", "at 0.01"),
    ),
    "overlap": (
        [partial(levels.overlap, *setting) for setting in ((0.5, True, None), (0.26, False, None), (0.5, True, 500))],
        _table("overlap", "setting", "the paper's σ", "the default"),
    ),
    "critical": (
        [partial(projective.critical_values, scheme) for scheme in ("partition", "whole")],
        _table("critical", "directions", *map(str, projective.PROJECTIONS)),
    ),
    "power": ([partial(projective.power, shift) for shift in projective.SHIFTS], _power),
    "looks": (
        [partial(levels.repeated_looks, rows) for rows in (100, 2000)],
        _table(
            "looks", "rows an hour", *(f"alpha {alpha:g}" + f", tolerance {t:g}" * (t > 0) for alpha, t in levels.LOOKS)
        ),
    ),
}

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for section in sys.argv[1:] or SECTIONS:
            jobs, finish = SECTIONS[section]
            running = [pool.submit(job) for job in jobs]
            for done in tqdm(as_completed(running), section, total=len(running)):
                done.result()
            finish([each.result() for each in running])
