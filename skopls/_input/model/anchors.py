"""Read ``anchors``, which names the item that sets a latent variable's direction and categories."""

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
    """Return the ``anchors`` parameter as a dict from latent variable to column; None gives {}.

    Raise ValueError unless it is a mapping with a single column for each key.
    """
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
    """Return a dict from each anchored latent variable to its anchor's column name in ``table``.

    Raise ValueError if an anchor is no column of the table, or a key is not among ``latents``. The
    keys are not checked if ``latents`` is None, as when the blocks are yet to be discovered.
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
    """Return a copy of the model whose structure holds the anchor items' indexes.

    ``anchors`` is the user's parameter, and ``items`` names the model's items in order. Raise
    ValueError if an anchor is not in its latent variable's block.
    """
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
