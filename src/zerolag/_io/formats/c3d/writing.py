"""Writing tables as a C3D file, with all that their source held besides."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zerolag._io.formats.c3d.analogs import Analogs, Forces
from zerolag._io.formats.c3d.file import C3dFile
from zerolag._io.formats.c3d.framing import Edit, fit_frames
from zerolag._io.formats.c3d.header import BLOCK, FLOAT, INTEGER, MAX_WORD, FileHeader, blocks_for
from zerolag._io.formats.c3d.layout import state_frames
from zerolag._io.formats.c3d.lengths import length_factor
from zerolag._io.formats.c3d.markers import Markers
from zerolag._io.formats.c3d.plates import convert_plates
from zerolag._io.formats.c3d.rates import stored_rates
from zerolag._io.formats.c3d.reading import C3d, sections_of
from zerolag._io.formats.c3d.records import encode_records
from zerolag._io.formats.c3d.rotations import Rotations
from zerolag._io.formats.c3d.section import DataSection, Values
from zerolag._io.frames import AXES, length_unit, parts, timed, units_of
from zerolag._notes import warn

_PARAMETER_BLOCK = 2


def write_c3d(table: pd.DataFrame, source: C3d | None) -> bytes:
    """Return the source's file with `table` in place of the one that was read, or a new file."""
    if source:
        return rewrite_c3d([table], [source])
    table = timed(table)
    section = _new_section(table)
    return _written(section.file, [Edit.of(section, table)])


def rewrite_c3d(tables: Sequence[pd.DataFrame], sources: Sequence[C3d]) -> bytes:
    """Return the one file of all `sources`, with each table in place of the one that was read."""
    file = sources[0].section.file.copy()
    sections = [type(source.section)(file) for source in sources]
    if len({section.group for section in sections}) < len(sections):
        raise ValueError(
            "got both the analogs and the forces, which are a part of them; write only one, or "
            "put the forces' columns into the analogs"
        )
    return _written(file, list(map(Edit.of, sections, tables)))


def _written(file: C3dFile, edits: list[Edit]) -> bytes:
    new_file = not file.frames
    with np.errstate(all="ignore"):  # Any bits may stand where the source should have a float.
        fit_frames(file, edits)
        # Analogs go first, so that a new unit of length converts the moments that they bring.
        for edit in sorted(edits, key=lambda edit: not isinstance(edit.section, Analogs)):
            _put(edit, new_file)
        for held in sections_of(file):
            held.complete()
        content = encode(file)
    if at := file.parameters.chain.broken_at:
        warn(f"The source's parameter at byte {at:,} is damaged, so the C3D file will lack it.")
    return content


def _put(edit: Edit, new_file: bool) -> None:
    section, names, table = edit.section, edit.names, edit.table
    if isinstance(section, Forces):
        names, table = section.among_analogs(names, table)
        section = Analogs(section.file)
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


def state_length_unit(section: Markers | Rotations, table: pd.DataFrame, new_file: bool) -> None:
    """Take the table's unit for the file's, and convert the file's other lengths to it."""
    is_length = section.lengths(section.names())
    lengths = table.loc[:, is_length.ravel()]
    if lengths.empty or not (new_file or any(units_of(lengths))):
        return
    unit = length_unit(lengths)
    factor = length_factor(section.parameters.text("POINT:UNITS"), unit)
    section.parameters.set_text("POINT:UNITS", unit)
    if factor == 1:
        return
    # Where the numbers are as large as they were, a wrong unit was only corrected.
    growth = _size(lengths.to_numpy(float, na_value=np.nan)) / _size(section.values()[:, is_length])
    if not 0.5 < growth < 2:
        _convert(section.file, factor)
        convert_plates(section.file, factor, unit)


def _convert(file: C3dFile, factor: float) -> None:
    file.use_floats()
    file.scale *= factor  # Residuals are counted in steps of it.
    for section in (Markers(file), Rotations(file)):
        if section.count:
            factors = np.where(section.lengths(section.names()), factor, 1)
            section.store(section.values() * factors)


def _size(values: Values) -> np.float64:
    """Return the mean magnitude, or NaN if there are only gaps."""
    return np.float64(np.nansum(abs(values)) / np.isfinite(values).sum())


def encode(file: C3dFile) -> bytes:
    """Encode the file, always for an Intel processor, which every reader understands."""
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
    """Encode the parameters. They state where the data start, which depends on their length."""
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
