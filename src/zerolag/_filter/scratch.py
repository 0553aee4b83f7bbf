"""Scratch memory for compiled code, which allocates none itself."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zerolag._arrays import Floats
from zerolag._filter.kernel import bridge, burg, edges, hum
from zerolag._filter.kernel.recipe import PREDICT, Recipe
from zerolag._filter.kernel.sections import STATES
from zerolag._filter.kernel.vector import LANES

# Up to this size, a thread keeps its tile for the next call. The first touch of fresh memory would
# take a short trial as long as filtering it.
_KEPT_VALUES = 2**18
_kept = threading.local()


def new_tile(rows: int) -> Floats:
    """Allocate an uninitialised tile."""
    return aligned_empty(rows * LANES, np.float64)


def aligned_empty(size: int, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """Allocate a flat array that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(size + 16, dtype)
    start = -memory.__array_interface__["data"][0] % 64 // memory.itemsize
    return memory[start : start + size]


def new_scratch(rows: int) -> Floats:
    """Allocate room for a tile, which compiled code is to align."""
    return np.empty((rows + 1) * LANES)


def kept_scratch(rows: int) -> Floats:
    """Return room for a tile, in memory that is reused when this thread next asks for some."""
    size = (rows + 1) * LANES
    if size > _KEPT_VALUES:
        return np.empty(size)
    if not hasattr(_kept, "memory"):
        _kept.memory = np.empty(_KEPT_VALUES)
    scratch: Floats = _kept.memory[:size]
    return scratch


def tile_rows(recipe: Recipe, longest: int) -> int:
    """Return the rows of a tile for pieces of up to `longest` samples, once they are extended."""
    return longest + 2 * recipe.pad


def filtering_rows(recipe: Recipe, longest: int) -> int:
    """Return all the rows that `filter_batches` needs."""
    rows = tile_rows(recipe, longest) + STATES * len(recipe.sections)
    if recipe.edges == PREDICT and recipe.pad:
        rows += prediction_rows(min(recipe.window, longest), recipe.pad)
    return rows


def prediction_rows(window: int, pad: int) -> int:
    """Return the rows that `predict` needs. A hum's window is within `pad`, so its fit has room."""
    return edges.HUM_ROWS + int(edges.BODY) + max(window + burg.ORDER + 3, pad)


def bridging_scratch(gap: int, longest: int, hum_window: int = 0) -> Floats:
    """Allocate room to bridge gaps of up to `gap` samples, in pieces of up to `longest`."""
    with_context = min(gap + 2 * max(gap, bridge.CONTEXT), longest)
    model = bridge.CONTEXT
    paths = 3 * (with_context + bridge.CONTEXT)
    for_bridge = model + paths + (bridge.ORDER + 1) * (gap + bridge.CONTEXT)
    for_hum = hum.SAMPLES + 3 * min(3 * gap + hum_window, longest) if hum_window else 0
    return np.empty(max(for_bridge, for_hum))
