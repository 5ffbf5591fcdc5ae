"""The fitted reference: a normalised distribution with full support, close to the posterior.

It is a product of three parts, each in its own module:

- `values`: a multivariate t over the parameters, on an unconstrained scale;
- `topology`: a conditional clade distribution that falls back on the `backbone`, mixed with the
  commonest trees;
- `lengths`: a gamma for each split's branch, all stretched by a common factor that depends on
  the parameters.
"""
