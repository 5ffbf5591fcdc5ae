"""`mcmc`: Metropolis-coupled chains."""
