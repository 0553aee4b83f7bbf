"""IIR filters for motion capture, force, EMG and IMU data, as scikit-learn transformers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from zerolag._notes import ZerolagWarning
from zerolag._stored import stand_in_for_retired_modules
from zerolag._stored import unpickled as unpickled

if TYPE_CHECKING:
    from zerolag import design as design
    from zerolag import plot as plot
    from zerolag._estimators.adaptive import AdaptiveLowpassIIR
    from zerolag._estimators.derivative import Derivative
    from zerolag._estimators.filters import BandpassIIR, BandstopIIR, HighpassIIR, LowpassIIR
    from zerolag._estimators.outliers import MaskOutliers
    from zerolag._estimators.resample import Resample
    from zerolag._io.reader import read
    from zerolag._io.writer import write
    from zerolag.design import AnalogFilter, Cascade, FilterDesigner

__version__ = "0.3.0"

__all__ = [
    "AdaptiveLowpassIIR",
    "AnalogFilter",
    "BandpassIIR",
    "BandstopIIR",
    "Cascade",
    "Derivative",
    "FilterDesigner",
    "HighpassIIR",
    "LowpassIIR",
    "MaskOutliers",
    "Resample",
    "ZerolagWarning",
    "read",
    "write",
]

# Names load on first use, so that `zerolag --help` does not wait for scikit-learn and Numba.
_HOMES = {
    "design": ("AnalogFilter", "Cascade", "FilterDesigner"),
    "_estimators.derivative": ("Derivative",),
    "_estimators.filters": ("BandpassIIR", "BandstopIIR", "HighpassIIR", "LowpassIIR"),
    "_estimators.adaptive": ("AdaptiveLowpassIIR",),
    "_estimators.outliers": ("MaskOutliers",),
    "_estimators.resample": ("Resample",),
    "_estimators.stream": ("Stream",),
    "_io.reader": ("read",),
    "_io.source": ("Source", "Units"),
    "_io.writer": ("write",),
}
_SUBMODULES = ("design", "plot")

stand_in_for_retired_modules()


def _load(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"zerolag.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"zerolag.{home}"), name)
    raise AttributeError(f"module 'zerolag' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "design"]


if not TYPE_CHECKING:  # Or a type checker would accept any misspelt name.
    __getattr__ = _load
