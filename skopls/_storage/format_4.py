"""Format 4 took an ordinal equation's R2 with interactions on another basis than that without."""

from .._format import State

_OTHER_BASIS = (
    "This model was fitted by an earlier release, whose R² with interactions cannot be compared "
    "with that without them. Fit it again to correct its R², f² and BIC."
)


def migrate(state: State) -> State:
    """Keep the stored R2, which is what the equation's terms explain, and say that it is off."""
    fit = state.get("_fit")
    if fit is None or (moderation := fit["estimated"].get("moderation")) is None:
        return state
    estimated = fit["estimated"] | {"moderation": moderation | {"explained": moderation["r2"]}}
    notes = [*fit.get("notes", [])]
    if fit["plan"]["method"]["underlying"]:
        notes.append(_OTHER_BASIS)
    return state | {"_fit": fit | {"estimated": estimated, "notes": notes}}
