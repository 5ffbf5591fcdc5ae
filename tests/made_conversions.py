"""Small simulated analyses that between them use every kind of model, and ways to check them."""

import dataclasses
import re
import subprocess

import numpy as np

from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import load_all

REGISTRY = Registry()
TAXA = ["ant", "bee", "cat", "dog", "eel", "fox", "gnu"]
TREE = "((ant:0.1,bee:0.2):0.05,(cat:0.3,dog:0.15):0.1,(eel:0.2,(fox:0.1,gnu:0.4):0.07):0.12)"
GIVEN_TREE = f"end; begin trees; tree given = [&U] {TREE}; end; begin mrbayes;"
ROOTED_TREE = (
    "end; begin trees; tree given = [&R] ((ant,bee),((cat,dog),(eel,(fox,gnu)))); end; "
    "begin mrbayes;"
)
THIRDS = r"partition p = 3: 1-.\3, 2-.\3, 3-.\3; set partition=p;"
HALVES = "partition p = 2: 1-25, 26-60; set partition=p;"

#: By name: the data types, of 60 sites each, and the commands.
CASES = {
    "default": ("dna", ""),
    "hky": (
        "dna",
        "lset nst=2 rates=invgamma ngammacat=6; prset tratiopr=beta(3,2); outgroup dog;",
    ),
    "k2p": (
        "dna",
        "lset nst=2 rates=gamma; prset statefreqpr=fixed(equal) shapepr=uniform(0.1,9);",
    ),
    "fixed values": (
        "dna",
        "lset nst=6 rates=invgamma; prset revmatpr=fixed(1,4,2,1,5,1) shapepr=fixed(0.6) "
        "pinvarpr=fixed(0.2) statefreqpr=fixed(0.1,0.2,0.3,0.4);",
    ),
    "empirical": ("dna", "lset nst=6; prset statefreqpr=fixed(empirical); exclude 3-9;"),
    "nst=mixed": ("dna", "lset nst=mixed; prset revratepr=symdir(2);"),
    "ratio reports": (
        "dna",
        f"{HALVES} lset applyto=(1) nst=2; lset applyto=(2) nst=6; prset applyto=(all) "
        "ratepr=variable; report applyto=(all) tratio=dirichlet revmat=ratio ratemult=ratio;",
    ),
    "partly linked": (
        "dna",
        f"{THIRDS} lset applyto=(all) nst=mixed rates=gamma; unlink shape=(all) revmat=(all); "
        "link shape=(1,3) revmat=(2,3); prset applyto=(all) ratepr=dirichlet(2,3,4);",
    ),
    "some rates vary": ("dna", f"{THIRDS} exclude 2 5 8; prset applyto=(2,3) ratepr=variable;"),
    "unlinked brlens": (
        "dna",
        f"{THIRDS} unlink brlens=(all); link brlens=(1,3); "
        "prset applyto=(2) brlenspr=unconstrained:exp(7);",
    ),
    "twoexp": ("dna", "prset brlenspr=unconstrained:twoexp(20,5);"),
    "gammadir": ("dna", "prset brlenspr=unconstrained:gammadir(2,1.5,1.3,0.6);"),
    "invgammadir": ("dna", "prset brlenspr=unconstrained:invgamdir(3,2,1.3,0.6);"),
    "uniform lengths": ("dna", "prset brlenspr=unconstrained:uniform(0,5);"),
    "constraints": (
        "dna",
        "constraint x = cat dog; constraint y = cat dog eel; prset topologypr=constraints(x,y);",
    ),
    "constrained outgroup": ("dna", "constraint x = ant dog eel; prset topologypr=constraints(x);"),
    "fixed topology": ("dna", f"{GIVEN_TREE} prset topologypr=fixed(given);"),
    "fixed lengths": ("dna", f"{GIVEN_TREE} prset topologypr=fixed(given) brlenspr=fixed(given);"),
    "clock": ("dna", "prset brlenspr=clock:uniform; outgroup dog;"),
    "clock, dated": (
        "dna",
        "constraint x = ant dog; constraint y = 1-6; prset topologypr=constraints(x,y) "
        "brlenspr=clock:uniform treeagepr=offsetlognormal(10,25,8) clockratepr=normal(0.02,0.03);",
    ),
    "clock, fixed": (
        "dna",
        f"{ROOTED_TREE} prset topologypr=fixed(given) brlenspr=clock:uniform clockvarpr=igr "
        "treeagepr=fixed(7) clockratepr=fixed(0.1) igrvarpr=uniform(0,2);",
    ),
    "relaxed clock": (
        "dna",
        f"{HALVES} lset rates=gamma; prset ratepr=variable brlenspr=clock:uniform clockvarpr=igr "
        "treeagepr=lognormal(3,2) clockratepr=exp(4);",
    ),
    "birth and death": ("restriction", "prset brlenspr=clock:birthdeath treeagepr=gamma(2,0.7);"),
    "birth and death, sampled": (
        "dna",
        "constraint x = ant dog eel; prset topologypr=constraints(x) brlenspr=clock:birthdeath "
        "sampleprob=0.3 speciationpr=uniform(0,2) extinctionpr=beta(2,3) clockvarpr=igr "
        "treeagepr=offsetgamma(1,3,1) clockratepr=gamma(2,9);",
    ),
    "birth and death, fixed": (
        "dna",
        "prset brlenspr=clock:birthdeath speciationpr=fixed(2) extinctionpr=fixed(0.2) "
        "treeagepr=truncatednormal(0.3,0.5,0.4);",
    ),
    "coalescent": ("dna", "set nowarnings=yes; prset brlenspr=clock:coalescence;"),
    "coalescent, dated": (
        "dna",
        "constraint x = ant dog; lset ploidy=zlinked; prset topologypr=constraints(x) "
        "brlenspr=clock:coalescence popsizepr=normal(3,2) clockratepr=lognormal(-2,0.3) "
        "clockvarpr=igr;",
    ),
    "wag": ("protein", "prset aamodelpr=fixed(wag); lset rates=invgamma;"),
    "equalin": ("protein", "prset aamodelpr=fixed(equalin);"),
    "protein gtr": ("protein", "prset aamodelpr=fixed(gtr);"),
    "protein mixed": ("protein", "prset aamodelpr=mixed;"),
    "protein, weighted mix": ("protein", "prset aamodelpr=mixed(1,2,3,4,6,1,2,3,4,6);"),
    "protein, two mixes": ("protein", f"{HALVES} prset aamodelpr=mixed; unlink aamodel=(all);"),
    "binary": ("restriction", "lset rates=gamma;"),
    "binary informative": ("restriction", "lset coding=informative;"),
    "binary, two codings": ("restriction", "lset coding=noabsencesites|nosingletonpresence;"),
    "mk": ("standard", "ctype ordered: 1-20 31-40\\3; lset rates=gamma;"),
    "mk informative": ("standard", "lset coding=informative;"),
    "mk, deleted taxa": ("standard", "delete bee gnu; lset coding=all;"),
    "mk, two partitions": ("standard", f"{HALVES} lset applyto=(all) coding=informative;"),
    "mk, one coded": ("standard", f"{HALVES} lset applyto=(2) coding=informative;"),
    "mk and binary": ("standard restriction", ""),
    "mixed data": (
        "standard dna protein",
        "partition p = 3: 1-60, 61-120, 121-180; set partition=p; lset applyto=(all) rates=gamma; "
        "lset applyto=(2) nst=2; prset applyto=(all) ratepr=variable;",
    ),
}

_STATES = {
    "dna": "ACGT",
    "protein": "ARNDCQEGHILKMFPSTWYV",
    "restriction": "01",
    "standard": "0123",
}
_AMBIGUOUS = {"dna": "R", "protein": "{ND}", "restriction": "-", "standard": "{01}"}


def simulate(datatype, generator):
    """Each taxon is a mutated copy of the one before it, with a few uncertain cells."""
    states = list(_STATES[datatype])
    cells = generator.choice(states, 60).astype(object)
    for _ in TAXA:
        cells = np.where(generator.random(60) < 0.25, generator.choice(states, 60), cells)
        uncertain = generator.choice(["?", _AMBIGUOUS[datatype]], 60)
        yield "".join(np.where(generator.random(60) < 0.04, uncertain, cells))


def nexus(case):
    datatypes, commands = CASES[case]
    kinds = datatypes.split()
    generator = np.random.default_rng(7)
    rows = zip(TAXA, *(list(simulate(kind, generator)) for kind in kinds), strict=True)
    spans = ",".join(f"{kind}:{60 * n + 1}-{60 * n + 60}" for n, kind in enumerate(kinds))
    return (
        f"#NEXUS\nbegin data;\ndimensions ntax={len(TAXA)} nchar={60 * len(kinds)};\n"
        f"format datatype={datatypes if len(kinds) == 1 else f'mixed({spans})'} missing=? gap=-;\n"
        "matrix\n"
        + "".join(" ".join(row) + "\n" for row in rows)
        + f";\nend;\nbegin mrbayes;\n{commands}\nmcmc ngen=1000000;\nend;\n".replace("; ", ";\n")
    )


def load(path, text):
    path.write_text(text, encoding="utf-8")
    return load_all(path, registry=REGISTRY)


def run_mb(folder, text):
    """Run a file in MrBayes, with its chains cut short and its numbers at full precision."""
    settings = "set seed=3 swapseed=3 precision=15 beagleprecision=double;"
    text = text.replace("#NEXUS", f"#NEXUS\nbegin mrbayes; {settings} end;")
    short = "mcmc ngen=900 samplefreq=150 nruns=1 nchains=1"
    text = text.replace("mcmc ngen=1000000", short + " filename=mb").replace("=mb filename", "")
    (folder / "run.nex").write_text(text + "begin mrbayes; quit; end;\n", encoding="utf-8")
    log = subprocess.run(
        ["mb", "run.nex"],
        cwd=folder,
        input="no\n" * 9,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=60,
        check=False,
    ).stdout
    assert not re.search(r"Error (in|when)|Could not", log), log[-1500:]
    return log


def table(text):
    """The columns of a `.p` file, or of what `asmc score` prints."""
    header, *rows = (line.split() for line in text.splitlines() if not line.startswith("["))
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def plain(value, without=("source",)):
    """An analysis as values that `==` compares in full."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if field.compare)
        return {name: plain(getattr(value, name), without) for name in names if name not in without}
    if isinstance(value, np.ndarray):
        return str(value.dtype), np.nan_to_num(value, nan=-1).tolist()
    return [plain(item, without) for item in value] if isinstance(value, tuple | list) else value
