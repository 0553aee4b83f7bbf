"""Reading one table of a C3D file."""

import numpy as np
import pandas as pd

from zerolag._io.formats.c3d.analogs import Analogs
from zerolag._io.formats.c3d.file import C3dFile
from zerolag._io.formats.c3d.header import BLOCK
from zerolag._io.formats.c3d.markers import Markers
from zerolag._io.formats.c3d.rotations import Rotations
from zerolag._io.formats.c3d.section import DataSection
from zerolag._io.frames import choose


class C3d:
    """The markers, the analog channels or the rotations of a C3D file."""

    @staticmethod
    def recognises(content: bytes) -> bool:
        """A block's number and a "P", which text may start with too, and then a header's zeros."""
        if content[1:2] != b"P" or not content[0]:
            return False
        return bytes(1 if content[0] < 32 else 32) in content[:BLOCK]

    def __init__(self, content: bytes, table: str | None):
        with np.errstate(all="ignore"):  # Any bits may stand where a float should.
            held = sections_of(C3dFile.decode(content))
        self.section = held[choose(table, [section.title for section in held])]
        self.others = [section.title for section in held if section is not self.section]

    def table(self) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            return self.section.table()


def sections_of(file: C3dFile) -> list[DataSection]:
    """The tables that a file holds."""
    sections = (Markers(file), Analogs(file), Rotations(file))
    return [section for section in sections if section.count]
