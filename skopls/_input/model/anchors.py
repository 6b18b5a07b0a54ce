"""Read ``anchors``, which names one item to speak for a latent variable."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages.lists import listing, quoted
from ..._messages.message import either, say
from ..frames.table import Table, as_mapping
from .paths import locate_latents
from .specification import LocatedModel


def read_anchors(anchors: Any) -> dict[Hashable, Hashable]:
    """Return ``anchors`` as a dict, after checking that it gives one column for each name."""
    anchors = {} if anchors is None else as_mapping(anchors)
    if not isinstance(anchors, Mapping) or not all(
        isinstance(column, Hashable) and not isinstance(column, bool | None)
        for column in anchors.values()
    ):
        raise ValueError(
            say(
                "anchors must name one column for each latent variable, as in {}; got {}.",
                either('{"Trust": "trust_1"}', '{Trust = "trust_1"}'),
                listing([anchors]),
            )
        )
    return dict(anchors)


def name_anchors(
    anchors: Any, latents: list[Hashable] | None, table: Table
) -> dict[Hashable, Hashable]:
    """Return each anchored latent variable's column by its name in the table.

    The keys must be among ``latents``, unless that is None because they are yet to be found.
    """
    anchors = read_anchors(anchors)
    if latents is not None:
        locate_latents(list(anchors), latents, "anchors")
        for latent, column in anchors.items():
            if column in latents and column not in table.names and not isinstance(column, int):
                raise ValueError(
                    say(
                        "The anchor of {} is the latent variable {}, but an anchor is a column. "
                        "Name one of its items.",
                        quoted([latent]),
                        quoted([column]),
                    )
                )
    positions = table.locate(list(anchors.values()), "anchors")
    return {latent: table.names[at] for latent, at in zip(anchors, positions, strict=True)}


def refuse_constant_anchors(anchors: Mapping[Hashable, Hashable], table: Table) -> None:
    """Raise if one of the columns from `name_anchors` holds a single value, or none."""
    for latent, column in anchors.items():
        answers = table.as_given(table.names.index(column)).dropna().to_numpy()
        if (answers == answers[:1]).all():
            raise ValueError(
                say(
                    "The anchor {} has no variance, so it cannot give {} a direction. Leave it "
                    "out, and choose another item in anchors.",
                    quoted([column]),
                    quoted([latent]),
                )
            )


def with_anchors(
    model: LocatedModel, anchors: Any, table: Table, items: Sequence[Hashable]
) -> LocatedModel:
    """Return the model with its anchors located among its ``items``."""
    structure = model.structure
    located = []
    for name, column in name_anchors(anchors, model.latents, table).items():
        latent = model.latents.index(name)
        block = {items[item]: item for item in structure.by_column.item_blocks[latent].tolist()}
        if structure.by_column.nominal[latent] and column not in block:
            raise ValueError(
                say(
                    "{} is a nominal column, whose levels have no direction. Take it out of "
                    "anchors.",
                    quoted([name]),
                )
            )
        if column not in block:
            raise ValueError(
                say(
                    "The anchor {} is not in the block of {}. Choose one of {}.",
                    quoted([column]),
                    quoted([name]),
                    quoted(block, 30),
                )
            )
        located.append((structure.first_parts[latent], block[column]))
    anchored = replace(structure, anchors=np.array(located, dtype=int).reshape(-1, 2))
    return replace(model, structure=anchored.shared())
