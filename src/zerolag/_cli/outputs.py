"""Where each file's results go, and whether they may. All is settled before any is written."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from zerolag._cli.inputs import Names, Search, identity, list_outputs, path_of, split_name
from zerolag._cli.messages import CommandError
from zerolag._cli.quality import is_report
from zerolag._io.disk import read_file
from zerolag._io.formats.workbook import Workbook
from zerolag._notes import Note

_FIGURES = (".png", ".pdf", ".svg")
_PACKED = (b"PK", b"\xd0\xcf", b"\x1f\x8b")  # Zip, OLE and gzip files begin so.


class Job(NamedTuple):
    """An input, and the files to be made from it."""

    source: Path
    output: Path
    figure: Path | None
    was_found: bool
    """Whether it was found in a folder, and not named."""
    obstacle: Note | None
    """Why the outputs may not be written, if they may not."""

    def outputs(self) -> list[Path]:
        """List the files to be made."""
        return [self.output, self.figure] if self.figure else [self.output]


class Plan:
    """A run's inputs and outputs. Even `--force` replaces no other input, and no other result."""

    def __init__(
        self,
        names: list[str],
        ending: str,
        *,
        output: str | None,
        report: str | None,
        force: bool,
        plot: bool,
    ) -> None:
        self.place = None if output is None else path_of(output)
        self.report = None if report is None else path_of(report)
        self._ending, self._force, self._plot = ending, force, plot

        typed = [Path(name) for name in names if plot and Path(name).suffix.lower() in _FIGURES]
        self._names = Names([name for name in names if Path(name) not in typed])
        given = list(dict.fromkeys(self._names.all))
        folders = [Path(name) for name in given if os.path.isdir(name)]
        # A pattern such as "study/*" matches the output folder, once that exists.
        own = [path for path in folders if self.place and identity(path) == identity(self.place)]
        self.folders = [path for path in folders if path not in own]
        if len(own) == len(given) > 0:
            raise CommandError(
                f"--output {self.place} is the folder of inputs; choose another, or leave it out "
                f"to get NAME{ending} beside each file"
            )
        named = list(dict.fromkeys(Path(name) for name in given if not os.path.isdir(name)))
        if typed and (len(typed), len(named), self.folders) != (1, 1, []):
            raise CommandError("--plot takes a figure's name only when there is one file to filter")
        self._figure = path_of(str(typed[0])) if typed else None
        self._is_file = output is not None and self._names_a_file(output, named)

        search = Search(self.folders, self.place)
        earlier = self._earlier_results(named)
        inputs = [path for path in named if path not in earlier]
        known = set(map(identity, inputs))
        found = [path for path in search.recordings if identity(path) not in known]
        self.others = search.others
        self.unsure = search.unsure
        self.results = [*own, *earlier, *self._names.results, *search.results]
        if not inputs and not found:
            others = len(self.others + self.unsure)
            raise CommandError(
                f"found no recordings in {', '.join(names)}, but {len(self.results)} earlier "
                f"results and {others} other files; name a file to have it read"
            )

        # A file in the output folder may be a recording after all, so it is kept safe.
        kept = [path for path in earlier if self.place and not is_report(path)]
        self._owners = {identity(path): path for path in [*kept, *search.unsure, *found, *inputs]}
        self._claim_report()
        root = self._root(inputs)
        self.jobs = [self._job(path, root, was_found=False) for path in inputs]
        self.jobs += [self._job(path, root, was_found=True) for path in found]

    def mark_outputs(self) -> None:
        """List the outputs if they go inside a searched folder, where a later run would look."""
        searched = [*self.folders, *self._names.searched]
        if self.place and not self._is_file and _is_below(self.place, searched):
            free = (job for job in self.jobs if not job.obstacle)
            list_outputs(self.place, (own for job in free for own in job.outputs()))

    def _names_a_file(self, output: str, named: list[Path]) -> bool:
        place = path_of(output)
        is_folder = os.path.isdir(place) or output.endswith(("/", os.sep)) or not place.suffix
        if len(named) == 1 and not self.folders and not is_folder:
            return True
        suffixes = {".csv", ".trc", ".mot", ".sto", ".c3d", *(path.suffix for path in named)}
        if os.path.isfile(place) or (not is_folder and place.suffix in suffixes):
            raise CommandError(f"got the file {output!r} as --output, expected a folder")
        return False

    def _earlier_results(self, named: list[Path]) -> list[Path]:
        """Find the named files that this very run would write, as when a pattern is used again."""
        if len(named) == 1 and not self.folders:
            return []
        sources = [path for path in named if not (self.place and _is_within(path, self.place))]
        root = self._root(sources)
        outputs = [self._output_of(path, root) for path in sources]
        made = {identity(path) for path in [*outputs, *map(_figure_of, outputs)]}
        return [path for path in named if identity(path) in made or is_report(path)]

    def _claim_report(self) -> None:
        if self.report is None:
            return
        if self.report.suffix.lower() != ".csv":
            raise CommandError(f"got --report {str(self.report)!r}, expected a name ending in .csv")
        if identity(self.report) in self._owners:
            raise CommandError(f"{self.report} is an input; choose another --report")
        if os.path.exists(self.report) and not self._force:
            raise CommandError(f"{self.report} exists; use --force to replace it")
        self._owners[identity(self.report)] = Path("--report")

    def _root(self, named: list[Path]) -> Path | None:
        """Return the folder whose tree the outputs mirror, or None if they lie side by side."""
        if self.place is None or self._is_file:
            return None
        names = {"".join(_name_parts(path)).casefold() for path in named}
        if not self.folders and len(names) == len(named):
            return None
        parents = [*self.folders, *(path.parent for path in named)]
        with suppress(ValueError):  # Paths on different drives have nothing in common.
            return Path(os.path.commonpath(list(map(os.path.abspath, parents))))
        return Path()

    def _output_of(self, path: Path, root: Path | None) -> Path:
        if self.place and self._is_file:
            return self.place
        stem, suffix = _name_parts(path)
        if self.place is None:
            return path.parent / f"{stem}{self._ending}{suffix}"
        branch = Path(os.path.abspath(path.parent)).parts[len(root.parts) or 1 :] if root else ()
        return self.place.joinpath(*branch, f"{stem}{suffix}")

    def _job(self, path: Path, root: Path | None, was_found: bool) -> Job:
        output = self._output_of(path, root)
        figure = self._figure or (_figure_of(output) if self._plot else None)
        if figure and not self._figure and identity(figure) in self._owners:
            figure = output.with_name(f"{output.name}.png")  # As for walk.mot beside walk.trc.
        job = Job(path, output, figure, was_found, None)
        for own in job.outputs():
            is_named = root is None and path not in self._names.matched
            if obstacle := self._obstacle(own, path, may_replace_itself=is_named):
                return job._replace(obstacle=obstacle)
        self._owners |= {identity(own): path for own in job.outputs()}
        return job

    def _obstacle(self, output: Path, source: Path, may_replace_itself: bool) -> Note | None:
        owner = self._owners.get(identity(output))
        if owner and not (owner == source and may_replace_itself):
            if identity(owner) == identity(output):
                template = "{output} is among the inputs, so it is kept; choose another --output"
                return Note("input", template, output=output)
            template = "{output} already belongs to {owner}; choose another --output"
            return Note("taken", template, output=output, owner=owner)
        if os.path.exists(output) and not self._force:
            return Note("exists", "{output} exists; use --force to replace it", output=output)
        return None


def _name_parts(source: Path) -> tuple[str, str]:
    """Return the stem and suffix of an input's result. A workbook cannot be written."""
    stem, suffix = split_name(source)
    return stem, ".csv" if _is_workbook(source) else suffix


def _figure_of(output: Path) -> Path:
    return output.parent / f"{split_name(output)[0]}.png"


def _is_within(path: Path, folder: Path) -> bool:
    return Path(identity(path)).is_relative_to(identity(folder))


def _is_below(path: Path, folders: list[Path]) -> bool:
    return any(_is_within(path, own) and identity(path) != identity(own) for own in folders)


def _is_workbook(path: Path) -> bool:
    """Say whether a file is a workbook, whatever its name. A pipe is left unread."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(2) in _PACKED and Workbook.recognises(read_file(path))
    return False
