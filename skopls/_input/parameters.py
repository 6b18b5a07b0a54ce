"""Check single parameters, and read ``random_state``."""

import math
from numbers import Integral, Real
from typing import Any, TypeAlias, get_args

import numpy as np

from .._messages.lists import listing

_MOST_SAMPLES = 10**6  # Their draws take gigabytes, and a p-value needs far fewer.
MOST_RESPONDENTS = 10**7  # In a simulated sample, which then takes gigabytes too.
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
    """Return a seed that the integer ``keys`` determine; other keys give independent streams."""
    return int(np.random.SeedSequence([len(keys), *keys]).generate_state(1)[0])


def check_option(name: str, value: Any, options: Any) -> None:
    """Raise unless the value is one of the options, given as a sequence or a ``Literal``."""
    options = get_args(options) or options
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise ValueError(f"{name} must be one of {listing(options)}; got {value!r}.")


def check_number(name: str, value: Any, least: float, *, whole: bool = False) -> None:
    """Raise unless the value is a finite number of at least ``least``, and whole if asked."""
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and least <= value < math.inf):
        kind = "a whole number" if whole else "a number"
        raise ValueError(f"{name} must be {kind} of at least {least}; got {value!r}.")


def check_count(name: str, value: Any, least: int, most: int = _MOST_SAMPLES) -> None:
    """Raise unless the value is a whole number from ``least`` to ``most``."""
    check_number(name, value, least, whole=True)
    if value > most:
        raise ValueError(f"{name} is {value:,}, and the limit is {most:,}. Ask for fewer.")


def check_probability(name: str, value: Any, example: float) -> None:
    """Raise unless the value is a number strictly between 0 and 1.

    The message names the parameter ``name``, and offers ``example`` as a valid value.
    """
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise ValueError(f"{name} must lie between 0 and 1, such as {example}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Raise unless the value is True or False."""
    check_option(name, bool(value) if isinstance(value, np.bool_) else value, (True, False))
