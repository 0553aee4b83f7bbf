"""What `zerolag design` prints."""

import json

from zerolag.design import FilterDesigner

_COEFFICIENTS = ("b0", "b1", "b2", "a0", "a1", "a2")


def report(
    designer: FilterDesigner,
    band: str,
    cutoff: float | tuple[float, ...],
    fs: float,
    as_json: bool,
) -> list[str]:
    """Return one pass's sections with every digit, as a line of JSON or as a table."""
    sos = getattr(designer, band)(cutoff, fs).sos.tolist()
    settings = {
        "band": band,
        "cutoff": cutoff,
        "fs": fs,
        "family": designer.family,
        "order": designer.order,
        "passes": designer.passes,
        "correction": designer.correction,
    }
    if as_json:
        return [json.dumps(settings | {"sos": sos})]
    return [
        "# " + ", ".join(f"{name} {value}" for name, value in settings.items()),
        "# One pass: y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]",
        *_aligned(sos),
    ]


def _aligned(sos: list[list[float]]) -> list[str]:
    rows = [_COEFFICIENTS, *([repr(number) for number in section] for section in sos)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
