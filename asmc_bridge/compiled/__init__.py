"""The tools that compiled code is written with. Nothing here knows about trees or SMC."""

import numba

from asmc_bridge.errors import UnsupportedError

#: The one series of numba whose private parts these tools are known to fit.
NUMBA_SERIES = "0.68"

if not numba.__version__.startswith(f"{NUMBA_SERIES}."):
    raise UnsupportedError(
        f"asmc-bridge needs numba {NUMBA_SERIES}, and this is {numba.__version__}; "
        f"run: pip install 'numba=={NUMBA_SERIES}.*'"
    )
