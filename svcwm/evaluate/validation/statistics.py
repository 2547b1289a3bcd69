"""Mean opinion scores, and how well a metric predicts them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.stats

from svcwm.evaluate.intervals import mean_interval
from svcwm.evaluate.validation.scores import Stimulus


@dataclass(frozen=True)
class Opinion:
    """What the viewers made of one stimulus."""

    stimulus: str
    viewers: int | None
    mos: float
    ci: float | None
    """Half the width of the confidence interval. None with one viewer."""
    metrics: dict[str, float]


@dataclass(frozen=True)
class Agreement:
    """One metric against the mean opinion scores. None where too few or constant figures define nothing."""

    stimuli: int
    pearson: float | None = None
    pearson_interval: tuple[float, float] | None = None
    spearman: float | None = None
    slope: float | None = None
    intercept: float | None = None
    """With `slope`, the least-squares line that puts the metric on the scores' scale."""
    outside: int | None = None
    """How many stimuli that line puts outside their confidence interval."""
    distance: float | None = None
    """The mean distance from that line to the mean opinion scores."""


def opinion(stimulus: Stimulus, confidence: float) -> Opinion:
    metrics = {name: value for name, value in stimulus.figures.items() if name not in ("mos", "ci")}
    if not stimulus.votes:
        return Opinion(stimulus.name, None, stimulus.figures["mos"], stimulus.figures.get("ci"), metrics)
    # A viewer's repeated votes are not independent, so they count as one.
    votes = [float(np.mean(own)) for own in stimulus.votes.values()]
    return Opinion(stimulus.name, len(votes), *mean_interval(votes, confidence), metrics)


def agreement(opinions: Sequence[Opinion], metric: str, confidence: float) -> Agreement:
    rated = [one for one in opinions if metric in one.metrics]
    values, scores = np.array([one.metrics[metric] for one in rated]), np.array([one.mos for one in rated])
    if len(rated) < 3 or not np.ptp(values) or not np.ptp(scores):
        return Agreement(len(rated))
    pearson = scipy.stats.pearsonr(values, scores)
    low, high = pearson.confidence_interval(confidence)
    line = scipy.stats.linregress(values, scores)
    distances = np.abs(line.slope * values + line.intercept - scores)
    widths = np.array([math.nan if one.ci is None else one.ci for one in rated])
    return Agreement(
        stimuli=len(rated),
        pearson=float(pearson.statistic),
        pearson_interval=(float(low), float(high)),
        spearman=float(scipy.stats.spearmanr(values, scores).statistic),
        slope=float(line.slope),
        intercept=float(line.intercept),
        outside=None if np.isnan(widths).all() else int(np.sum(distances > widths + 1e-9)),
        distance=float(distances.mean()),
    )
