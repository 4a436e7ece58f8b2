"""Policies' figures on the same episodes, and their paired differences."""

import numpy as np

from baselines.evaluation.intervals import interval


def scores_of(results):
    """The task's own figure, with a row for each policy and a column for each seed."""
    (group,) = results.groups()
    scores = [episode[group.score.name] for episode in results.episodes]
    return np.reshape(scores, (len(results.kinds), -1))


def with_interval(values, style):
    return "{} ({}, {})".format(*(format(x, style) for x in (values.mean(), *interval(values))))


def lead(figures, rival, style="+.1f"):
    """In percent of the rival's mean, on the seeds that both have played."""
    shared = min(len(figures), len(rival))
    return with_interval(100 * (figures[:shared] - rival[:shared]) / rival[:shared].mean(), style)
