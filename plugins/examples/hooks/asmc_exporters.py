from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.formats import Exporter


@hookimpl
def asmc_exporters():
    return [Exporter("taxa", lambda analyses: "\n".join(analyses[0].taxa) + "\n")]
