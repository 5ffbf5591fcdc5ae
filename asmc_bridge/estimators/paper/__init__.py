"""The paper's annealed SMC: `asmc` from the prior, `dasmc`, `dsmc` and `subsampling`."""
