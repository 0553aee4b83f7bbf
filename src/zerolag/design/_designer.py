"""The designer: prototype, correction, band, bilinear transform, sections."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from zerolag._checks import (
    MAX_ORDER,
    MAX_PASSES,
    Band,
    check_band,
    check_choice,
    check_count,
    check_frequency,
    check_positive,
    is_sequence,
)
from zerolag._notes import Note, Notes, warn
from zerolag._stored import Stored, public
from zerolag.design._analog import AnalogFilter
from zerolag.design._cascade import Cascade
from zerolag.design._correction import correction_factor
from zerolag.design._prototypes import FAMILIES
from zerolag.design._sections import (
    Row,
    Section,
    Stage,
    bandpass_sections,
    bandstop_sections,
    lowpass_sections,
    mirrored,
    rounding_error,
    split_into_stages,
    unity_at,
    unity_at_dc,
)

_CORRECTIONS = ("exact", "classic", "none")
# A design is refused if rounding its coefficients could move its gain by more than 0.01 dB.
_ROUNDING_LIMIT = 1e-3


class _Corrected(NamedTuple):
    """All of a design that does not depend on the cutoff."""

    prototype: AnalogFilter
    correction_factor: float
    stages: tuple[Stage, ...]
    dc_gain: float


@lru_cache(maxsize=512)
def _corrected_prototype(family: str | AnalogFilter, order: int, passes: int) -> _Corrected:
    prototype = FAMILIES[family](order) if isinstance(family, str) else family
    dc_gain = float(prototype.response(0).real)
    return _Corrected(
        prototype,
        correction_factor(prototype, passes),
        split_into_stages(prototype),
        1.0 if math.isclose(dc_gain, 1, rel_tol=1e-12) else dc_gain,
    )


@public
@dataclass(frozen=True)
class FilterDesigner(Stored):
    """Designs digital filters of one family, order and number of passes. Immutable.

    Parameters
    ----------
    family : {"butterworth", "critically_damped", "bessel"} or AnalogFilter
        The low-pass prototype. An `AnalogFilter` may have any frequency scale, and brings its
        own order.
    order : int, default 2
        Poles of the prototype, from 1 to 24. Band filters have twice as many.
    passes : int, default 1
        How many times the filter will be run, from 1 to 32. Forward and backward is 2.
    correction : {"exact", "classic", "none"}, default "exact"
        ``"exact"`` puts all passes together 3.01 dB down at the cutoff. ``"classic"`` is the
        published recipe, which corrects the cutoff before warping it and so drifts at high
        cutoffs; it has no band filters. ``"none"`` puts each pass 3.01 dB down, as SciPy does.

    Examples
    --------
    >>> designer = FilterDesigner("critically_damped", passes=2)
    >>> round(1 / designer.correction_factor, 6)
    0.434979
    >>> designer.bandpass((20, 450), fs=2000).gain([20, 450]).round(6)
    array([0.707107, 0.707107])
    """

    family: str | AnalogFilter = "butterworth"
    order: int = 2
    passes: int = 1
    correction: str = "exact"

    def __post_init__(self) -> None:
        if isinstance(self.family, AnalogFilter):
            order = check_count("family's order", len(self.family._poles), MAX_ORDER)
        else:
            family = check_choice("family", self.family, FAMILIES, ", or a low-pass AnalogFilter")
            object.__setattr__(self, "family", family)
            order = check_count("order", self.order, MAX_ORDER)
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "passes", check_count("passes", self.passes, MAX_PASSES))
        check_choice("correction", self.correction, _CORRECTIONS)
        self._corrected_prototype()  # Refuses a prototype that is not a low-pass.

    @property
    def prototype(self) -> AnalogFilter:
        """The analog low-pass prototype, before any correction."""
        return self._corrected_prototype().prototype

    @property
    def correction_factor(self) -> float:
        """The low-pass c: the prototype's passes (one, under "none") halve the power at 1 / c."""
        return self._corrected_prototype().correction_factor

    def lowpass(self, cutoff: float, fs: float) -> Cascade:
        """A low-pass filter for samples taken at `fs`, with its `cutoff` in Hz."""
        return self._with_warnings("lowpass", cutoff, fs)

    def highpass(self, cutoff: float, fs: float) -> Cascade:
        """A high-pass filter for samples taken at `fs`, with its `cutoff` in Hz."""
        return self._with_warnings("highpass", cutoff, fs)

    def bandpass(self, cutoff: Band, fs: float) -> Cascade:
        """A filter that keeps the band `cutoff`, ``(low, high)`` in Hz, of samples at `fs`."""
        edges, fs = self._check_band(cutoff, fs)
        analog = self._corrected_prototype()
        width, centre = _warped_band(edges, fs)
        sections = bandpass_sections(analog.stages, width * analog.correction_factor, centre)
        self._check_precision(sections, edges, fs)
        gain = math.copysign(analog.dc_gain, analog.prototype.gain)
        return self._cascade([unity_at(section, centre) for section in sections], gain, fs)

    def bandstop(self, cutoff: Band, fs: float) -> Cascade:
        """A filter that removes the band `cutoff`, ``(low, high)`` in Hz, of samples at `fs`."""
        edges, fs = self._check_band(cutoff, fs)
        analog = self._corrected_prototype()
        width, centre = _warped_band(edges, fs)
        sections = bandstop_sections(analog.stages, width / analog.correction_factor, centre)
        self._check_precision(sections, edges, fs)
        return self._cascade([*map(unity_at_dc, sections)], analog.dc_gain, fs)

    def _design(self, band: str, cutoff: Any, fs: float) -> tuple[Cascade, Notes]:
        """Design the `band` that a public method names, and hand over its warnings as notes."""
        notes = Notes()
        if band in ("bandpass", "bandstop"):
            return getattr(self, band)(cutoff, fs), notes
        method = self._lowpass if band == "lowpass" else self._highpass
        return method(cutoff, fs, notes), notes

    def _with_warnings(self, band: str, cutoff: float, fs: float) -> Cascade:
        cascade, notes = self._design(band, cutoff, fs)
        warn(*notes.values())
        return cascade

    def _lowpass(self, cutoff: float, fs: float, notes: Notes) -> Cascade:
        cutoff, fs = _check_cutoff(cutoff, fs)
        analog = self._corrected_prototype()
        omega = self._corrected(cutoff, fs, analog.correction_factor, notes)
        sections = lowpass_sections(analog.stages, omega)
        self._check_precision(sections, (cutoff,), fs)
        notes.add(self._negative_pole(omega, cutoff, fs))
        return self._cascade([*map(unity_at_dc, sections)], analog.dc_gain, fs)

    def _highpass(self, cutoff: float, fs: float, notes: Notes) -> Cascade:
        cutoff, fs = _check_cutoff(cutoff, fs)
        analog = self._corrected_prototype()
        omega = self._corrected(cutoff, fs, 1 / analog.correction_factor, notes)
        sections = lowpass_sections(analog.stages, 1 / omega if omega else math.inf)
        self._check_precision(sections, (cutoff,), fs)
        return self._cascade([mirrored(unity_at_dc(s)) for s in sections], analog.dc_gain, fs)

    def _corrected_prototype(self) -> _Corrected:
        return _corrected_prototype(
            self.family, self.order, 1 if self.correction == "none" else self.passes
        )

    def _corrected(self, cutoff: float, fs: float, factor: float, notes: Notes) -> float:
        """The warped frequency to which the prototype's 1 rad/s is moved."""
        if self.correction != "classic":
            return factor * math.tan(math.pi * cutoff / fs)
        corrected = factor * cutoff / fs
        if corrected >= 1 / 2:
            raise ValueError(
                Note(
                    "cutoff",
                    "`cutoff`: got {cutoff:.10g} Hz, expected less than {limit:.4g} Hz, from where "
                    "`correction='classic'` is unstable at fs = {fs:.10g} Hz. Use "
                    "`correction='exact'`.",
                    cutoff=cutoff,
                    limit=fs / 2 / factor,
                    fs=fs,
                )
            )
        if corrected >= 1 / 8:
            notes.add(
                Note(
                    "classic",
                    "`correction='classic'` is meant for cutoffs below {limit:.4g} Hz with this "
                    "filter at fs = {fs:.10g} Hz (a corrected cutoff below fs / 8), got "
                    "{cutoff:.10g} Hz. Use `correction='exact'` to be 3 dB down at any cutoff.",
                    limit=fs / 8 / factor,
                    fs=fs,
                    cutoff=cutoff,
                )
            )
        return math.tan(math.pi * corrected)

    def _check_band(self, cutoff: Band, fs: float) -> tuple[tuple[float, float], float]:
        if self.correction == "classic":
            raise ValueError(
                Note(
                    "correction",
                    "`correction`: got 'classic', which is defined for low-pass and high-pass "
                    "filters only, expected 'exact' or 'none' for a band.",
                )
            )
        fs = check_positive("fs", fs)
        return check_band("cutoff", cutoff, fs), fs

    def _check_precision(
        self, sections: list[Section], edges: tuple[float, ...], fs: float
    ) -> None:
        if self.passes * rounding_error(sections) <= _ROUNDING_LIMIT:
            return
        if edges[0] < 1e-4 * fs:
            cause = "too low"
            advice = f"too low for fs = {fs:.10g} Hz. Raise it, or downsample first"
        elif edges[-1] > (0.5 - 1e-4) * fs:
            cause = "Nyquist"
            advice = f"too near the Nyquist frequency, {fs / 2:.10g} Hz. Lower it"
        else:
            cause = "too sharp"
            advice = "too sharp. Lower the order" + ", or widen the band" * (len(edges) > 1)
        template = (
            "`cutoff`: got {band} Hz, where float64 coefficients cannot hold this filter's gain to "
            "0.01 dB: it is {advice}."
        )
        band = " to ".join(f"{edge:.15g}" for edge in edges)
        raise ValueError(Note(cause, template, band=band, advice=advice))

    def _negative_pole(self, omega: float, cutoff: float, fs: float) -> Note | None:
        """A critically damped low-pass is chosen for not overshooting, so say when it may."""
        poles = self.prototype._poles
        if isinstance(self.family, str):
            critically_damped = self.family == "critically_damped"
        else:
            critically_damped = len(poles) > 1 and len(set(poles)) == 1
        if not critically_damped or omega * abs(poles[0]) <= 1 + 1e-12:
            return None
        c, turning = self.correction_factor, 1 / abs(poles[0])
        angle = math.atan(turning) / c if self.correction == "classic" else math.atan(turning / c)
        return Note(
            "negative pole",
            "At a cutoff of {cutoff:.10g} Hz and fs = {fs:.10g} Hz, this critically damped filter "
            "has a negative pole, so it can overshoot and ring. Keep the cutoff below "
            "{limit:.4g} Hz, or sample faster.",
            cutoff=cutoff,
            fs=fs,
            limit=fs * angle / math.pi,
        )

    def _cascade(self, rows: list[Row], gain: float, fs: float) -> Cascade:
        b0, b1, b2, a0, a1, a2 = rows[0]
        rows[0] = gain * b0, gain * b1, gain * b2, a0, a1, a2
        return Cascade._unchecked(rows, fs, self.passes)


def _check_cutoff(cutoff: float, fs: float) -> tuple[float, float]:
    if not isinstance(cutoff, float | int) and is_sequence(cutoff):
        raise TypeError(
            Note(
                "cutoff",
                "`cutoff`: got {cutoff!r}, expected a single frequency in Hz. A pair (low, high) "
                "is for band-pass and band-stop filters.",
                cutoff=cutoff,
            )
        )
    fs = check_positive("fs", fs)
    return check_frequency("cutoff", cutoff, fs), fs


def _warped_band(edges: tuple[float, float], fs: float) -> tuple[float, float]:
    """The band's width and geometric centre, after warping."""
    low, high = (math.tan(math.pi * edge / fs) for edge in edges)
    return high - low, math.sqrt(low * high)
