from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.formats import Writer


@hookimpl
def asmc_writers():
    return [Writer("logz", lambda result: {"logz.txt": f"{result.log_marginal_likelihood}\n"})]
