"""Format 2 fitted a nominal column of over two levels as one blend of its dummies."""

from itertools import compress

from .._format import State
from .._input.messages import listing


def migrate(state: State) -> State:
    """Keep such a column as what it was fitted as: a Mode B block."""
    if "_fit" not in state:
        return state
    fit = state["_fit"]
    structure = fit["plan"]["structure"]
    blended = structure["nominal"] & (structure["sizes"] > 1)
    if not blended.any():
        return state

    structure = structure | {"nominal": structure["nominal"] & ~blended}
    note = (
        f"A nominal column ({listing(compress(fit['latents'], blended))}) was fitted by an earlier "
        "release as one blend of its levels, which controls incompletely and has no meaningful "
        "sign or p-value. Fit the model again to correct that."
    )
    return state | {"_fit": fit | {"plan": fit["plan"] | {"structure": structure}, "notes": [note]}}
