"""The null model of the subpopulation test: within a bin, responses are dealt to the rows at random."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibrant.stats.base import Bools, Floats, Ints
from calibrant.stats.cumulative.normal_null import Jumps, coarse_sampler
from calibrant.stats.cumulative.steps import SAMPLER_COST_LIMIT, SAMPLER_OVERHEAD
from calibrant.stats.simulation import Sampler
from calibrant.stats.walks import range_and_reach, run_lengths

_ROW_COST = 3
_SPARSE_RATIO = 12
_ROUGH_LYAPUNOV_RATIO = 0.15


@dataclass(frozen=True)
class PermutationNull:
    """Bin k's step is Σ contrast·response over its rows, and its contrasts sum to 0."""

    starts: Ints
    contrast: Floats
    response: Floats

    @cached_property
    def size(self) -> Ints:
        return run_lengths(self.starts, self.response.size)

    @cached_property
    def bin(self) -> Ints:
        return np.repeat(np.arange(self.starts.size), self.size)

    @cached_property
    def centred(self) -> Floats:
        centred: Floats = self.response - (self.sum(self.response) / self.size)[self.bin]
        return centred

    @cached_property
    def variance(self) -> Floats:
        return self.sum(self.contrast**2) * self.sum(self.centred**2) / np.maximum(self.size - 1, 1)

    def sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def sampler(self) -> Sampler:
        """Deals the least normal bins exactly, as many as the cost allows, and takes the others for normal."""
        bins = self._only(self.variance > 0)
        odd_ones = np.minimum(bins._odd_ones(bins.contrast)[0], bins._odd_ones(bins.centred)[0])
        is_sparse = (odd_ones == 1) | (odd_ones * _SPARSE_RATIO <= bins.size)
        cost = _ROW_COST * np.where(is_sparse, odd_ones, bins.size)
        third = bins.sum(np.abs(bins.contrast) ** 3) * bins.sum(np.abs(bins.centred) ** 3) / bins.size
        # Rounded, so that sums taken in another order of rows rank the bins alike.
        worth = np.where(cost <= SAMPLER_COST_LIMIT, third / cost, -1).astype(np.float32)
        ranked = np.argsort(-worth, kind="stable")
        is_exact = np.zeros(cost.size, dtype=bool)
        is_exact[ranked[np.cumsum(cost[ranked]) <= SAMPLER_COST_LIMIT]] = True

        dealers = [
            (np.flatnonzero(chosen), dealer(bins._only(chosen)._canonical()))
            for chosen, dealer in ((is_exact & is_sparse, _SparseDealer), (is_exact & ~is_sparse, _FullDealer))
            if chosen.any()
        ]

        def draw(rng: np.random.Generator, count: int) -> tuple[Ints, Floats]:
            steps = np.concatenate([chosen[dealer.bin] for chosen, dealer in dealers])
            return steps, np.hstack([dealer.deal(rng, count) for _, dealer in dealers])

        jumps = Jumps(draw, float(cost[is_exact].sum()), bins.variance * is_exact, np.zeros(cost.size))
        is_rough = third[~is_exact].sum() > _ROUGH_LYAPUNOV_RATIO * bins.variance.sum() ** 1.5
        return coarse_sampler(bins.variance * ~is_exact, jumps if dealers else None, is_rough=bool(is_rough))

    def log_mgf(self, theta: float) -> float:
        """Bennett's bound for the members' terms and for the others', joined by Hölder's inequality.

        Terms of one sign are negatively associated, so each side is bounded as if they were independent.
        """
        spread2 = (self.sum(self.centred**2) / self.size)[self.bin]
        reach = np.maximum.reduceat(np.abs(self.centred), self.starts)[self.bin]
        sides = [(spread2 > 0) & (sign * self.contrast > 0) for sign in (1, -1)]
        spreads = [math.sqrt(self.contrast[side] ** 2 @ spread2[side]) for side in sides]
        bound = 0.0
        for side, spread in zip(sides, spreads, strict=True):
            if spread > 0:
                share = spread / sum(spreads)
                tilt = np.abs(theta / share * self.contrast[side]) * reach[side]
                bound += share * float((np.expm1(tilt) - tilt) @ (spread2[side] / reach[side] ** 2))
        return bound

    def _only(self, bins: Bools) -> "PermutationNull":
        rows, size = bins[self.bin], self.size[bins]
        return PermutationNull(np.cumsum(size) - size, self.contrast[rows], self.response[rows])

    def _canonical(self) -> "PermutationNull":
        """The same law, in an order that the order of rows cannot change."""
        contrast, response = (column[np.lexsort((column, self.bin))] for column in (self.contrast, self.response))
        return PermutationNull(self.starts, contrast, response)

    def _odd_ones(self, values: Floats) -> tuple[Ints, Floats]:
        """Per bin: how many values differ from the usual one (its lowest or its highest), and that one."""
        low, high = np.minimum.reduceat(values, self.starts), np.maximum.reduceat(values, self.starts)
        above, below = (np.add.reduceat(values != end[self.bin], self.starts, dtype=np.int64) for end in (low, high))
        return np.minimum(above, below), np.where(above <= below, low, high)


class _FullDealer:
    """Shuffles whole bins."""

    def __init__(self, bins: PermutationNull) -> None:
        self.bin = bins.bin
        self._bins = bins

    def deal(self, rng: np.random.Generator, count: int) -> Floats:
        return _shuffled(self._bins.centred, self.bin, rng, count) * self._bins.contrast


class _SparseDealer:
    """Where nearly all contrasts or nearly all responses of a bin are equal, only the others need a place."""

    def __init__(self, bins: PermutationNull) -> None:
        odd_contrasts, usual_contrast = bins._odd_ones(bins.contrast)
        odd_responses, usual_response = bins._odd_ones(bins.centred)
        by_contrast = (odd_contrasts <= odd_responses)[bins.bin]
        excess = np.where(
            by_contrast, bins.contrast - usual_contrast[bins.bin], bins.centred - usual_response[bins.bin]
        )
        self._partner = np.where(by_contrast, bins.centred, bins.contrast)
        self._excess = excess[excess != 0]
        self.bin = bins.bin[excess != 0]
        self._first, self._size = bins.starts[self.bin], bins.size[self.bin]
        self._rivals = np.flatnonzero(np.bincount(self.bin)[self.bin] > 1)

    def deal(self, rng: np.random.Generator, count: int) -> Floats:
        places = self._first + (rng.random((count, self.bin.size)) * self._size).astype(np.int64)
        unsettled, width = np.arange(count if self._rivals.size else 0), self._rivals.size
        while unsettled.size:
            # Of two that drew one place the later draws again, which favours no place.
            ordered = np.sort(places[np.ix_(unsettled, self._rivals)] * width + np.arange(width), axis=1)
            row, rank = np.nonzero(ordered[:, 1:] // width == ordered[:, :-1] // width)
            loser = self._rivals[ordered[row, rank + 1] % width]
            places[unsettled[row], loser] = self._first[loser] + rng.integers(self._size[loser])
            unsettled = unsettled[np.unique(row)]
        dealt: Floats = self._partner[places] * self._excess
        return dealt


@dataclass(frozen=True)
class MemberByMemberNull:
    """The same dealing where each tied member is a step, so that a step depends on the others of its bin."""

    bins: PermutationNull
    share: Floats  # each row's share of its bin's weight
    members: Ints  # rows, in the order of their steps
    weight: Floats  # of those rows

    def sampler(self) -> Sampler:
        bins = self.bins
        rank = np.zeros(bins.bin.size)
        rank[self.members] = np.arange(1, self.members.size + 1)
        canonical = np.lexsort((self.share, rank, bins.bin))
        share, response = self.share[canonical], bins._canonical().centred
        members = np.flatnonzero(rank[canonical])
        weight = self.weight * (bins.variance > 0)[bins.bin[members]]

        def draw(rng: np.random.Generator, count: int) -> Floats:
            dealt = _shuffled(response, bins.bin, rng, count)
            means = np.add.reduceat(dealt * share, bins.starts, axis=1)
            return range_and_reach(np.cumsum((dealt[:, members] - means[:, bins.bin[members]]) * weight, axis=1))

        return Sampler(draw, (_ROW_COST + 1) * share.size + SAMPLER_OVERHEAD)

    def log_mgf(self, theta: float) -> float:
        return math.inf  # The bound on a maximum needs independent steps.


def _shuffled(values: Floats, bin_of_row: Ints, rng: np.random.Generator, count: int) -> Floats:
    return values[np.argsort(bin_of_row + rng.random((count, values.size)) / 2, axis=1)]
