"""Analyses of clock trees."""

from dataclasses import replace

import numpy as np

from asmc_bridge.analysis.description import BY_CLOCK, STRICT, Clock, Distribution, Parameter
from asmc_bridge.extension.registry import Registry
from made_analyses import simulated, with_partition


def prior(name, *arguments):
    return Distribution(name, tuple(map(float, arguments)))


def clocked(analysis, ages="uniform", rates=STRICT, registry=None, **priors):
    """`priors` replace the defaults by role; that of the root's age is `root`."""
    registry = registry or Registry()
    age_prior = registry.age_priors.get(ages)
    defaults = Parameter("Clockrate", "clockrate", 1, prior("fixed", 1)), *age_prior.parameters
    defaults += () if rates == STRICT else registry.rate_priors.get(rates).parameters
    own = tuple(replace(p, prior=priors.get(p.role, p.prior)) for p in defaults)
    root = priors.get("root", prior("gamma", 1, 1)) if age_prior.given_root_age else None
    clock = Clock({p.role: p.name for p in own}, ages, rates, root)
    tree = replace(analysis.tree, branch_priors=BY_CLOCK, clock=clock)
    return replace(analysis, parameters=analysis.parameters + own, tree=tree)


def without_data(taxa):
    return with_partition(simulated(taxa, 1), characters=np.full((taxa, 1), 15, np.uint32))
