"""Force plates: the parameters that give analog channels their meaning as forces and moments."""

import math
import re

import numpy as np

from zerolag._io.formats.c3d.file import C3dFile, Calibration
from zerolag._io.formats.c3d.header import FLOAT
from zerolag._io.formats.c3d.lengths import length_factor, millimetres
from zerolag._io.formats.c3d.parameters import Parameters, as_words
from zerolag._notes import warn

_SIX_CHANNELS = (1, 2, 4)  # These and the next are values of FORCE_PLATFORM:TYPE.
_WITH_MATRIX = (4, 5)
_FORCES_ONLY = (3, 6, 7)
_WITH_LENGTH = slice(3, 6)  # After three forces come moments, or a centre of pressure and a moment.
_MOMENT_UNIT = re.compile(r"(?i)((?:newtons?|nt|k?n)?[ .*·-]*)(.*)", re.DOTALL)
_POLYNOMIAL_DEGREES = (7, 5, 3, 5, 3, 1)  # Of Kistler's correction to the centre of pressure.


def plates_of(parameters: Parameters) -> list[tuple[int, list[int]]]:
    """Return each plate's type and its channels, which count from 1 and may not exist."""
    record = parameters.find("FORCE_PLATFORM:CHANNEL")
    channels = np.nan_to_num(parameters.numbers("FORCE_PLATFORM:CHANNEL"), posinf=0, neginf=0)
    if not record or not len(channels):
        return []
    used = parameters.count("FORCE_PLATFORM:USED") or 0
    width = record.shape[0] if len(record.shape) > 1 else max(len(channels) // (used or 1), 1)
    types = dict(enumerate(np.nan_to_num(parameters.numbers("FORCE_PLATFORM:TYPE")).tolist()))
    plates = []
    for plate in range(min(used, len(channels) // width)):
        kind = int(types.get(plate, 2))
        own = channels[plate * width :][: min(width, 6) if kind in _SIX_CHANNELS else width]
        plates.append((kind, [int(channel) for channel in own]))
    return plates


def convert_plates(file: C3dFile, factor: float, unit: str) -> None:
    """Convert the plates' geometry, moments and calibration to a new unit of length."""
    parameters = file.parameters
    _multiply(parameters, "FORCE_PLATFORM:CORNERS", [factor])
    _multiply(parameters, "FORCE_PLATFORM:ORIGIN", [factor])
    powers = [factor ** (1 - degree) for degree in _POLYNOMIAL_DEGREES]
    _multiply(parameters, "FORCE_PLATFORM:FPCOPPOLY", powers)
    key = "FORCE_PLATFORM:CAL_MATRIX"
    matrices = parameters.numbers(key).astype(FLOAT)
    record = parameters.find(key)
    shape = record.shape if record and len(record.shape) > 1 else (6, 6)
    size = math.prod(shape[:2])
    channels = set[int]()
    for plate, (kind, own) in enumerate(plates_of(parameters)):
        if kind in _WITH_MATRIX and 0 < (plate + 1) * size <= len(matrices):
            matrices[plate * size :][:size].reshape(-1, shape[0])[:, _WITH_LENGTH] *= factor
            parameters.set(key, matrices)
        elif kind in _SIX_CHANNELS:
            channels.update(own[_WITH_LENGTH])
        elif kind not in _FORCES_ONLY:
            warn(f"Force plate {plate + 1} is of type {kind}, whose moments were not converted.")
    _convert_channels(file, channels, factor, unit)


def _multiply(parameters: Parameters, key: str, factors: list[float]) -> None:
    """Multiply a parameter's numbers by the factors, which repeat as often as needed."""
    if len(values := parameters.numbers(key)):
        parameters.set(key, (values * np.resize(factors, len(values))).astype(FLOAT))


def _convert_channels(file: C3dFile, channels: set[int], factor: float, unit: str) -> None:
    """Rescale channels. One whose unit names a length is converted from that length."""
    count = file.words["ANALOG"].shape[2]
    places = [channel - 1 for channel in channels if 1 <= channel <= count]
    if not places:
        return
    calibration = Calibration.of(file.parameters, count, file.unsigned)
    units = file.parameters.texts("ANALOG:UNITS", count)
    for place in places:
        match = _MOMENT_UNIT.fullmatch(units[place])
        if match and millimetres(match[2]):
            calibration.scales[place] *= length_factor(match[2], unit)
            units[place] = match[1] + unit
        else:
            calibration.scales[place] *= factor
    calibration.state(file.parameters, file.unsigned)
    file.parameters.set_texts("ANALOG:UNITS", units)


def restate_baseline(file: C3dFile, source: C3dFile, same_start: bool) -> None:
    """Keep FORCE_PLATFORM:ZERO on the unloaded frames, or else say that there are none.

    Programs differ on whether it counts from the file's first frame or from frame 1, so no range
    is safe once the start is cropped.
    """
    key = "FORCE_PLATFORM:ZERO"
    stated = file.parameters.numbers(key).tolist()
    if len(stated) != 2 or not 0 <= stated[0] <= stated[1] < 2**15 or not stated[1]:
        return
    ratio = file.rates["POINT"] / source.rates["POINT"]
    if same_start and ratio == 1 and file.frames >= min(stated[1], source.frames):
        return
    first = math.ceil(max(stated[0] - 1, 0) * ratio) + 1
    last = min(math.floor(stated[1] * ratio), file.frames, 2**15 - 1)
    file.parameters.set(key, as_words([first, last] if same_start and first <= last else [0, 0]))
