"""Writing a table as a C3D file, with all that its source held besides."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.c3d.analogs import Analogs
from zerolag._io.formats.c3d.file import C3dFile
from zerolag._io.formats.c3d.header import BLOCK, FLOAT, INTEGER, MAX_WORD, FileHeader, blocks_for
from zerolag._io.formats.c3d.layout import MAX_FRAME, state_frames
from zerolag._io.formats.c3d.markers import Markers
from zerolag._io.formats.c3d.rates import stored_rates
from zerolag._io.formats.c3d.reading import C3d, sections_of
from zerolag._io.formats.c3d.records import encode_records
from zerolag._io.formats.c3d.rotations import Rotations
from zerolag._io.formats.c3d.section import DataSection, Values, gathered
from zerolag._io.frames import AXES, length_unit, parts, rate_of, timed, units_of
from zerolag._notes import warn

_SAME_TIME = 0.01  # Of a sampling interval.

_MILLIMETRES = {"mm": 1, "cm": 10, "dm": 100, "m": 1000, "in": 25.4, "ft": 304.8}
_SPELLINGS = {
    "millimeter": "mm",
    "centimeter": "cm",
    "meter": "m",
    "inch": "in",
    "inche": "in",
    "feet": "ft",
}

_PARAMETER_BLOCK = 2


def write_c3d(table: pd.DataFrame, source: C3d | None) -> bytes:
    """The source's file with `table` in place of the one that was read, or else a new file."""
    table = timed(table)
    section = type(source.section)(source.section.file.copy()) if source else _new_section(table)
    with np.errstate(all="ignore"):  # Any bits may stand where the source should have a float.
        _put(table, section, new_file=source is None)
        for held in sections_of(section.file):
            held.complete()
        content = encode(section.file)
    if at := section.parameters.chain.broken_at:
        warn(f"The source's parameter at byte {at:,} is damaged, so the C3D file will lack it.")
    return content


def _put(table: pd.DataFrame, section: DataSection, new_file: bool) -> None:
    names, table = section.arranged(table)
    if not names:
        raise ValueError("got only frame numbers, expected markers as well")
    _fit_rows(section, table)
    section.rearrange(names, section.places(names))
    if isinstance(section, Markers | Rotations):
        state_length_unit(section, table, new_file)
    section.state_units(table)
    values = table.to_numpy(dtype=float, na_value=np.nan)
    section.store(values.reshape(len(table), len(names), -1))


def _new_section(table: pd.DataFrame) -> DataSection:
    file = C3dFile.empty()
    if all(parts(label)[1].upper() in AXES for label in table.columns):
        return Markers(file)
    return Rotations(file) if Rotations.describes(table) else Analogs(file)


def _fit_rows(section: DataSection, table: pd.DataFrame) -> None:
    """Crop the whole file to the table's rows or, if it has no other table, frame them anew."""
    rate = rate_of(table)
    times = table.index.to_numpy(dtype=float)
    rows = _source_rows(section, times, rate)
    start = int(rows[0])
    is_run = start >= 0 and (np.diff(rows) == 1).all()
    if is_run and start % section.samples == 0 and len(rows) % section.samples == 0:
        section.file.crop(start // section.samples, (start + len(rows)) // section.samples)
    elif len(sections_of(section.file)) > 1:
        raise ValueError(
            "the rows are no longer a run of whole frames of the C3D file, so they do not fit "
            "its other table; drop table.attrs['source'] to write this table alone"
        )
    elif abs(times - times[0] - np.arange(len(times)) / rate).max() > 0.75 / rate:
        raise ValueError(
            "a C3D file has evenly spaced frames, and these are not; write a TRC or CSV"
        )
    else:
        _frame_anew(section, rows, times[0], rate)


def _source_rows(section: DataSection, times: NDArray[np.float64], rate: float) -> NDArray[np.intp]:
    """The section's row at each time, or -1 if it has none there."""
    if not section.count:
        return np.full(len(times), -1)
    own = section.times()
    tolerance = _SAME_TIME / max(rate, section.file.rates[section.group])
    rows = np.minimum(own.searchsorted(times - tolerance), len(own) - 1)
    return np.where(abs(own[rows] - times) <= tolerance, rows, -1)


def _frame_anew(section: DataSection, rows: NDArray[np.intp], start: float, rate: float) -> None:
    """Make each row a frame. Rows that the file had keep their residuals."""
    if not 1e-12 < rate < 1e12:
        raise ValueError(f"got a rate of {rate:g} Hz, which a C3D file cannot hold")
    file = section.file
    kept = gathered(section.words, rows, section.blank)
    for group, words in file.words.items():
        file.words[group] = np.empty((len(rows), 0, 0, words.shape[3]), words.dtype)
    file.words[section.group] = kept[:, np.newaxis]
    file.rates = dict.fromkeys(file.rates, rate)
    before = round(start * rate)
    file.frames_before = before if 0 <= before <= MAX_FRAME - len(rows) else 0


def state_length_unit(section: Markers | Rotations, table: pd.DataFrame, new_file: bool) -> None:
    """Take the table's unit for the file's, and convert the file's other lengths to it."""
    is_length = section.lengths(section.names())
    lengths = table.loc[:, is_length.ravel()]
    if lengths.empty or not (new_file or any(units_of(lengths))):
        return
    unit = length_unit(lengths)
    factor = _factor(section.parameters.text("POINT:UNITS"), unit)
    section.parameters.set_text("POINT:UNITS", unit)
    if factor == 1:
        return
    # Where the numbers are as large as they were, a wrong unit was only corrected.
    growth = _size(lengths.to_numpy(float, na_value=np.nan)) / _size(section.values()[:, is_length])
    if not 0.5 < growth < 2:
        _convert(section.file, factor)


def _convert(file: C3dFile, factor: float) -> None:
    file.use_floats()
    file.scale *= factor  # Residuals are counted in steps of it.
    for section in (Markers(file), Rotations(file)):
        if section.count:
            factors = np.where(section.lengths(section.names()), factor, 1)
            section.store(section.values() * factors)
    for key in ("FORCE_PLATFORM:CORNERS", "FORCE_PLATFORM:ORIGIN"):
        if len(values := file.parameters.numbers(key)):
            file.parameters.set(key, (values.astype(float) * factor).astype(FLOAT))


def _factor(old_unit: str, new_unit: str) -> float:
    """1 if either unit is no known length."""
    old, new = _millimetres(old_unit), _millimetres(new_unit)
    return old / new if old and new else 1


def _millimetres(unit: str) -> float | None:
    unit = unit.lower().removesuffix("s").replace("metre", "meter")
    return _MILLIMETRES.get(_SPELLINGS.get(unit, unit))


def _size(values: Values) -> np.float64:
    """NaN if there are only gaps."""
    return np.float64(np.nansum(abs(values)) / np.isfinite(values).sum())


def encode(file: C3dFile) -> bytes:
    """The file's bytes, always for an Intel processor, which every reader understands."""
    _state_counts(file)
    _state_rates(file)
    state_frames(file.parameters, file.frames_before, file.frames)
    frames = _frame_bytes(file)
    rotations = file.words["ROTATION"].tobytes()
    parameters = _parameter_bytes(file, len(frames))
    header = _header(file).encode(file.header_block)
    sections = [header, parameters, frames, _padding(frames), rotations, _padding(rotations)]
    if file.frames >= MAX_WORD and not rotations:
        del sections[3:]  # ezc3d reads so long a file to its end, and takes padding for frames.
    return b"".join(sections)


def _state_counts(file: C3dFile) -> None:
    for group, words in file.words.items():
        _, samples, used, _ = words.shape
        if samples * used > MAX_WORD:
            raise ValueError(
                f"a C3D frame holds up to {MAX_WORD:,} markers, and as many analog samples, "
                f"got {samples * used:,}; write fewer columns"
            )
        if group != "ROTATION" or used or file.parameters.count("ROTATION:USED"):
            file.parameters.set_count(f"{group}:USED", used)
    file.parameters.set_number("POINT:SCALE", file.scale if file.of_integers else -file.scale)


def _state_rates(file: C3dFile) -> None:
    rate = file.rates["POINT"]
    if file.words["ANALOG"].size:
        samples = file.words["ANALOG"].shape[1]
        rate, analog_rate = stored_rates(rate, file.rates["ANALOG"], samples)
        file.parameters.set_number("ANALOG:RATE", analog_rate)
    elif not file.parameters.find("ANALOG:RATE"):
        file.parameters.set_number("ANALOG:RATE", 0)
    file.parameters.set_number("POINT:RATE", rate)
    if file.words["ROTATION"].size:
        file.parameters.set_number("ROTATION:RATE", file.rates["ROTATION"])
        file.parameters.set_count("ROTATION:RATIO", file.words["ROTATION"].shape[1])


def _frame_bytes(file: C3dFile) -> bytes:
    rows = [file.words[group].reshape(file.frames, -1) for group in ("POINT", "ANALOG")]
    dtype = INTEGER if file.of_integers else FLOAT
    return np.hstack(rows, dtype=dtype, casting="unsafe").tobytes()


def _parameter_bytes(file: C3dFile, frames_size: int) -> bytes:
    """The parameters, which say where the data start, and by their own length decide it."""
    parameters = file.parameters
    section = b""
    while True:
        data_block = _PARAMETER_BLOCK + blocks_for(len(section))
        parameters.set_count("POINT:DATA_START", data_block)
        if file.words["ROTATION"].size:
            parameters.set_count("ROTATION:DATA_START", data_block + blocks_for(frames_size))
        elif parameters.find("ROTATION:DATA_START"):  # ezc3d goes there even to read nothing.
            parameters.set_count("ROTATION:DATA_START", data_block)
        assumed = len(section)
        section = encode_records(parameters.chain).ljust(assumed, b"\0")
        if len(section) == assumed:
            return section


def _header(file: C3dFile) -> FileHeader:
    _, samples, channels, _ = file.words["ANALOG"].shape
    rate = file.parameters.number("POINT:RATE") or 0
    if not channels:  # The c3d package compares this word with the rates even so.
        samples = min(round(abs(file.parameters.number("ANALOG:RATE") or 0) / rate), MAX_WORD)
    return FileHeader(
        parameter_block=_PARAMETER_BLOCK,
        data_block=file.parameters.count("POINT:DATA_START") or 0,
        points=file.words["POINT"].shape[2],
        analog_values=channels * samples,
        analog_samples=samples,
        first_frame=min(file.frames_before + 1, MAX_WORD),
        last_frame=min(file.frames_before + file.frames, MAX_WORD),
        scale=file.parameters.number("POINT:SCALE") or 0,
        rate=rate,
    )


def _padding(section: bytes) -> bytes:
    return bytes(-len(section) % BLOCK)
