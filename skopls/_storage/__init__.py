"""Open what earlier releases stored.

Each module ``format_N`` takes the plain dicts of that format to the next one. The objects are then
built, and `results` adds the tables that they did not have.
"""

from .._format import FORMAT, State, Stored, from_plain
from . import format_1, format_2, format_3, format_4
from .results import complete

_MIGRATIONS = {1: format_1.migrate, 2: format_2.migrate, 3: format_3.migrate, 4: format_4.migrate}


def _restore_older(stored: Stored, state: State, version: int) -> None:
    for older in range(version, FORMAT):
        state = _MIGRATIONS[older](state)
    vars(stored).update({name: from_plain(value) for name, value in state.items()})
    complete(stored, version)


def install() -> None:
    """Let pickle open the older formats."""
    Stored._restore_older = _restore_older
    format_1.keep_old_names()
