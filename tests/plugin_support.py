"""For tests that act as a plugin's author would."""

import tomllib

from asmc_bridge.cli import main

FASTA = """\
>a
ACGTACGTTAGCCATGACTT
>b
ACGTATGTTAGCTATGACTT
>c
ATGTACGCTAGCCACGACTC
>d
ATGCACGCTAACCACGATTC
>e
ATGCACGCTAACCACGATTG
"""

#: A run that takes a moment.
QUICK = "--reference prior --particles 8 --beta 0.5 --islands 1 --seed 1 --threads 1"


def asmc(command):
    return main(command.split())


def install(site, name, module):
    """Leave in a folder on `sys.path` what pip leaves for a distribution with an entry point."""
    info = site / f"{name}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[asmc_bridge]\n{name} = {module}\n")


def install_project(project, folder, monkeypatch):
    settings = tomllib.loads((project / "pyproject.toml").read_text())
    ((name, module),) = settings["project"]["entry-points"]["asmc_bridge"].items()
    install(folder, name.replace("-", "_"), module)
    monkeypatch.syspath_prepend(project)
