"""Models of binary and morphological characters.

## Binary and morphological characters

Binary and Mk (Mkv) follow MrBayes's default `coding`. Mk is conditioned on characters being
variable, and Binary on their being present in some taxon. Other characters are left out with a
warning, and neither model takes `+I`. An Mk character is unordered, and has every state up to the
highest seen in it. GTR2 (BIN) and JC2 are Binary with estimated and with equal frequencies,
conditioned only with `+ASC`. For other codings, use NEXUS or `analysis.toml`.
"""

from asmc_bridge.plugin.models import SubstitutionModel
from asmc_models.shared import flat_simplex, free_frequencies

MODELS = [
    SubstitutionModel(
        "Binary",
        "restriction",
        (flat_simplex("Pi", "statefreq", 2),),
        free_frequencies,
        "Two states, with free frequencies.",
    ),
    SubstitutionModel(
        "Mk", "standard", description="Equal rates between all or neighbouring states."
    ),
]
