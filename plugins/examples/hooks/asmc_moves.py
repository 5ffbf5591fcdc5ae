import math

from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin import moves as m


@m.move("interval", tuning=m.Tuning(1.0, high=10.0))
def scale_value(state, parameter, step):
    log_factor = step * m.normal(state)
    m.set_value(state, parameter, 0, m.value(state, parameter, 0) * math.exp(log_factor))
    return log_factor


@hookimpl
def asmc_moves():
    return [scale_value]
