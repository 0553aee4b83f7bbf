"""The API reference says what the docstrings and signatures say."""

import runpy
from pathlib import Path

TOOL = runpy.run_path(str(Path(__file__).parents[1] / "tools/api_page.py"))


def test_the_page_is_current():
    assert TOOL["PAGE"].read_text(encoding="utf-8") == TOOL["page"](), "Run tools/api_page.py."


def test_a_function_becomes_markdown():
    def scale(x: float, *, by: int = 2) -> float:
        """Multiply ``x``,
        and no more.

        Parameters
        ----------
        x, by : float
            The two
            factors.

        Examples
        --------
        >>> scale(1)
        2
        """

    assert list(TOOL["section"](scale)) == [
        "### `scale`",
        "`scale(x, *, by=2)`",
        "Multiply `x`, and no more.\n\n**Parameters**\n\n- `x`, `by` (float): The two factors.",
    ]
