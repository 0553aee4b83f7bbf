"""What the four filters share: their parameters, fitting, and designing for each rate."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import lru_cache, wraps
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from zerolag._checks import check_choice, check_positive, is_sequence
from zerolag._cutoff.choosing import METHODS, CutoffChoice
from zerolag._diagnose.axis import pose_frame_note
from zerolag._diagnose.coverage import note_short_runs, note_split_periods, note_unfilled
from zerolag._estimators.base import Duration, Kinds, Period, SignalTransformer
from zerolag._estimators.description import (
    Cutoff,
    describe_filter,
    describe_handling,
    describe_kinds,
)
from zerolag._estimators.stream import Stream, bare_row
from zerolag._estimators.treatment import (
    Treatment,
    gap_in_samples,
    gap_in_seconds,
    treatment_of,
)
from zerolag._filter.filtering import Filtering
from zerolag._filter.prepared import EDGES, Edges, Filter, Gaps, prepare
from zerolag._filter.recording import Recording
from zerolag._notes import Note, Notes, note_of, unexpected, warn
from zerolag._stored import State
from zerolag._time.clocks import Role, TimeUnit, tick_for
from zerolag._time.durations import SLOW_RATE, duration_of, spoken
from zerolag.design import AnalogFilter, Cascade, FilterDesigner

_PLAIN = frozenset({int, float, str})

_known_designer = lru_cache(maxsize=64, typed=True)(FilterDesigner)
_known_design = lru_cache(maxsize=256)(FilterDesigner._design)


_Function = TypeVar("_Function", bound=Callable[..., None])


def _with_one_cutoff(initialise: _Function) -> _Function:
    """Explain a second positional argument. scikit-learn allows no ``*args`` in the signature."""

    @wraps(initialise)
    def checked(self: Any, *cutoffs: Any, **parameters: Any) -> None:
        if len(cutoffs) > 1:
            name = type(self).__name__
            first, second = cutoffs[:2]
            meant = (
                f"({first!r}, {second!r})" if "band" in self._band else f"{first!r}, fs={second!r}"
            )
            raise TypeError(
                f"{name} takes only its cutoff by position, and got {len(cutoffs)} arguments. Did "
                f"you mean {name}({meant})?"
            )
        initialise(self, *cutoffs, **parameters)

    return cast(_Function, checked)


class IIRFilter(SignalTransformer):
    """The base of the four filters, which differ in their band."""

    cutoff_: float | tuple[float, ...]
    channel_cutoffs_: Any
    designer_: FilterDesigner
    cascade_: Cascade
    sos_: NDArray[np.float64]

    _band: str
    _row: State | None = None
    _treatment: Treatment
    _cutoff_choice: CutoffChoice | None

    @_with_one_cutoff
    def __init__(
        self,
        cutoff: Duration | Sequence[Duration] | NDArray[Any],
        *,
        fs: float | None = None,
        family: Literal["butterworth", "critically_damped", "bessel"]
        | AnalogFilter = "butterworth",
        order: int = 2,
        zero_phase: bool = True,
        passes: int | None = None,
        correction: Literal["exact", "classic", "none"] = "exact",
        axis: Any = None,
        time: Any = None,
        time_unit: TimeUnit | None = None,
        by: Any = None,
        columns: Any = None,
        edges: Edges = "predict",
        gaps: Gaps = "keep",
        max_gap: Duration | None = None,
        period: Period = None,
        kinds: Kinds = None,
    ) -> None:
        self.cutoff = cutoff
        self.fs = fs
        self.family = family
        self.order = order
        self.zero_phase = zero_phase
        self.passes = passes
        self.correction = correction
        self.axis = axis
        self.time = time
        self.time_unit = time_unit
        self.by = by
        self.columns = columns
        self.edges = edges
        self.gaps = gaps
        self.max_gap = max_gap
        self.period = period
        self.kinds = kinds

    def describe(self) -> str:
        """What the fitted filter does, in a few sentences for a paper's Methods section."""
        check_is_fitted(self)
        method = self._cutoff_choice.method if self._cutoff_choice else None
        cascades = list(self._cascades.values())
        cutoff = Cutoff(np.atleast_1d(self.cutoff_).tolist(), method, self._speaks_in_periods())
        longest_gap = gap_in_seconds(self._treatment.max_gap, self.fs_, self._highest_cutoff())
        sentences = [
            describe_filter(
                self._band, self.designer_, cascades, cutoff, self._treatment.zero_phase
            ),
            describe_handling(self._treatment, longest_gap),
            *describe_kinds(self._kinds_treated, self._prepared(self.cascade_).keeps_level),
        ]
        return " ".join(sentences)

    def stream(self) -> Stream:
        """An object whose ``push(chunk)`` filters live data as `transform` would filter it whole.

        The estimator must be fitted, and causal. ``reset()`` starts a new recording.
        """
        if self._treatment.zero_phase if self.__sklearn_is_fitted__() else self.zero_phase:
            raise ValueError(
                "A zero-phase filter cannot stream: its backward pass needs samples that have "
                "not arrived yet. Pass zero_phase=False for a causal filter."
            )
        check_is_fitted(self)
        if self.by is not None or len(self._rates) > 1:
            raise ValueError(
                "A stream is one trial at one rate. Fit without by= on data of a single "
                "rate, and call reset() on the stream between trials."
            )
        if note := pose_frame_note(self._bare_shape):
            warn(note)
        filter_ = self._prepared(self.cascade_)
        options = self._options(self._schema and replace(self._schema, is_final=True))
        return Stream(filter_, self._channel_shape, options, tick_for(self.time_unit), self._row)

    @property
    def _keeps_level(self) -> bool:  # type: ignore[override]
        return self._band in ("low-pass", "band-stop")

    def _to_plain(self) -> State:
        state = super()._to_plain()
        if choice := state.get("_cutoff_choice"):
            state["_cutoff_choice"] = asdict(choice)
        return state

    def _from_plain(self, state: State) -> None:
        super()._from_plain(state)
        if choice := state.get("_cutoff_choice"):
            self._cutoff_choice = CutoffChoice(**choice)

    def _choose_cutoff(self, recording: Recording, designer: FilterDesigner) -> CutoffChoice:
        """Learn the cutoff, when `cutoff` names a method."""
        raise ValueError(
            Note(
                "cutoff",
                "`cutoff`: got {cutoff!r}, expected frequencies in Hz, or periods such as '40h'. "
                "Only LowpassIIR chooses its cutoff from the data ({names}).",
                cutoff=self.cutoff,
                names=", ".join(map(repr, METHODS)),
            )
        )

    def _learn(self, recording: Recording) -> None:
        treatment = self._checked_treatment()
        designer = self._checked_designer(treatment.zero_phase)
        cutoff = _in_hertz(self.cutoff)
        choice = self._choose_cutoff(recording, designer) if isinstance(cutoff, str) else None
        if choice:
            cutoff = choice.cutoff
        self._cascades = self._cascades_for(recording, designer, cutoff, {})
        self._treatment = treatment
        self._cutoff_choice = choice
        self.designer_ = designer
        self.cutoff_ = tuple(map(float, cutoff)) if is_sequence(cutoff) else float(cutoff)

    def _remember(self, recording: Recording) -> None:
        super()._remember(recording)
        self._treatment = self._treatment.on(recording, self.by)
        self.cascade_ = self._cascades[self.fs_]
        self.sos_ = self.cascade_.sos
        shapes = [block.values.shape[1:] for block in recording.blocks]
        sizes = [math.prod(shape) for shape in shapes]
        self._channel_shape = shapes[0] if len(shapes) == 1 else (sum(sizes),)
        self._row = None if self._treatment.zero_phase else bare_row(recording, self.period)
        self.__dict__.pop("channel_cutoffs_", None)
        if self._cutoff_choice:
            groups = np.split(self._cutoff_choice.channel_cutoffs, np.cumsum(sizes)[:-1])
            numbers = [group.reshape(shape) for group, shape in zip(groups, shapes, strict=True)]
            self.channel_cutoffs_ = recording.table.per_channel(recording.blocks, numbers)

    def _speaks_in_periods(self) -> bool:
        """Whether hertz would be a strange unit to this user."""
        return _has_durations(self.cutoff) or self.fs_ < SLOW_RATE

    def _checked_designer(self, zero_phase: bool) -> FilterDesigner:
        passes = (2 if zero_phase else 1) if self.passes is None else self.passes
        designer = _designer_for(self.family, self.order, passes, self.correction)
        if zero_phase and designer.passes % 2:
            template = (
                "`passes`: got {passes}, expected an even number, as `zero_phase=True` runs them "
                "forward and backward. Pass `zero_phase=False` for a causal filter."
            )
            raise ValueError(Note("passes", template, passes=passes))
        return designer

    def _checked_treatment(self) -> Treatment:
        if not isinstance(self.zero_phase, bool | np.bool_):
            raise TypeError(f"zero_phase: got {self.zero_phase!r}, expected True or False.")
        return treatment_of(
            zero_phase=bool(self.zero_phase),
            edges=check_choice("edges", self.edges, EDGES),
            gaps=self.gaps,
            max_gap=self.max_gap,
        )

    def _cascades_for(
        self,
        recording: Recording,
        designer: FilterDesigner,
        cutoff: Any,
        known: dict[float, Cascade],
    ) -> dict[float, Cascade]:
        """Design for each rate that is not `known` yet."""
        cascades = {}
        for fs in recording.rates:
            try:
                cascades[fs] = known.get(fs) or _design(
                    designer, self._band, cutoff, fs, recording.notes
                )
            except ValueError as error:
                fault = note_of(error)
                if fault.cause == "Nyquist" or (
                    fault.cause == "too low" and _has_durations(self.cutoff)
                ):
                    raise ValueError(
                        _out_of_range(self.cutoff, self.fs, recording, fault)
                    ) from None
                raise
        return cascades

    def _operation(self, recording: Recording) -> Filtering:
        lowest = self._lowest_cutoff()
        if not recording.lasts(1 / lowest):
            cutoff = spoken(1 / lowest) if self._speaks_in_periods() else f"{lowest:g} Hz"
            recording.notes.add(
                Note(
                    "short",
                    "The input is too short for a cutoff of {cutoff} to mean much: its longest "
                    "trial has {longest_trial} sample(s), and one cycle takes {count}. <If time "
                    "runs along another axis, pass axis=; otherwise check|Check> `fs=`, "
                    "`time_unit=` and `by=`.",
                    cutoff=cutoff,
                    longest_trial=recording.longest_trial(),
                    count=math.ceil(recording.rates[0] / lowest),
                )
            )
        cascades = self._cascades_for(recording, self.designer_, self.cutoff_, self._cascades)
        return Filtering({fs: self._prepared(cascade) for fs, cascade in cascades.items()})

    def _results(self, recording: Recording, most_runs: list[float]) -> list[Any]:
        results = recording.results(self._operation(recording))
        note_short_runs(recording, 1 / self._lowest_cutoff(), self._longest_gap, most_runs)
        if self._treatment.edges == "wrap" and self._treatment.zero_phase:
            note_split_periods(recording, self._longest_gap)
        if self._treatment.gaps == "fill":
            note_unfilled(recording, results, self._longest_gap, not self._treatment.zero_phase)
        return results

    def _longest_gap(self, fs: float) -> int:
        return gap_in_samples(self._treatment.max_gap, fs, self._highest_cutoff())

    def _lowest_cutoff(self) -> float:
        return self.cutoff_[0] if isinstance(self.cutoff_, tuple) else self.cutoff_

    def _highest_cutoff(self) -> float:
        return self.cutoff_[-1] if isinstance(self.cutoff_, tuple) else self.cutoff_

    def _prepared(self, cascade: Cascade) -> Filter:
        how = self._treatment
        max_gap = self._longest_gap(cascade.fs)
        lowest, highest = self._lowest_cutoff(), self._highest_cutoff()
        return prepare(cascade, lowest, how.zero_phase, how.edges, how.gaps, max_gap, highest)


def _designer_for(*parameters: Any) -> FilterDesigner:
    """As `FilterDesigner`."""
    is_plain = _PLAIN.issuperset(map(type, parameters))
    return _known_designer(*parameters) if is_plain else FilterDesigner(*parameters)


def _design(designer: FilterDesigner, band: str, cutoff: Any, fs: float, notes: Notes) -> Cascade:
    """Design a `band` such as "low-pass". That is as slow as filtering a trial, so it is kept."""
    edges = cutoff if type(cutoff) is tuple else (cutoff,)
    is_plain = _PLAIN.issuperset(map(type, edges))
    design = _known_design if is_plain else FilterDesigner._design
    cascade, own = design(designer, band.replace("-", ""), cutoff, fs)
    notes.add(*own.values())
    return cascade


def _has_durations(cutoff: Any) -> bool:
    """Whether any edge of `cutoff` is a period."""
    edges = cutoff if is_sequence(cutoff) else [cutoff]
    return any(duration_of("cutoff", edge) is not None for edge in edges)


def _in_hertz(cutoff: Any) -> Any:
    """Turn each period in `cutoff` into its frequency. Periods may come in either order."""
    if type(cutoff) not in _PLAIN and isinstance(cutoff, Mapping):
        expected = (
            "one cutoff for all columns. To give each its own, chain filters, as in "
            "df.pipe(LowpassIIR(6, columns='heel')).pipe(LowpassIIR(12, columns='toe'))"
        )
        raise TypeError(unexpected("cutoff", cutoff, expected))
    if not is_sequence(cutoff):
        return _frequency(cutoff)
    if not _has_durations(cutoff):
        return cutoff
    return tuple(sorted(check_positive("cutoff", _frequency(edge)) for edge in cutoff))


def _frequency(edge: Any) -> Any:
    period = duration_of("cutoff", edge)
    if period is not None and not period > 0:
        raise ValueError(unexpected("cutoff", edge, "a period longer than 0"))
    return edge if period is None else 1 / period


def _out_of_range(cutoff: Any, fs: float | None, recording: Recording, fault: Note) -> Note:
    """Put the designer's note on a cutoff that the rate rules out in the user's terms."""
    step = 1 / min(recording.rates)
    periods = 1 / np.atleast_1d(_in_hertz(cutoff)) if _has_durations(cutoff) else None
    fields: dict[str, Any] = {"fault": fault, "step": spoken(step), "limit": spoken(2 * step)}
    template = "{fault}"
    if periods is not None and fault.cause == "too low":
        fields["period"] = spoken(periods.max())
        template = (
            "`cutoff`: got a period of {period}, which is too long to design for one sample every "
            "{step}. Shorten it, or downsample first."
        )
    elif periods is not None:
        fields["period"] = spoken(periods.min())
        template = (
            "`cutoff`: got a period of {period}, expected more than {limit}: the Nyquist limit for "
            "one sample every {step}."
        )
    elif step > 1 / SLOW_RATE:
        template += (
            " With one sample every {step}, it is easier to give the cutoff as a period, such as "
            "'40h' or '30D'."
        )
    clock = recording.clock
    if "fs" in recording.notes:
        fields["conflict"] = recording.notes["fs"]
        template += " {conflict}"
    elif clock and fs is None and clock.role is Role.TIME:
        fields["clock"] = clock.name
        template += (
            " That rate is from the clock {clock!r}. If its unit was misread, pass `time_unit=` "
            "(such as 'ms'), or name it as in 'time (days)'; if it is not a clock, pass "
            "`time=False` and `fs=`."
        )
    return Note(fault.cause, template, **fields)
