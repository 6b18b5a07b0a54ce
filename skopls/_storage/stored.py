"""The format of pickled estimators and results.

A pickle names its class by the public path, and holds the package's own values as plain dicts.
Private modules can therefore move. A new stored shape needs a new `FORMAT`, and a step in
`migrations`.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

from .._core.data.margins import Margins, Profile
from .._core.estimation import EstimationPlan
from .._core.factor_analysis.solution import FactorSolution
from .._core.method import CorrelationMethod
from .._core.pls.estimates import Estimates, Moderation
from .._core.pls.factors import Factors
from .._core.pls.structure import Structure
from .._core.pls.weights import Iteration
from .._core.prediction.terms import Steps
from .._core.screening.order import BlockTables
from .._fit.estimates import ItemStatistics
from .._fit.factors import FactorFit, FactorSettings
from .._fit.fit import Fit
from .._input.codebook import Codebook
from .._messages.message import Citation, Message, Name, Remedy, Wording
from .._predictions.flexible import FlexibleForecast, FlexibleTerms
from .migrations import MIGRATIONS, TAG, State

FORMAT = len(MIGRATIONS) + 1
_VALUES = {
    cls.__name__: cls
    for cls in (
        BlockTables,
        Citation,
        Codebook,
        CorrelationMethod,
        Estimates,
        EstimationPlan,
        FactorFit,
        FactorSettings,
        FactorSolution,
        Factors,
        Fit,
        FlexibleForecast,
        FlexibleTerms,
        Iteration,
        Margins,
        Moderation,
        Name,
        ItemStatistics,
        Profile,
        Remedy,
        Steps,
        Structure,
        Wording,
    )
}


class Stored:
    """The base class of estimators and results, whose pickles open in every later release."""

    _public_module: ClassVar[str]

    def __reduce_ex__(self, protocol: Any) -> Any:
        cls = type(self)
        if not cls.__module__.startswith("skopls."):  # A user's subclass has a path of its own.
            return super().__reduce_ex__(protocol)
        module = _Call(importlib.import_module, (self._public_module,))
        return object.__new__, (_Call(getattr, (module, cls.__name__)),), self.__getstate__()

    def __getstate__(self) -> State:
        return {name: to_plain(value) for name, value in vars(self).items()} | {"_format": FORMAT}

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        version = state.pop("_format", 1)
        if version > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version} by a later skopls, and "
                f"this one reads up to format {FORMAT}. Upgrade skopls."
            )
        for migrate in MIGRATIONS[version - 1 :]:
            state = migrate(state)
        vars(self).update({name: from_plain(value) for name, value in state.items()})
        if version < FORMAT:
            self._complete(version)

    def _complete(self, version: int) -> None:
        """Compute, in a subclass, the attributes that an object of this older format lacks."""

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate


@dataclass(frozen=True)
class _Call:
    """An object that unpickles as the result of ``function(*arguments)``."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def to_plain(value: Any) -> Any:
    """Return a stored dataclass, a message or a list with messages as a dict tagged with its type.

    Nested values are converted too. Any other value is returned unchanged.
    """
    if isinstance(value, Message):
        parts = list(map(to_plain, value.parts))
        return {TAG: "Message", "parts": parts, "weight": int(value.weight), "gist": value.gist}
    if type(value) is list and any(isinstance(entry, Message) for entry in value):
        return {TAG: "list", "entries": list(map(to_plain, value))}
    name = type(value).__name__
    if _VALUES.get(name) is not type(value):
        return value
    return {TAG: name} | {
        field.name: to_plain(getattr(value, field.name)) for field in fields(value)
    }


def from_plain(value: Any) -> Any:
    """Rebuild the value that `to_plain` turned into a tagged dict; return others unchanged."""
    if not (isinstance(value, dict) and TAG in value):
        return value
    if value[TAG] == "Message":
        return Message(*map(from_plain, value["parts"]), weight=value["weight"], gist=value["gist"])
    if value[TAG] == "list":
        return list(map(from_plain, value["entries"]))
    arguments = {name: from_plain(entry) for name, entry in value.items() if name != TAG}
    return _VALUES[value[TAG]](**arguments)
