"""Two cumulative distribution functions, and the largest gap between them."""

import numpy as np
from matplotlib.figure import Figure

from calibrant.plots.style import BLUE, GREY, RED, headline, p_text, verdict
from calibrant.stats.drift.results import IndependenceResult, KSResult, ProjectiveResult

_MOST_COORDINATES = 6
_LARGEST_DRAWN = 1e300


def figure(result: KSResult | ProjectiveResult | IndependenceResult) -> Figure:
    whole = Figure(figsize=(8, 5))
    axes = whole.subplots()
    if isinstance(result, IndependenceResult):
        hypothesis, names, is_law = "Independence", ("rows with low x", "rows with high x"), False
        across = "y" if len(result.direction_y) == 1 else f"y along {_vector(result.direction_y)}"
        rows = f"{result.n:,} rows"
    else:
        is_law = result.n_reference is None
        hypothesis, names = (
            ("Fit to the law", ("sample", "law")) if is_law else ("Equality of distributions", ("sample", "reference"))
        )
        across = f"position along {_vector(result.direction)}" if isinstance(result, ProjectiveResult) else "value"
        rows = f"{result.n:,} rows" + ("" if is_law else f" against {result.n_reference:,}")
    at_floor = any(caveat.code == "p_value_at_floor" for caveat in result.warnings)
    headline(whole, f"{hypothesis} {verdict(result.reject, result.alpha)}")
    axes.set_title(f"statistic {result.statistic:.3g} ({p_text(result.p_value, is_bound=at_floor)}) · {rows}")
    axes.set(xlabel=across, ylabel="share at or below", ylim=(-0.02, 1.02))
    if not result.graph:
        return whole

    x, sample, other = np.array([(point.x, point.sample, point.reference) for point in result.graph]).T
    x = np.clip(x, -_LARGEST_DRAWN, _LARGEST_DRAWN)
    axes.step(np.append(x[0], x), np.append(0, sample), where="post", color=BLUE, label=names[0])
    if is_law:
        axes.plot(x, other, color=GREY, linestyle="--", label=names[1])
    else:
        axes.step(np.append(x[0], x), np.append(0, other), where="post", color=GREY, linestyle="--", label=names[1])

    if isinstance(result, KSResult):
        at = min(int(np.searchsorted(x, result.location)), x.size - 1)
        ends = other[at], other[at] + result.sign * result.statistic
    else:
        at = int(np.abs(sample - other).argmax())
        ends = other[at], sample[at]
    label = f"largest gap: {abs(ends[1] - ends[0]):.3g} at {x[at]:.4g}"
    axes.plot([x[at], x[at]], ends, color=RED, linewidth=2.5, marker="_", markersize=10, label=label)
    whole.legend(loc="outside lower left", ncols=3, fontsize=9)
    return whole


def _vector(direction: tuple[float, ...]) -> str:
    shown = ", ".join(f"{each:.2g}" for each in direction[:_MOST_COORDINATES])
    return f"({shown}{', …' * (len(direction) > _MOST_COORDINATES)})"
