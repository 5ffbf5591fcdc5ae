"""Small simulated NEXUS files for the models with suffixes. Their DNA has no stop codon."""

import itertools

import numpy as np

from made_conversions import HALVES, TAXA

THIRDS = r"partition p = 3: 1-.\3, 2-.\3, 3-.\3; set partition=p;"
GENES = "partition p = 2: 1-24, 25-60; set partition=p;"
PAIRS = "pairs " + ", ".join(f"{25 - n}:{n}" for n in range(1, 13)) + ";"
CODON = "lset nucmodel=codon"

#: By name: the data type, of 60 sites, and the commands.
CASES = {
    "m0": ("dna", f"{CODON} nst=2 code=vertmt rates=gamma;"),
    "m0, counted": ("dna", f"{CODON} code=ciliate; prset statefreqpr=fixed(empirical);"),
    "ny98": ("dna", f"{CODON} nst=6 omegavar=ny98 code=yeast; prset ny98omega3pr=exp(0.5);"),
    "ny98, fixed": (
        "dna",
        f"{CODON} omegavar=ny98 code=echinoderm; prset ny98omega1pr=fixed(0.2) "
        "ny98omega3pr=uniform(1,9) codoncatfreqs=fixed(0.5,0.3,0.2) statefreqpr=fixed(equal);",
    ),
    "m3": ("dna", f"{CODON} nst=mixed omegavar=m3 code=euplotid; exclude 4-6;"),
    "m3, fixed": ("dna", f"{CODON} omegavar=m3 code=metmt; prset m3omegapr=fixed(0.1,0.7,3);"),
    "m10": ("dna", f"{CODON} nst=2 omegavar=m10;"),
    "m10, fixed": ("dna", f"{GENES} {CODON} omegavar=m10; prset codoncatfreqs=fixed(0.8,0.2,0);"),
    "codons and bases": (
        "dna",
        f"{GENES} lset applyto=(2) nucmodel=codon code=mycoplasma; lset applyto=(all) nst=2; "
        "prset applyto=(all) ratepr=variable;",
    ),
    "two genes": ("dna", f"{GENES} {CODON}; unlink omega=(all); prset brlenspr=clock:uniform;"),
    "translated": (
        "dna",
        f"{GENES} lset applyto=(2) nucmodel=protein rates=gamma; "
        "prset applyto=(2) aamodelpr=fixed(wag); prset applyto=(all) ratepr=variable;",
    ),
    "doublets": (
        "dna",
        f"{PAIRS} {GENES} lset applyto=(1) nucmodel=doublet; lset applyto=(all) nst=6 "
        "rates=invgamma; prset applyto=(all) ratepr=variable;",
    ),
    "covarion": ("dna", "lset covarion=yes nst=2 rates=invgamma; prset covswitchpr=uniform(0,3);"),
    "covarion, protein": (
        "protein",
        "lset covarion=yes; prset aamodelpr=fixed(jones) covswitchpr=fixed(0.5,2);",
    ),
    "lnorm": ("dna", "lset rates=lnorm ngammacat=5;"),
    "kmixture": ("dna", f"{HALVES} lset applyto=(all) rates=kmixture nmixtcat=3;"),
    "adgamma": (
        "dna",
        f"{THIRDS} lset applyto=(2) rates=adgamma ngammacat=3; prset ratecorrpr=uniform(0.2,1);",
    ),
    "beta": ("standard", "lset rates=gamma; prset symdirihyperpr=fixed(0.7);"),
    "breaks": ("dna", f"{GENES} databreaks 9 24; lset rates=adgamma;"),
    "dirichlet": (
        "multistate",
        "ctype ordered: 1-6; exclude 15-60; lset rates=gamma; prset symdirihyperpr=exp(1);",
    ),
}

_STOPS = {"TAA", "TAG", "TGA", "AGA", "AGG"}
_WORDS = {
    "dna": [w for w in map("".join, itertools.product("ACGT", repeat=3)) if w not in _STOPS],
    "protein": list("ARNDCQEGHILKMFPSTWYV"),
    "standard": list("01"),
    "multistate": list("000011112223"),
}
_UNCERTAIN = {
    "dna": ["???", "CCN", "GYT"],
}


def rows(datatype, uncertain=0.04):
    """Each taxon is a mutated copy of the one before it."""
    generator, words = np.random.default_rng(7), _WORDS[datatype]
    count = 60 // len(words[0])
    cells = generator.choice(words, count)
    changed = 0.9 if datatype == "multistate" else 0.25  # so that no two characters are alike
    for _ in TAXA:
        cells = np.where(generator.random(count) < changed, generator.choice(words, count), cells)
        blurred = generator.choice(_UNCERTAIN.get(datatype, ["?"]), count)
        yield "".join(np.where(generator.random(count) < uncertain, blurred, cells))


def nexus(datatype, commands, uncertain=0.04):
    matrix = "".join(f"{n} {row}\n" for n, row in zip(TAXA, rows(datatype, uncertain), strict=True))
    datatype = datatype.replace("multistate", "standard")
    return (
        f"#NEXUS\nbegin data;\ndimensions ntax={len(TAXA)} nchar=60;\n"
        f"format datatype={datatype} missing=? gap=-;\nmatrix\n{matrix};\nend;\n"
        + f"begin mrbayes;\nset usebeagle=no; {commands}\nmcmc ngen=1000000;\nend;\n".replace(
            "; ", ";\n"
        )
    )
