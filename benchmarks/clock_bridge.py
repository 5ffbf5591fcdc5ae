"""The Bayes factor of `igr` over a strict clock, from MrBayes's samples of the two posteriors.

It needs neither stepping stone nor our sampler, priors or constants: only the likelihood is ours.
Give each strict draw a variance from any density g, and branch rates from their uncut prior. The
two posteriors then share one space, on which the ratio of their unnormalised densities is

    L(rates) p(variance) / (L(no rates) g(variance) M),

where M is the chance that no rate is cut off. Bridge sampling turns it into the ratio of the
constants. The priors are MrBayes's defaults for `clock:uniform`, with a clock rate of 1.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, gammainc
from scipy.stats import expon

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.trees.tree import Tree
from benchmarks.clock_priors import Floats

Draws = tuple[Analysis, list[Tree], Floats]

_SLOWEST, _FASTEST = 1e-6, 100.0
_VARIANCE, _ROOT_AGE = expon(scale=0.1), expon()
_BATCHES = 10


def log_bayes_factor(strict: Draws, relaxed: Draws) -> tuple[float, float]:
    """With its standard error, from the spread between stretches of the chains."""
    generator, analysis = np.random.default_rng(1), relaxed[0]
    scorer, slices = Scorer(analysis, Registry()), analysis.slices()
    at = slices["Igrvar"].start
    guess = expon(scale=np.median(relaxed[2][:, at]))
    log_mass = math.log(uncut_share(len(analysis.taxa), generator))

    def log_ratio(tree: Tree, values: Floats) -> float:
        spans = _spans(tree)
        rates = tree.lengths[0, :-1] / spans
        if not _SLOWEST < rates.min() <= rates.max() < _FASTEST:
            return -math.inf
        gain = scorer.score(tree, values)[0] - scorer.score(_with(tree, spans), values)[0]
        return gain + _VARIANCE.logpdf(values[at]) - guess.logpdf(values[at]) - log_mass

    of_relaxed, of_strict = list(map(log_ratio, *relaxed[1:])), []
    for tree, own in zip(*strict[1:], strict=True):
        values = np.full(relaxed[2].shape[1], guess.rvs(random_state=generator))
        for name, place in strict[0].slices().items():
            values[slices[name]] = own[place]
        lengths = generator.gamma(_spans(tree) / values[at], values[at])
        of_strict.append(log_ratio(_with(tree, lengths), values))

    both = np.array([of_strict, of_relaxed])
    batches = [_bridge(*batch) for batch in np.array_split(both, _BATCHES, axis=1)]
    return _bridge(*both), float(np.std(batches, ddof=1)) / math.sqrt(_BATCHES)


def uncut_share(taxa: int, generator: np.random.Generator, count: int = 100_000) -> float:
    """M, over trees made by joining random pairs at uniform ages."""
    ages = np.column_stack([np.sort(generator.random((count, taxa - 2))), np.ones(count)])
    ages *= (_ROOT_AGE.rvs(count, generator) / _VARIANCE.rvs(count, generator))[:, None]
    lineages, shares = np.zeros((count, taxa)), np.ones(count)
    for age in ages.T:
        lineages = generator.permuted(lineages, axis=1)
        shapes = age[:, None] - lineages[:, :2]
        within = gammainc(shapes, shapes * _FASTEST) - gammainc(shapes, shapes * _SLOWEST)
        shares *= within.prod(axis=1)
        lineages = np.column_stack([lineages[:, 2:], age])
    return float(shares.mean())


def _bridge(of_strict: Floats, of_relaxed: Floats) -> float:
    """Bennett's estimate, from log ratios in two samples of one size."""
    return brentq(lambda x: expit(of_strict - x).sum() - expit(x - of_relaxed).sum(), -100, 100)


def _spans(tree: Tree) -> Floats:
    assert tree.ages is not None
    return tree.ages[tree.parents[:-1]] - tree.ages[:-1]


def _with(tree: Tree, lengths: Floats) -> Tree:
    return replace(tree, lengths=np.append(lengths, 0.0)[None])
