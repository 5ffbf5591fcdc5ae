from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.formats import Reader, Sequences


def read(path, text):
    names, rows = zip(*(line.split(",") for line in text.splitlines()[1:]), strict=True)
    return Sequences(names, rows)


@hookimpl
def asmc_readers():
    return [Reader("csv", lambda text: text.startswith("taxon,sequence"), read)]
