"""Reading one table of a C3D file."""

import numpy as np
import pandas as pd

from zerolag._io.formats.c3d.analogs import Analogs, Forces
from zerolag._io.formats.c3d.file import C3dFile
from zerolag._io.formats.c3d.header import BLOCK
from zerolag._io.formats.c3d.markers import Markers
from zerolag._io.formats.c3d.rotations import Rotations
from zerolag._io.formats.c3d.section import DataSection
from zerolag._io.frames import choose
from zerolag._notes import Note


class C3d:
    """The markers, the analog channels, the forces or the rotations of a C3D file."""

    @staticmethod
    def recognises(content: bytes) -> bool:
        """Look for a block's number and a "P", and for the zeros that tell a header from text."""
        if content[1:2] != b"P" or not content[0]:
            return False
        return bytes(1 if content[0] < 32 else 32) in content[:BLOCK]

    def __init__(self, content: bytes, table: str | None):
        with np.errstate(all="ignore"):  # Any bits may stand where a float should.
            file = C3dFile.decode(content)
        held = sections_of(file)
        forces = Forces(file)
        offered = [*held, forces] if forces.shown() else held
        if forces not in offered and (table or "").strip().lower() == forces.title:
            template = (
                "got `table={table!r}`, but the C3D file describes no force plates with channels; "
                "expected {names}"
            )
            names = " or ".join(repr(section.title) for section in held)
            raise ValueError(Note("table", template, table=table, names=names))
        self.section = offered[choose(table, [section.title for section in offered])]
        self.others = [section.title for section in held if section is not self.section]

    def table(self) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            return self.section.table()


def sections_of(file: C3dFile) -> list[DataSection]:
    """Return the tables that a file holds, but for the forces, which are among the analogs."""
    sections = (Markers(file), Analogs(file), Rotations(file))
    return [section for section in sections if section.count]
