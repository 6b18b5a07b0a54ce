"""Read a model's parameters into the core's structure."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from .._core.arrays import Ints
from .._core.pls.structure import Structure
from .containers import as_mapping, as_pandas
from .messages import check_option, listing
from .paths import as_list, is_labelled, locate_latents, read_paths, read_products, refuse_cycle
from .sheet import Roles
from .table import Table

Mode: TypeAlias = Literal["A", "B", "equal"]


@dataclass(frozen=True)
class Model:
    """A specification checked against a table."""

    latents: list[Hashable]
    positions: list[int]  # The indicators' columns, block after block.
    by_name: bool  # Whether later tables are matched by column name.
    structure: Structure
    cautions: list[str]

    def roles(self, *, underlying: bool) -> Roles:
        """Say what the model does with its columns."""
        structure, controls = self.structure, []
        blocks, higher = structure.item_blocks, structure.higher.tolist()
        if not underlying:
            return Roles(blocks, higher)
        exogenous = ~structure.endogenous[structure.top] & ~structure.higher
        for latent in np.flatnonzero(exogenous).tolist():
            controls += (
                list(blocks[latent][:, None]) if structure.mode_b[latent] else [blocks[latent]]
            )
        factors = set(structure.products[:, 1:].ravel().tolist())
        moderators = [int(blocks[k][0]) for k in factors if exogenous[k] and len(blocks[k]) == 1]
        return Roles(blocks, higher, True, controls, moderators)

    def with_dummies(self, sources: list[int], nominal: list[bool], table: Table) -> Self:
        """Give each ``nominal`` column's block one item for each of its dummies, in Mode B."""
        structure = self.structure
        owner = structure.owner[structure.is_item]
        is_nominal = np.isin(np.arange(len(self.latents)), owner[nominal])
        for column in np.flatnonzero(nominal).tolist():
            latent, name = owner[column], table.names[self.positions[column]]
            if structure.sizes[latent] > 1 or structure.top[latent] != latent:
                raise ValueError(
                    f"The nominal column {name!r} shares the block of "
                    f"{self.latents[structure.top[latent]]!r}. Take it out, and name it as a "
                    "predictor in path_matrix."
                )
            if structure.endogenous[latent]:
                raise ValueError(
                    f"The nominal column {name!r} has arrows into it, but groups without an order "
                    "can only predict. Remove the arrows, or list its order in categories=."
                )
        copies = np.ones(len(structure.owner), dtype=int)
        copies[structure.is_item] = np.bincount(sources)
        sizes = np.add.reduceat(copies, structure.starts)
        if several := [k for k in structure.products[:, 1:].flat if is_nominal[k] and sizes[k] > 1]:
            raise ValueError(
                f"The nominal column {self.latents[several[0]]!r} has over two levels, so it has "
                "no one product. Use a dummy for each level, or compare the groups."
            )
        expanded = replace(
            structure,
            sizes=sizes,
            mode_b=structure.mode_b | is_nominal,
            equal=structure.equal & ~is_nominal,
            nominal=is_nominal,
            stands_for=np.repeat(structure.stands_for, copies),
        )
        return replace(self, structure=expanded)


def read_model(path_matrix: Any, blocks: Any, modes: Any, interactions: Any, table: Table) -> Model:
    """Check a specification, and resolve its columns."""
    path_matrix, blocks, modes = map(as_mapping, (as_pandas(path_matrix), blocks, modes))
    observed = _observed(path_matrix, table)
    no_blocks = blocks is None or (isinstance(blocks, Mapping) and not blocks)
    named = {} if observed and no_blocks else _read_blocks(blocks, path_matrix, table)
    named |= {name: [name] for name in observed if name not in named}
    latents = list(named)
    stands_for = _find_dimensions(named, table)
    entries = (entry for block in named.values() for entry in block)
    columns = list(compress(entries, stands_for < 0))
    positions = _locate(columns, table)
    paths, cautions = read_paths(path_matrix, latents, table)
    sizes = np.array([len(block) for block in named.values()])
    by_name = (
        (blocks is not None or bool(observed))
        and table.header is not None
        and table.are_names(columns)
    )
    given_modes = _read_modes(modes, latents)
    structure = replace(
        Structure.plain(sizes, paths, given_modes == "B"),
        equal=given_modes == "equal",
        stands_for=stands_for,
        products=read_products(as_mapping(interactions), latents, paths),
    )
    for dimension in stands_for[stands_for >= 0].tolist():
        if paths[dimension].any() or paths[:, dimension].any():
            raise ValueError(
                f"{latents[dimension]!r} is a dimension of {latents[structure.top[dimension]]!r}, "
                "and so takes no arrows of its own. Give them to that latent."
            )
    if structure.reach.diagonal().any():
        refuse_cycle(paths, latents)
    return Model(latents, positions, by_name, structure, cautions)


def _observed(path_matrix: Any, table: Table) -> list[Hashable]:
    """Return the columns that a dict of paths names; each is a latent, unless one has its name."""
    if not isinstance(path_matrix, Mapping) or table.header is None:
        return []
    names = (n for outcome, sources in path_matrix.items() for n in (*as_list(sources), outcome))
    columns = set(table.header)
    return list(dict.fromkeys(n for n in names if isinstance(n, Hashable) and n in columns))


def _read_blocks(blocks: Any, path_matrix: Any, table: Table) -> dict[Hashable, list[Any]]:
    if blocks is None:
        blocks = [table.names]
    if not isinstance(blocks, Mapping):
        if isinstance(blocks, str | set) or not isinstance(blocks, Iterable):
            raise ValueError(
                f"blocks must be {{latent: [columns]}} or a list of lists; got {listing([blocks])}."
            )
        blocks = list(blocks)
        names = [f"latent{number}" for number in range(len(blocks))]
        if is_labelled(path_matrix) and len(set(path_matrix.index)) == len(blocks):
            names = path_matrix.index.tolist()
        blocks = dict(zip(names, blocks, strict=False))
    if not blocks:
        raise ValueError("blocks is empty. Give at least one latent with its columns.")
    named = {latent: as_list(block) for latent, block in blocks.items()}
    for latent, block in named.items():
        valid = all(isinstance(c, Hashable) and not isinstance(c, bool) for c in block)
        if not block or not valid or isinstance(blocks[latent], set):
            raise ValueError(
                f"The block of {latent!r} must be a non-empty list of column names or positions; "
                f"got {listing([blocks[latent]])}."
            )
    return named


def _find_dimensions(named: dict[Hashable, list[Any]], table: Table) -> Ints:
    """Return, for each entry of each block, the latent that it names; -1 for a column."""
    columns = set(table.names)
    places = {
        name: at
        for at, name in enumerate(named)
        if name not in columns and not isinstance(name, int | np.integer)
    }
    if not any(entry in places for block in named.values() for entry in block):
        return np.full(sum(map(len, named.values())), -1)
    higher = {
        name: block
        for name, block in named.items()
        if any(e in places and e != name for e in block)
    }
    uses = Counter(entry for block in higher.values() for entry in block)
    for name, block in higher.items():
        # Beside other latents, one that is named after its only column is meant as a latent.
        plain = [
            entry for entry in block if entry not in named or isinstance(entry, int | np.integer)
        ]
        if plain:
            raise ValueError(
                f"The higher-order latent {name!r} also lists {listing(plain)}, which is no "
                "latent. List only latents, and give a column a block of its own."
            )
        if deep := [entry for entry in block if entry in higher]:
            raise ValueError(
                f"{name!r} is made of the higher-order latent {listing(deep)}, but there can be "
                "no third level. List first-order latents."
            )
        if twice := [entry for entry in block if uses[entry] > 1]:
            raise ValueError(f"{listing(twice[:1])} is a dimension twice. Keep it in one block.")
    latents = list(named)
    return np.array(
        [latents.index(e) if name in higher else -1 for name, block in named.items() for e in block]
    )


def _locate(columns: list[Any], table: Table) -> list[int]:
    positions = table.locate(columns, "blocks")
    if twice := [table.names[p] for p, count in Counter(positions).items() if count > 1]:
        raise ValueError(
            f"blocks lists {listing(twice)} more than once. Keep each column in one block; one "
            "that path_matrix names is a block of its own."
        )
    return positions


def _read_modes(modes: Any, latents: list[Hashable]) -> np.ndarray:
    if not isinstance(modes, Mapping):
        if not (isinstance(modes, str) and modes in get_args(Mode)):
            raise ValueError(f"modes must be 'A', 'B', 'equal' or {{latent: mode}}; got {modes!r}.")
        return np.full(len(latents), modes)
    locate_latents(list(modes), latents, "modes")
    for latent, mode in modes.items():
        check_option(f"modes[{latent!r}]", mode, Mode)
    return np.array([modes.get(latent, "A") for latent in latents])
