"""The fitted reference: a normalised distribution with full support, close to the posterior.

It is a product of three parts, each in its own module:

- `values`: a multivariate t over the parameters, on an unconstrained scale;
- `topology`: a conditional clade distribution that falls back on the `backbone`, mixed with the
  commonest trees;
- `lengths`: a gamma for each split's branch, all stretched by a common factor that depends on
  the parameters.

A clock tree has `dates` in place of lengths; and if it has no data, `lineages` in place of both.

## The form of the reference

The reference is exactly normalised, whatever it was fitted to, and gives every tree a chance.

- **Topology**: With the tree rooted at the first taxon, each clade divides as it did in the sample,
  or else as in the *backbone*. That gives each common clade a weight, rival clades included, and
  resolves the rest at random. So an unfamiliar clade does not scramble the well-supported ones
  inside it. Whole topologies that several chains saw are mixed in.
- **Branch lengths**: A gamma for each split, whose mean depends on how the tree divides at both
  ends. Splits that were seen under five times share one with those never seen. All share a stretch
  that depends on the parameters.
- **Continuous parameters**: One multivariate t on a log, logit or log-ratio scale. A fitted
  Yeo-Johnson power first takes the skew out of each coordinate. A subset's own parameters are
  correlated only with one another, with its rate and with those that it shares.
- **Discrete parameters**: Their frequencies, smoothed.
- **Clock trees**: Each node's age is a fitted share of the room below its parent. Each rate is like
  its prior, updated by what the data say of its clade. When a move changes the parameters, ages and
  rates keep their places in these distributions.
- **A dated prior without data**: The tree is drawn back in time. Lineages join at random, at a rate
  that is fitted to their number and to the fossils still to come.

The scale follows from a prior's support, so a plugin's parameters need no extra code.

In annealing runs some moves propose from the reference, and a topology that it finds very unlikely
is usually rejected before its likelihood is computed. That is exact, but would hide new peaks, so
while the chains sample, it guides only their parameters. Peaks are usually one distant SPR apart,
which `far_spr` proposes by parsimony.
"""
