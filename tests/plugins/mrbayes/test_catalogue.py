"""docs/mrbayes-commands.md says what the code does."""

import re

from asmc_mrbayes.commands.catalogue import COMMANDS
from manual.reference import filled_in


def test_the_documented_table_is_the_catalogue():
    page = filled_in("mrbayes-commands.md")
    rows = re.findall(r"^\| (`.*?) \|(.*?)\| (used|ignored|unsupported) \|", page, re.MULTILINE)
    documented = [
        (command, option, status)
        for commands, options, status in rows
        for command in re.findall(r"`(\w+)`", commands)
        for option in re.findall(r"`(\w+)`", options) or [""]
    ]
    catalogued = [
        (command, option, status)
        for command, entry in COMMANDS.items()
        for option, status in (entry.options or {"": entry.status}).items()
    ]
    assert sorted(documented) == sorted(catalogued)
