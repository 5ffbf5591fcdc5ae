"""The numbers that size a run wherever the user has not, each with its reason.

A tour is the moves that take the cursor once round the tree. Work is a count of operations,
weighted to be about nanoseconds on one core.
"""

# Every method

#: The particles that a result keeps. Their own sampling error is then at most 0.004.
KEPT = 20_000
#: The share by which a run's proposals may miss its budget, since its parts come in whole numbers.
LEEWAY = 0.1
#: A run of chains for which no size was given: about as long as MrBayes's default on 30 taxa.
USUAL_TOURS = 40_000

# A method of fixed size, under a time limit

#: The share of the limit that is planned for. The rest covers misjudged speed, and output.
PLANNED_FOR_FIXED = 0.95
#: The first run that is timed, which is short enough for any limit.
FIRST_TIMED_PROPOSALS = 2000.0
#: A run's time is trusted once it is this share of the limit, or this many seconds.
TIMED_SHARE, TIMED_SECONDS = 0.07, 20.0
#: The least that a timed run grows by. One of the same size would be read from the checkpoint.
TIMED_GROWTH = 1.5

# What comes before a method of fixed size

#: The smallest budget, in tours, that a fit and a run from it can share.
FEWEST_TOURS_TO_FIT = 1000
#: Of a budget or a time limit, the share for fitting a reference: the run itself keeps most.
FITTING_SHARE = 0.4
#: Of a run's moves, the share that tunes the steps of the rest. Steps need only be roughly right.
TUNING_SHARE = 0.03
#: Steps adapt between iterations, so a tuning run has many of those and few particles.
TUNING_PARTICLES, TUNING_ITERATIONS, MOST_TUNING_TOURS = 2, 60, 10
#: The particles, and the moves for each, that show what a move costs to within a few percent.
PROBES, PROBING_MOVES = 8, 500

# The paper's annealed SMC

#: The paper advises a β of 5 for one proposal an iteration. A whole tour needs far fewer.
SMC_PARTICLES, SMC_BETA = 100, 3.0
#: With fewer, the effective sample size says too little to choose a step by.
SMC_FEWEST_PARTICLES, SMC_FEWEST_ITERATIONS = 8, 12
#: The batches of `subsampling`. Each has a likelihood of its own to set up.
SITE_BATCHES = 10

# Stepping stone and linked importance sampling

#: Independent runs: enough for their spread to be an error bar.
STONE_RUNS = 8
#: MrBayes's number of stones. The path from a fitted reference is short, and needs fewer.
STONES, STONES_FROM_FIT = 50, 10
#: The share of a chain that is discarded, as in MrBayes. `mcmc` uses it too.
BURN_IN = 0.25
#: Chains too short to mix are biased. So runs are given up, down to two, to let each stay so long.
TOURS_AT_A_STONE, FEWEST_STONE_RUNS = 50, 2
#: States at each stone. They are a quarter of a tour apart, if that gives a number in this range.
FEWEST_STONE_STATES, USUAL_STONE_STATES = 10, (20, 2000)

# Metropolis-coupled MCMC

#: MrBayes's chains and heat, with twice its runs, so that their spread is worth more.
MCMC_RUNS, MCMC_CHAINS, MCMC_HEAT = 4, 4, 0.1
#: A chain is loaded afresh for each round of swaps, so a round must be long enough to be worth it.
MCMC_ROUND_MOVES = 500
#: With fewer rounds, a state could hardly pass from the hottest chain to the coldest and back.
MCMC_FEWEST_ROUNDS = 40

# Combinatorial SMC

#: The paper's 100,000 particles, divided so as to give an error bar.
CSMC_ISLANDS, CSMC_PARTICLES = 8, 12_500
#: Past this many merges in an island, about 200 MB, a larger budget buys more islands.
CSMC_MOST_MERGES = 2_000_000
#: With fewer, resampling leaves a single forest at once.
CSMC_FEWEST_PARTICLES = 10
