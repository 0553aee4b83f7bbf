"""Joining the pieces of a long table, against pandas."""

import pandas as pd
import pytest

from zerolag._io.text.parsing import stacked

FIRST = {0: [1, 2], 1: [0.5, 1.5], 2: ["a", "b"], 3: [2.5, None]}


@pytest.mark.parametrize(
    "change", [{}, {0: [0.5, 1]}, {1: [3, 4]}, {3: ["lost", "1"]}, {1: [True, False]}]
)
@pytest.mark.parametrize("columns", [[0, 1, 2, 3], [1, 3], [0, 2]])
def test_as_concat(change, columns):
    pieces = [pd.DataFrame(cells)[columns] for cells in (FIRST, FIRST | change, FIRST)]
    pd.testing.assert_frame_equal(stacked(iter(pieces), 6), pd.concat(pieces, ignore_index=True))
