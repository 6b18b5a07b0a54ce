"""A list of ``categories`` for several items, and what it means for ``[compute]``."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

from ..._estimators.access import settings_of
from ..._estimators.models import OrdinalPLSPathModel
from ..._input.coding.columns import Measured
from ..._input.coding.inference import stated_by_column
from ..._input.frames.table import Table
from ..._input.model.paths import as_list
from ..._messages.message import passing, the_argument
from .columns import by_item, ranks_in
from .missing_codes import read_without_codes
from .study import Study, columns_of


def spare_computed_columns(study: Study, table: Table) -> None:
    """Keep one list of ``categories`` for all items from applying to a model's computed columns.

    That list is replaced, in place, by a dict. It has the model's other columns, and the sources
    of ``[compute]`` and global items of ``[redundancy]`` that are on the list.
    """
    sources = [name for line in study.computations.values() for name in line.sources]
    by_latent = [analysis.arguments.get("global_items", {}) for analysis in study.analyses]
    global_items = [k for given in by_latent for items in given.values() for k in as_list(items)]
    for _, model in study.models():
        shared, own = model.categories, columns_of(model)
        if not isinstance(shared, list) or study.computations.keys().isdisjoint(own + global_items):
            continue
        # A mistake in the model is left to the trial run, whose message says where it is.
        with suppress(ValueError, TypeError):
            stated = _by_column(shared, model, table)
            others = [name for name in dict.fromkeys(sources + global_items) if name not in own]
            stated |= dict.fromkeys(_columns_on(shared, study, table, others), shared)
            model.set_params(
                categories={k: v for k, v in stated.items() if k not in study.computations}
            )


def _by_column(shared: list[Any], model: OrdinalPLSPathModel, table: Table) -> dict[Hashable, Any]:
    """Return one list of categories as a dict by column, with the meaning that it has in a fit.

    Items get the list as it is written. A control or a moderator gets what it uses of it, if any.
    """
    located = settings_of(model).locate(table)
    stated = stated_by_column(shared, by_item(model.missing_values, model), table, located)
    roles = located.roles(underlying=False)
    controls = [table.names[located.positions[k]] for k in (*roles.observed, *roles.moderators)]
    return {name: own if name in controls else shared for name, own in stated.items()}


def categories_for(sources: list[str], study: Study, table: Table) -> str:
    """Return the argument ``categories`` for a message, with the sources added that it lacks.

    A source gets a list that is declared for another column and holds its labels. If there is none,
    only the argument's name is returned.
    """
    given = study.model.categories if isinstance(study.model.categories, Mapping) else {}
    stated = by_item(given, study.model)
    lacking = [k for k in sources if k not in stated and table.data[k].dtype.kind == "O"]
    scales = [scale for scale in given.values() if isinstance(scale, list)]
    added = {k: scale for scale in scales for k in _columns_on(scale, study, table, lacking)}
    return passing(categories={**given, **added}) if added else the_argument("categories")


def _columns_on(scale: list[Any], study: Study, table: Table, names: list[str]) -> list[str]:
    """Return the names of those columns whose answers are all in a list of categories."""
    read = read_without_codes(study, table, names) if names else []
    return [
        name
        for name, (column, _) in zip(names, read, strict=True)
        if not isinstance(column, Measured)
        and None not in ranks_in(scale, list(column.answered().values()), table.labels_of(name))
    ]
