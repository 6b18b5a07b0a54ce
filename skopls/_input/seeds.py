"""Read ``random_state``."""

from typing import TypeAlias

import numpy as np

from .messages import check_number

Seed: TypeAlias = int | np.integer | np.random.Generator | np.random.RandomState | None


def read_seed(random_state: Seed) -> int:
    """Return an integer seed: the one given, one drawn from a generator, or a fresh one."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(4))
    check_number("random_state", random_state, 0, whole=True)
    return int(random_state)


def derive_seed(*keys: int) -> int:
    """Return the seed of a stream that is independent of those with other keys."""
    return int(np.random.SeedSequence([len(keys), *keys]).generate_state(1)[0])
