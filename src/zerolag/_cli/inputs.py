"""Which files the arguments stand for: names, patterns and folders."""

import glob
import json
import os
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from zerolag._cli.quality import is_report
from zerolag._io.disk import read_file, replace_file, suffix_of
from zerolag._io.formats.workbook import Workbook

FILTERED, RESAMPLED = "_filtered", "_resampled"

_RECORDINGS = (".trc", ".mot", ".sto", ".c3d", ".anc")
_ANY_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_LIST_OF_OUTPUTS = ".zerolag-outputs.json"

_WILDCARD = re.compile(r"[*?[]")
_CELL = re.compile(rb'[^\s,;|"]+')
_NUMERIC = re.compile(rb"[-+.]*\d")
# A table with no rate needs more rows to be a recording, since a list of subjects has none either.
_FEWEST_SAMPLES, _FEWEST_WITHOUT_RATE = 10, 100


class Search:
    """The files in some folders, sorted into recordings, earlier results and others."""

    def __init__(self, folders: list[Path], output: Path | None) -> None:
        self.recordings: list[Path] = []
        self.results: list[Path] = []
        self.others: list[Path] = []
        self.unsure: list[Path] = []
        """These lie in the output folder, but no run has listed them as its own."""
        self._output = output and identity(output)
        self._visited: set[str] = set()
        self._listed: set[str] = set()
        for folder in folders:
            self._enter(folder, is_output=False)

    def _enter(self, folder: Path, is_output: bool) -> None:
        place = identity(folder)
        if place in self._visited:  # A link may lead back up.
            return
        self._visited.add(place)
        try:
            paths = sorted(folder.iterdir())
        except OSError:
            self.recordings.append(folder)  # It fails in its turn, and the error says why.
            return
        is_output = is_output or place == self._output
        for path in paths:
            if path.name == _LIST_OF_OUTPUTS:
                continue
            if not os.path.isdir(path):
                self._group_of(path, is_output).append(path)
            elif not path.name.startswith("."):
                self._listed |= {identity(path / name) for name in _listed_in(path)}
                self._enter(path, is_output)

    def _group_of(self, path: Path, is_output: bool) -> list[Path]:
        if identity(path) in self._listed or _is_named_as_result(path) or is_report(path):
            return self.results
        is_hidden = path.name.startswith((".", "~$"))  # The second is Excel's lock.
        is_device = os.path.exists(path) and not os.path.isfile(path)
        if is_hidden or is_device or suffix_of(path.name) not in _RECORDINGS + _ANY_TABLES:
            return self.others
        return self.unsure if is_output else self.recordings


def list_outputs(folder: Path, outputs: Iterable[Path]) -> None:
    """Leave a list of the outputs in their folder, so that any later search passes them over."""
    names = {*_listed_in(folder), *(path.relative_to(folder).as_posix() for path in outputs)}
    folder.mkdir(parents=True, exist_ok=True)
    replace_file(folder / _LIST_OF_OUTPUTS, json.dumps(sorted(names), indent=0).encode())


def _listed_in(folder: Path) -> list[str]:
    try:
        return list(map(str, json.loads(read_file(folder / _LIST_OF_OUTPUTS))))
    except (OSError, ValueError, TypeError):
        return []


class Names:
    """The names that were given, with the matches in place of each pattern that the shell left."""

    def __init__(self, names: list[str]) -> None:
        self.all: list[str] = []
        self.matched: set[Path] = set()
        """These were matched by a pattern, and so were not named."""
        self.results: list[Path] = []
        """These earlier results were matched beside recordings, and are left out."""
        self.searched: list[Path] = []
        """The patterns looked below these folders."""
        outputs_in = cache(lambda folder: frozenset(_listed_in(folder)))
        for name in map(os.path.expanduser, names):
            is_pattern = _WILDCARD.search(name) and not os.path.lexists(name)
            matches = sorted(glob.glob(name, recursive=True)) if is_pattern else []
            results = {own for own in matches if _is_result(Path(own), outputs_in)}
            if len(results) < len(matches):  # Or the results are what was asked for.
                matches = [own for own in matches if own not in results]
                self.results += map(Path, sorted(results))
            if matches:
                self.matched.update(map(Path, matches))
                self.searched.append(Path(os.path.dirname(_WILDCARD.split(name)[0])))
            self.all += matches or [name]


def _is_result(path: Path, outputs_in: Callable[[Path], frozenset[str]]) -> bool:
    """Say whether a file is named as a result, or is on a list of outputs in a folder above it."""
    return _is_named_as_result(path) or any(
        path.relative_to(folder).as_posix() in outputs_in(folder) for folder in path.parents
    )


def _is_named_as_result(path: Path) -> bool:
    return split_name(path)[0].endswith((FILTERED, RESAMPLED))


def may_be_recording(path: Path, lacks_rate: bool) -> bool:
    """Tell a recording that failed from a file of notes, which has hardly any rows of numbers."""
    if suffix_of(path.name) not in _ANY_TABLES:
        return True
    try:
        content = read_file(path)
        if Workbook.recognises(content):
            content = Workbook(content, None, None, None).text.lines.data
    except (OSError, ValueError):
        return True
    lines = content[: 2**20].replace(b"\0", b"").splitlines()  # UTF-16 has a zero in each digit.
    rows = ([bool(_NUMERIC.match(cell)) for cell in _CELL.findall(line)] for line in lines)
    count = sum(2 * sum(row) > len(row) for row in rows)
    return count >= (_FEWEST_WITHOUT_RATE if lacks_rate else _FEWEST_SAMPLES)


def path_of(name: str) -> Path:
    """Expand "~", but take "~$walk.xlsx" for a name, as `Path.expanduser` does not."""
    return Path(os.path.expanduser(name))


def split_name(path: Path) -> tuple[str, str]:
    """Return a name's stem and its suffix, which may be double, as ".csv.gz" is."""
    if path.suffix.lower() != ".gz":
        return path.stem, path.suffix
    packed = Path(path.stem)
    return packed.stem, packed.suffix + path.suffix


def identity(path: Path) -> str:
    """Return what all names of one file share. A path that cannot be used fails later, alone."""
    try:
        return os.path.normcase(os.path.realpath(path))
    except (OSError, ValueError):
        return str(path)
