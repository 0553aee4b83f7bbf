"""The four filters."""

from zerolag._checks import check_choice
from zerolag._cutoff.choosing import METHODS, CutoffChoice
from zerolag._cutoff.voting import choose_for_recording
from zerolag._estimators.iir import IIRFilter
from zerolag._filter.recording import Recording
from zerolag._filter.threads import single_threaded_blas
from zerolag._stored import public
from zerolag.design import FilterDesigner


@public
class LowpassIIR(IIRFilter):
    """Smooth signals: keep what is slower than `cutoff`.

    Takes NumPy and dask arrays, lists, and pandas, polars, Arrow and xarray objects, and gives
    back the same type, labels and metadata. float32 stays float32; all else becomes float64. The
    output is missing exactly where the input is, unless ``gaps="fill"``. An infinity is an error.

    Parameters
    ----------
    cutoff : float, duration or {"auto", "residual", "autocorrelation"}
        Where the whole filter is 3.01 dB down: in Hz, or as a period such as ``"40h"`` or a
        `timedelta`. Or a method by which `fit` chooses it.
    fs : float, optional
        The sampling rate in Hz. By default it comes from the clock, else from ``attrs["rate"]``,
        else, in `transform`, from `fit`. It is never guessed.
    family : {"butterworth", "critically_damped", "bessel"} or AnalogFilter
        The prototype. An `AnalogFilter` brings its own order.
    order : int, default 2
        Poles of the prototype per pass, from 1 to 24. The default is the literature's
        "4th-order zero-lag Butterworth".
    zero_phase : bool, default True
        Whether passes alternate forward and backward. If not, all run forward, and no output
        depends on a later sample.
    passes : int, optional
        From 1 to 32, and even if `zero_phase`. By default 2 if `zero_phase`, else 1.
    correction : {"exact", "classic", "none"}, default "exact"
        ``"exact"`` puts all passes together 3.01 dB down at the cutoff. ``"classic"`` is the
        published recipe, which drifts at high cutoffs. ``"none"`` puts each pass there, as SciPy.
    axis : int or str, optional
        Where time runs: a number, ``"index"``, ``"columns"`` or a dimension. By default axis 0,
        or in xarray the time-like or only dimension.
    time : label or False, optional
        The column, index level or coordinate that holds time. By default it is detected.
        ``False`` ignores every clock and frame counter.
    time_unit : {None, "s", "ms", "us", "ns"}
        The clock's unit. By default from its dtype, name or ``units``; else seconds for floats.
    by : label or list of labels, optional
        Columns, index levels or coordinates that separate trials. Each is filtered alone.
    columns : label, list of labels or callable, optional
        What to filter; a first-level label takes all below it. By default every column or
        variable whose kind calls for it; one that is named in full is filtered whatever its kind.
        The rest pass through.
    edges : {"predict", "odd", "even", "constant", "wrap", "scipy", "matlab", "zero"}
        How a run is extended at its ends: by linear prediction (the default), by reflection, by
        holding, as one period of something that repeats, as SciPy's `sosfiltfilt` or MATLAB's
        `filtfilt` does, or not at all, from rest. A causal filter starts in the steady state of
        its first sample, unless ``"zero"`` or ``"wrap"``.
    gaps : {"keep", "fill", "raise"}, default "keep"
        Whether bridged gaps come out missing, come out filled, or any gap is an error.
    max_gap : float or duration, optional
        In seconds. A gap up to this long is bridged; a longer one splits the signal. By default
        0.1 s or, where that holds no whole sample, a quarter of the cutoff's period and at least
        3 samples. A causal filter cannot know a gap's length, so it holds the last sample for
        this long in every gap.
    period : float or dict, optional
        For angles that wrap: ``360``, ``2 * pi``, or ``{column: period}``.
    kinds : dict or {"quaternion", "rotation_matrix", "signal"}, optional
        What columns are, where their names, siblings and values do not show it: ``{column: kind}``,
        or one kind for all. Clocks, labels, confidences and qualities pass through. Angles,
        quaternions and rotation matrices are filtered as such, and a ``"pressure_centre"`` through
        its moment. ``"signal"`` gives the plain filter.

    Attributes
    ----------
    cutoff_ : float
        The cutoff in Hz. `transform` keeps it, and designs anew for data at another rate.
    channel_cutoffs_ : Series, DataArray or ndarray
        Only if the cutoff was chosen: each channel's own choice, NaN if it is constant or empty.
    kinds_ : Series, DataArray or ndarray
        Each column's or variable's kind.
    fs_ : float
        The sampling rate in Hz seen in `fit`; the first, if there were several.
    designer_ : FilterDesigner
        The family, order, passes and correction.
    cascade_ : Cascade
        The design for `fs_`.
    sos_ : ndarray of shape (sections, 6)
        One pass of it, in SciPy's layout.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from zerolag import LowpassIIR
    >>> time = np.arange(500) / 100
    >>> wave = pd.DataFrame({"x": np.cos(2 * np.pi * 6 * time)}, index=time)
    >>> print(wave.pipe(LowpassIIR(6)).loc[2.0, "x"].round(4))
    0.7071
    """

    _band = "low-pass"

    def _choose_cutoff(self, recording: Recording, designer: FilterDesigner) -> CutoffChoice:
        method = check_choice(
            "cutoff", self.cutoff, METHODS, ", a frequency in Hz, or a period such as '40h'"
        )
        with single_threaded_blas():
            return choose_for_recording(method, designer, recording)


@public
class HighpassIIR(IIRFilter):
    """Remove offset and drift: keep what is faster than `cutoff`.

    Parameters
    ----------
    cutoff : float or duration
        Where the whole filter is 3.01 dB down, in Hz or as a period.
    **others
        As in `LowpassIIR`, which also lists the fitted attributes.

    Examples
    --------
    >>> from zerolag import HighpassIIR
    >>> HighpassIIR(20, fs=100)([5.0] * 6)
    array([0., 0., 0., 0., 0., 0.])
    """

    _band = "high-pass"


@public
class BandpassIIR(IIRFilter):
    """Keep a band of frequencies.

    Parameters
    ----------
    cutoff : (float, float)
        The low and the high edge in Hz, at both of which the whole filter is 3.01 dB down. Or two
        periods, in either order.
    **others
        As in `LowpassIIR`, which also lists the fitted attributes. There are two poles for each
        of `order`, and no ``correction="classic"``.

    Examples
    --------
    >>> from zerolag import BandpassIIR
    >>> emg = BandpassIIR((20, 450), fs=2000).fit([0.0] * 200)
    >>> emg.cascade_.gain([20, 100, 450]).round(4)
    array([0.7071, 1.    , 0.7071])
    """

    _band = "band-pass"


@public
class BandstopIIR(IIRFilter):
    """Remove a band of frequencies, such as mains hum.

    Parameters
    ----------
    cutoff : (float, float)
        The low and the high edge in Hz, at both of which the whole filter is 3.01 dB down. Or two
        periods, in either order.
    **others
        As in `BandpassIIR`.

    Examples
    --------
    >>> from zerolag import BandstopIIR
    >>> notch = BandstopIIR((48, 52), fs=1000).fit([0.0] * 200)
    >>> notch.cascade_.gain([10, 48, 50]).round(4)
    array([1.    , 0.7071, 0.    ])
    """

    _band = "band-stop"
