"""The definitions, written as plainly as they can be, with exact fractions where that helps."""

import itertools
import math
from fractions import Fraction

import numpy as np


def extremes(steps):
    path = [0, *itertools.accumulate(steps)]
    return float(max(path) - min(path)), float(max(map(abs, path)))


def calibration(scores, responses, weights):
    """Kuiper, KS and sigma."""
    rows = [tuple(map(Fraction, row)) for row in zip(scores, responses, weights, strict=True)]
    total = sum(w for _, _, w in rows)
    steps = [sum(w * (r - s) for s, r, w in rows if s == score) / total for score in sorted({s for s, _, _ in rows})]
    return *extremes(steps), math.sqrt(sum(w * w * s * (1 - s) for s, _, w in rows) / total**2)


def subpopulation(scores, responses, weights, members, *, corrected, bernoulli=False):
    """Kuiper, KS and sigma."""
    rows = [
        (Fraction(s), Fraction(r), Fraction(w), bool(m))
        for s, r, w, m in zip(scores, responses, weights, members, strict=True)
    ]
    centres = sorted({s for s, _, _, member in rows if member})
    total = sum(w for _, _, w, member in rows if member)
    steps, variance = [], 0
    for centre in centres:
        own = [row for row in rows if min(centres, key=lambda c, row=row: (abs(c - row[0]), c)) == centre]
        weight = sum(w for _, _, w, _ in own)
        mean = sum(w * r for _, r, w, _ in own) / weight
        share = sum(w for _, _, w, member in own if member) / weight
        steps.append(sum(w * (r - mean) for _, r, w, member in own if member) / total)
        remainder = 1 - sum(w * w for _, _, w, _ in own) / weight**2
        spread = sum(w * (r - mean) ** 2 for _, r, w, _ in own) / weight / remainder if remainder else 0
        if corrected:
            variance += spread * sum((w * (member - share)) ** 2 for _, _, w, member in own)
        else:
            variance += (mean * (1 - mean) if bernoulli else spread) * sum(w * w for _, _, w, member in own if member)
    return *extremes(steps), math.sqrt(variance / total**2)


def calibration_statistics(scores, outcomes, weights):
    """Kuiper and KS, for each row of `outcomes`."""
    order = np.argsort(scores)
    paths = np.cumsum(((outcomes - scores) * weights)[:, order], axis=1) / weights.sum()
    paths = paths[:, np.append(np.diff(scores[order]) > 0, True)]
    top, bottom = np.maximum(paths.max(axis=1), 0), np.minimum(paths.min(axis=1), 0)
    return np.column_stack([top - bottom, np.maximum(top, -bottom)])


def calibration_p_values(scores, responses, weights):
    """By every outcome that could have happened."""
    outcomes = np.array(list(itertools.product([0, 1], repeat=len(scores))))
    chances = np.where(outcomes, scores, 1 - scores).prod(axis=1)
    observed = calibration_statistics(scores, responses[None, :], weights)
    return chances @ (calibration_statistics(scores, outcomes, weights) >= observed - 1e-12)


def two_sample_p_value(x, y, alternative):
    """By every split of the pooled values."""
    pooled, n, m = [*x, *y], len(x), len(y)

    def distance(chosen):
        inside = [sum(pooled[i] <= t for i in chosen) for t in pooled]
        gaps = [k * m - (sum(v <= t for v in pooled) - k) * n for k, t in zip(inside, pooled, strict=True)]
        return {"greater": max(gaps), "less": -min(gaps), "two-sided": max(map(abs, gaps))}[alternative]

    observed = distance(range(n))
    return sum(distance(chosen) >= observed for chosen in itertools.combinations(range(n + m), n)) / math.comb(n + m, n)
