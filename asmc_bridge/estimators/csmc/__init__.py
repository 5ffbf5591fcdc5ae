"""`csmc`: combinatorial SMC, which builds trees by merging forests."""
