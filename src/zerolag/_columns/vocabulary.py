"""What the words of a label say: the thing that it names, which part of it, and of what kind.

The names of clocks are in `_time.names`.
"""

import math
import re
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from zerolag._labels import flat, words_of

Words = tuple[str, ...]

_UNIT = re.compile(r"\s*[(\[](?![\dxyzw][)\]])[^()\[\]]*[)\]]\s*(?=(\.\d+)?$)", re.IGNORECASE)
_AXES = "xyzw"
_PART_WORDS = {
    **dict.fromkeys(("scalar", "real", "re", "s"), "w"),
    **dict(zip("ijk", "xyz", strict=True)),
    "ml": "x",
    "ap": "y",
    "vertical": "z",
}


class Split(NamedTuple):
    """One reading of a label: ``ground_force_px`` is part x of ``ground force p``."""

    stem: Words
    part: str
    """An axis letter, or a number."""
    head: str
    """The stem's last word before the part: ``p``."""


def spell(label: Hashable) -> Words:
    """Split a label into words and numbers, less any unit in brackets. A position has none."""
    levels = label if isinstance(label, tuple) else (label,)
    if not any(isinstance(level, str) for level in levels):
        return ()
    *above, last = levels
    last = _UNIT.sub("", last) if isinstance(last, str) else last
    return tuple(re.findall(r"\d+|[^\d ]+", " ".join(words_of((*above, last)))))


def splits(words: Words) -> Iterator[Split]:
    """Yield every way in which `words` may name a part, likeliest first.

    The sibling columns show which is right.
    """
    places = range(len(words) - 1, -1, -1)
    for place in places:
        word = _PART_WORDS.get(words[place], words[place])
        if word.isdecimal() or (len(word) == 1 and word in _AXES):
            yield _split(words, place, "", word)
    for place in places:
        word = words[place]
        if len(word) > 1 and word[-1] in _AXES + "ijkr":
            yield _split(words, place, word[:-1], _PART_WORDS.get(word[-1], word[-1]))
        if len(word) > 1 and word[0] in _AXES:
            yield _split(words, place, word[1:], word[0])


def _split(words: Words, place: int, rest: str, part: str) -> Split:
    before = (*words[:place], rest) if rest else words[:place]
    return Split((*before, *words[place + 1 :]), part, before[-1] if before else "")


def cells(words: Words) -> Iterator[tuple[Words, int, int]]:
    """Yield each reading as a matrix's stem, row and column, as in ``Mat[0][1]`` or ``R12``."""
    indices = []
    for place, word in enumerate(words):
        pair = [_index(letter) for letter in word[-2:]]
        alike = word.isdecimal() or word.isalpha()
        if len(word) == 1 and pair[0] >= 0:
            indices.append(place)
        elif alike and len(word) in ((2,) if word.isdecimal() else (2, 3)) and min(pair) >= 0:
            yield (*words[:place], word[:-2], *words[place + 1 :]), pair[0], pair[1]
    if len(indices) >= 2:
        row, column = indices[-2:]
        stem = tuple(word for place, word in enumerate(words) if place not in (row, column))
        yield stem, _index(words[row]), _index(words[column])


def _index(letter: str) -> int:
    return int(letter) if letter.isdecimal() else "xyz".find(letter)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


LIKELIHOODS = _words("likelihood likelihoods confidence confidences conf")
VISIBILITIES = _words("visibility")
SCORES = _words("score scores probability prob presence vis c")
ERRORS = _words("error errors err residual residuals resid res")
CAMERA_COUNTS = _words("ncams ncam cams cameras ncameras")
# These do not tell one point from another: `position` goes with `confidence`.
FILLERS = _words(
    "position positions pos coord coords coordinate coordinates loc location space axis mm cm m px "
    "mean marker reprojection reproj rms n num number of"
)

LABELS = _words(
    "id ids key trial subject participant session condition label labels trigger triggers trig "
    "ttl sti stim stimulus event events status statusword sync flag flags annotation "
    "seq stamp secs"
)

NANOSECONDS = _words("nsecs nanosec")
# A signal may be called these too, so they are labels only if they seldom change.
STATES = _words(
    "state mode phase class group block run rep repetition stride cycle lap marker code activity "
    "gesture button stage"
)

# These are as often a signal that stands still, so they are labels only if they also change.
CLASSES = _words("target y peak peaks rpeak rpeaks beat beats onset onsets offsets")
LABEL_ENDINGS = _words("no nr num number word type value channel ch in out index idx code line")

ROTATIONS = _words("q quat quats quaternion quaternions orientation ori rot rotation attitude e")
MATRICES = _words("r m rot rotation mat matrix rotmat dcm orientation")
FORCES = _words("f for force forces grf")
PRESSURE_CENTRES = _words("cop cp pressure")
POSES = _words("pose poses transform transforms transformation t tf")
PLATE_FILLERS = FORCES | PRESSURE_CENTRES | _words("center centre of point ground reaction")

_SIDE = re.compile(r"(l|r|left|right)(f|grf|force|cop)")
_NOT_A_POSITION = re.compile(
    r"[lr]?(grf|cop)|for|mom|rot|ang|vel|emg|e?err(or)?|eul(er)?|omega|speed|rate|angular\w*"
    r"|(free|lin(ear)?|user)?(acc(el\w*)?|gyr\w*|mag(n\w*)?|veloc\w*|rotat\w*|orient\w*|grav\w*|quat\w*)"
    r"|.*(forces?|moments?|torques?|powers?|angles|pressure|reaction)"
)
# Each of these names a sensor's quantity, but a marker or a landmark too.
_EITHER = re.compile(r"[afgmrvw]|.*angle|(acc|mag|angul|angle).*")
_LENGTHS = _words("m mm cm km px pixel pixels metre metres meter meters in inch")
_SPACE = _words("space axis axes xyz xy coord coords coordinate coordinates component components")
_TURNS = {
    360.0: _words("deg degs degree degrees ° º grad grados"),
    2 * math.pi: _words("rad radian radians"),
}


def names_position(stem: Words) -> bool | None:
    """Say whether a vector's name is that of a position, or None if it may or may not be."""
    # Within a longer name, a single letter is more often a side or a marker.
    named = [word for word in stem if not word.isdecimal()]
    telling = named if len(named) == 1 else [word for word in named if len(word) > 1]
    if any(_NOT_A_POSITION.fullmatch(word) for word in telling):
        return False
    return None if any(_EITHER.fullmatch(word) for word in telling) else True


def is_length(unit: str) -> bool:
    """Say whether a stated unit is one of length."""
    return unit.lower() in _LENGTHS


def with_sides_apart(words: Words) -> Words:
    """Split a side's letter off each word, so that ``lcop`` becomes ``l``, ``cop``."""
    matches = ((word, _SIDE.fullmatch(word)) for word in words)
    return tuple(part for word, match in matches for part in (match.groups() if match else [word]))


def is_space(dimension: Hashable, size: int) -> bool:
    """Say whether an axis with no labels holds a point's coordinates."""
    return size in (2, 3) and not _SPACE.isdisjoint(words_of(dimension))


def may_hold_rotations(*names: Hashable) -> bool:
    """Say whether the name of a variable or of one of its axes speaks of rotations."""
    return not (ROTATIONS | MATRICES).isdisjoint(word for name in names for word in words_of(name))


def may_hold_poses(*names: Hashable) -> bool:
    """Say whether the name of a variable or of one of its axes speaks of 4 x 4 poses."""
    return not (POSES | MATRICES).isdisjoint(word for name in names for word in words_of(name))


def turn_in(unit: str, label: Hashable) -> float | None:
    """Return a full turn in the stated unit, or else in the one that ends the label."""
    stated = unit.lower() or re.split(r"[ _(\[,]", flat(label).lower().rstrip(")] "))[-1]
    return next((turn for turn, names in _TURNS.items() if stated in names), None)
