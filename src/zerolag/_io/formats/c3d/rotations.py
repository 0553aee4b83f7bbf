"""Segment poses, as Theia3D and Visual3D store them: a 4 x 4 matrix and its reliability."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zerolag._io.formats.c3d.header import as_floats
from zerolag._io.formats.c3d.section import DataSection, Values, differing
from zerolag._io.frames import AXES, parts, signals

_MATRIX = tuple(f"R{row}{column}" for row in "123" for column in "123")
# Where each part stands among the words, which run down the columns of the 4 x 4 matrix.
_WORDS = [0, 4, 8, 1, 5, 9, 2, 6, 10, 12, 13, 14]
_LAST_ROW = [3, 7, 11, 15]
_RELIABILITY = 16


class Rotations(DataSection):
    title = "rotations"
    group = "ROTATION"
    parts = (*_MATRIX, *AXES)
    blank = (*[np.nan, np.nan, np.nan, 0] * 3, np.nan, np.nan, np.nan, 1, -1)
    needs = ("ROTATION:LABELS", "POINT:UNITS")

    def values(self) -> Values:
        values = self.words.take(_WORDS, axis=2).astype(float)
        values[self.words[..., _RELIABILITY] < 0] = np.nan
        return values

    def lengths(self, names: list[str]) -> NDArray[np.bool_]:
        """Tell for each name and part whether it is a length in POINT:UNITS."""
        return np.tile(np.isin(self.parts, AXES), (len(names), 1))

    def units(self) -> list[str]:
        length = self.parameters.text("POINT:UNITS")
        return [length if part in AXES else "" for part in self.parts] * self.count

    def kinds(self, values: Values) -> NDArray[np.str_]:
        """Mark each segment's matrix as a rotation, unless it stretches or mirrors."""
        matrices = values[..., :9].reshape(len(values), -1, 3, 3)
        stretched = (abs(matrices @ matrices.swapaxes(2, 3) - np.eye(3)) > 0.01).any(axis=(2, 3))
        rigid = ~(stretched | (np.linalg.det(matrices) < 0)).any(axis=0)
        return np.where(np.outer(rigid, np.isin(self.parts, _MATRIX)), "rotation_matrix", "")

    @classmethod
    def describes(cls, table: pd.DataFrame) -> bool:
        """Say whether a table's columns are those of poses, and no others."""
        return {parts(label)[1] for label in table.columns} == set(cls.parts)

    def arranged(self, table: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
        segments: dict[str, dict[str, list[int]]] = {}
        for position, (name, part) in enumerate(map(parts, table.columns)):
            segments.setdefault(name, {}).setdefault(part, []).append(position)
        poses = []
        for name, found in segments.items():
            if set(found) != set(self.parts) or len(set(map(len, found.values()))) > 1:
                raise ValueError(
                    f"a C3D file needs R11 to R33, X, Y and Z of each segment, and {name!r} has "
                    f"{list(found)}; write a MOT or CSV file instead"
                )
            twins = zip(*(found[part] for part in self.parts), strict=True)
            poses += [(positions, name) for positions in twins]
        poses.sort()
        order = [position for positions, _ in poses for position in positions]
        return [name for _, name in poses], signals(table.iloc[:, order], "C3D")

    def store(self, values: Values) -> None:
        changed = differing(values, self.values())
        poses = self.words[changed]
        poses[:, _WORDS] = as_floats(values[changed])
        poses[:, _LAST_ROW] = (0, 0, 0, 1)
        poses[:, _RELIABILITY] = np.maximum(poses[:, _RELIABILITY], 0)
        poses[np.isnan(values[changed]).any(axis=1)] = self.blank
        words = self.words.copy()
        words[changed] = poses
        self.words = words
