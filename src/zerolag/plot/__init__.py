"""Figures of what a filter does, and of what it did to a recording.

Each function returns the axes it drew on, and none calls ``show``. Where one takes `filters`,
that is a `Cascade`, an estimator, a list of them, or a ``{label: filter}`` dict. An estimator
need not be fitted if its cutoff is a number or a period and its rate is known. A bare `Cascade`
has no direction, so all its passes are drawn running forward.
"""

try:
    import matplotlib  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "zerolag.plot needs Matplotlib. Install it with: pip install 'zerolag[plot]'",
        name="matplotlib",
    ) from error

from zerolag.plot._choice import cutoff_choice
from zerolag.plot._compare import compare
from zerolag.plot._filters import poles, response, step
from zerolag.plot._spectrum import spectrum

__all__ = ["compare", "cutoff_choice", "poles", "response", "spectrum", "step"]
