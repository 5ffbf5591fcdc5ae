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

# The default method: its chains

#: Enough to reach every peak between them, and for their spread to be a good error bar.
CHAINS = 32
#: Half as many where a tour from the prior is this much work, and reaching the posterior is much
#: of the run.
DEAR_FIRST_TOUR = 50e6
#: Under a tight limit there are fewer, so that each has about this many tours.
TOURS_FOR_A_CHAIN, FEWEST_CHAINS = 200, 4
#: A chain's first tours, and the power of the likelihood for most of them. At that power it leaves
#: a poor peak about twice as often, and at a lower one no more often.
FIRST_WALK, HEATED_PHI = 16, 0.5
#: The first walks on a long alignment see this share of the sites that the next sees, down to this
#: many. Each posterior is then twice as wide as the next, which these tours are enough to cross.
THINNED, FEWEST_SITES, THINNED_WALK = 0.25, 1500, 10
#: The burn-in ends at this share of a limit, or these tours for each chain, settled or not.
BURN_IN_SHARE, MOST_BURN_IN = 0.4, 1024
#: In adaptive importance sampling: the draws of a step, and the share that their weights are worth.
ADAPTIVE_DRAWS, ADAPTIVE_ESS = 3000, 0.15
#: It ends when two steps raise their mean log weight by less than this, or after so many.
LEAST_ADAPTATION, MOST_ADAPTATIONS = 0.2, 30
#: The states that are kept: more would sharpen little. Large trees get fewer, to bound memory.
MOST_STATES, MOST_STATE_TIPS = 10_000, 500_000
#: The longest step of a task. Loading a state then costs little, and so does an interruption.
STEP_TOURS = 2.0
#: Chains take a step together until it is this many moves, which outweigh Python's overhead.
GROUP_MOVES = 2500

# The default method: its annealing runs

#: The gap between reverse and forward log weights that is aimed at. It gives about the most
#: exchanges for the work, and beyond it the two directions' overlap falls off quickly.
GAP = 2.5
#: Past this gap the two directions hardly overlap, and the estimate between them is a guess.
WIDE_GAP = 10.0
#: The share of a round for the chains' walks, which feed the fit and the posterior summaries; and
#: that share once log Z is known well enough, if runs are so long that walking mixes faster.
WALKED, WALKED_LATER, LONG_RUN = 1 / 3, 2 / 3, 10
#: The fewest tours that a run is worth loading for.
SHORTEST_RUN = 0.5
#: Runs are made shorter than they should be only to have this many pairs to measure the gap by.
FEWEST_PAIRS = 8
#: And longer, to keep a round's weights to a few megabytes.
MOST_PAIRS = 50_000
#: The draws that a run of one tour starts from. They grow as the root of its length, since each
#: doubling of them gains about the same.
CANDIDATES = 6
#: The factor by which there are more for a prior of dated trees, whose draws cost a few moves each.
MORE_CANDIDATES = 8
#: The fewest draws from which to judge how far their weights can take a run.
FIRST_STEP_DRAWS = 200
#: With fewer effective weights than this, the largest are probably still to be seen.
FEWEST_EFFECTIVE = 8.0

# The default method: when it stops

#: Of the tolerance: the error that a round is sized for, and one that is small enough. The margin
#: keeps a run from stopping just because its error happened to look small.
AIM, ENOUGH = 0.7, 0.85
#: The tours that it is worth making for each unit by which the largest variance of a split's
#: probability falls. Errors of 0.02 are then accepted after 6,000 tours, and 0.04 after 23,000.
SPLIT_PRICE = 20e6
#: Where a tour is more work than this, the price is that of so much work. Such data are long.
DEAREST_PRICED_TOUR = 20e6
#: The tolerances between which that price holds. Beyond them it goes as 1 / tolerance².
SPLITS_AS_USUAL = 0.1, 0.3
#: The independent draws that are enough to show the ages that a prior gives. A state is worth the
#: share of runs that end in an exchange, or this much at least.
ROUGH_SAMPLE, LEAST_WORTH = 250, 0.3
#: An error of a split's probability that is worth a warning.
ROUGH_SPLIT = 0.06
#: A round counts if it ended after this share of all the rounds' tours.
EARLY = 0.3
#: Two rounds disagree if their estimates are so many standard errors apart.
CONFLICT = 3.5
#: With no limit, a run gives up after this work, which is some minutes of one core, or these tours
#: if that is more: about MrBayes's default run on 200 taxa. A tighter tolerance raises both.
MOST_WORK, MOST_TOURS = 300e9, 120_000
#: The share of a time limit that is planned for. The rest covers misjudged speed, and output.
PLANNED = 0.9

# Islands from a fitted reference

#: Enough for their spread to be trusted, and the fewest that give an error bar worth having.
ISLANDS, FEWEST_ISLANDS = 48, 12
#: With fewer, resampling does more harm than good. With more, an island outgrows the cache.
FEWEST_ISLAND_PARTICLES, MOST_ISLAND_PARTICLES = 12, 4096
#: The path is short, so a few long steps cross it; and a trial of this size can place them.
FITTED_BETA, TRIAL_PARTICLES = 0.7, 48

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
#: The rounds that fit it stop at this multiple of the tolerance: their own estimate is not used.
FITTING_LEEWAY = 3.0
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
