"""A monitor over time."""

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from calibrant.monitors.results import HistoryStep
from calibrant.plots.style import BLUE, GREY, PALE, RED, headline

_MOST_STEPS_AS_SHAPES = 400


def figure(steps: list[HistoryStep]) -> Figure:
    filled = [step for step in steps if step.n]
    if not filled:
        return no_data()
    whole = Figure(figsize=(8, 4.6))
    deviation, rows = whole.subplots(2, sharex=True, height_ratios=[3, 1])
    times = np.array([date2num(step.time + (step.to - step.time) / 2) for step in filled])  # type: ignore[no-untyped-call]
    values = np.array([step.mean_deviation for step in filled], dtype=np.float64)
    rejected = np.array([bool(step.reject) for step in filled])
    is_dense = len(filled) > _MOST_STEPS_AS_SHAPES
    deviation.axhline(0, color=PALE, linewidth=1)
    for chosen, colour, marker, label in ((~rejected, BLUE, "o", "not rejected"), (rejected, RED, "D", "rejected")):
        deviation.plot(
            times[chosen],
            values[chosen],
            marker,
            color=colour,
            markersize=2 if is_dense else 5,
            label=label,
            rasterized=is_dense,
        )
    deviation.set_ylabel("mean of observed − predicted")
    rows.vlines(
        times,
        0,
        [step.n for step in filled],
        color=GREY,
        linewidth=min(8, max(0.5, 250 / len(steps))),
        rasterized=is_dense,
    )
    rows.set(ylabel="rows", xlabel="time (UTC)", ylim=(0, None))
    rows.set_xlim(steps[0].time, steps[-1].to)
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    rows.xaxis.set_major_locator(locator)
    rows.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    title = f"{int(rejected.sum())} of {len(filled)} steps with data rejected, each tested by itself"
    headline(whole, title)
    whole.legend(loc="outside lower left", ncols=2, fontsize=9)
    return whole


def no_data() -> Figure:
    whole = Figure(figsize=(8, 1.5))
    whole.text(0.5, 0.5, "No data in this stretch of time", ha="center", va="center", fontsize=13, color=GREY)
    return whole
