"""Turn the parameters ``blocks``, ``path_matrix`` and ``modes`` into a `Structure`."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from ..._core.arrays import Bools, Ints
from ..._core.data.answers import MISSING, CodedAnswers
from ..._core.pls.structure import Structure
from ..._messages.lists import listing
from ..._messages.message import say, the_argument
from ..frames.table import Table, as_mapping, as_pandas, by_column
from ..parameters import check_option
from .paths import as_list, is_labelled, locate_latents, read_interactions, read_paths, refuse_cycle

Mode: TypeAlias = Literal["A", "B", "equal", "composite"]


@dataclass(frozen=True)
class Roles:
    """The part that each column plays in a model, which decides how it is coded.

    Columns are numbered in the order in which they are read.
    """

    blocks: Sequence[Ints] = ()  # The columns of each latent variable, which may share a scale.
    latents: Sequence[Hashable] = ()  # The latent variables' names.
    higher: Sequence[bool] = ()  # Whether each latent variable is of higher order.
    underlying: bool = False  # Whether ordinal columns have underlying normal variables.
    controls: Sequence[Ints] = ()  # Sets of exogenous columns that may be dummies.
    single_predictors: Sequence[int] = ()  # Exogenous columns that predict, alone in a block.
    observed: Sequence[int] = ()  # The single predictors that only the paths name.
    moderators: Sequence[int] = ()  # The single predictors that are a factor of an interaction.


@dataclass(frozen=True)
class LocatedModel:
    """A checked path model, with the positions of its indicators' columns in a table."""

    latents: list[Hashable]  # The latent variables' names, with a nominal column as one.
    positions: list[int]  # The indicators' columns, block after block.
    by_name: bool  # Whether later tables are matched by column name.
    structure: Structure
    warnings: list[str]
    observed: Collection[Hashable]  # The columns that only the paths name.

    def roles(self, *, underlying: bool) -> Roles:
        """Return the part that each of the model's columns plays."""
        structure = self.structure
        blocks = structure.item_blocks
        exogenous = ~structure.endogenous[structure.top] & ~structure.higher
        controls = []
        for latent in np.flatnonzero(exogenous).tolist():
            if structure.mode_b[latent]:  # It may mix dummies with other columns.
                controls += list(blocks[latent][:, None])
            else:
                controls.append(blocks[latent])
        is_single = exogenous & (structure.sizes == 1) & structure.paths.any(axis=0)
        single = {latent: int(blocks[latent][0]) for latent in np.flatnonzero(is_single).tolist()}
        factors = structure.interactions[:, 1:]
        return Roles(
            blocks=blocks,
            latents=self.latents,
            higher=structure.higher.tolist(),
            underlying=underlying,
            controls=controls,
            single_predictors=list(single.values()),
            observed=[at for latent, at in single.items() if self.latents[latent] in self.observed],
            moderators=[at for latent, at in single.items() if latent in factors],
        )

    def for_columns(self, parameter: Any, table: Table) -> Any:
        """Return a per-column parameter with its entries for blocks expanded to their columns.

        ``parameter`` is ``categories`` or ``missing_values``, and is returned unchanged if it has
        no entries by name. An entry for a column overrides that for its block, which overrides that
        for a higher-order latent variable.
        """
        given = by_column(parameter, table, self.latents)
        if not isinstance(given, Mapping):
            return parameter
        structure = self.structure
        columns: dict[Hashable, Any] = {}
        blocks = set()
        for latent in np.argsort(~structure.higher, kind="stable").tolist():
            name = self.latents[latent]
            if name in given and name not in table.names and not isinstance(name, int):
                blocks.add(name)
                items = structure.item_blocks[latent]
                columns |= {table.names[self.positions[item]]: given[name] for item in items}
        return columns | {name: value for name, value in given.items() if name not in blocks}

    def with_groups(self, sources: list[int], groups: Mapping[int, bool], table: Table) -> Self:
        """Return the model with a block for each dummy of a predictor that is a column of groups.

        ``sources`` gives each item's column. ``groups`` maps each column of groups to whether it
        was declared nominal. Raise ValueError if a nominal column shares a block or has paths into
        it.
        """
        structure = self.structure
        owner = structure.owner[structure.is_item]
        is_alone = (structure.sizes == 1) & ~structure.is_dimension
        n_dummies = np.zeros(len(self.latents), dtype=int)
        for column, is_declared in groups.items():
            latent = owner[column]
            name = table.names[self.positions[column]]
            if is_alone[latent] and not structure.endogenous[latent]:
                n_dummies[latent] = sources.count(column)
            if is_declared and not is_alone[latent]:
                raise ValueError(
                    f"The nominal column {name!r} shares the block of "
                    f"{self.latents[structure.top[latent]]!r}. Take it out, and name it as a "
                    "predictor in path_matrix."
                )
            if is_declared and structure.endogenous[latent]:
                raise ValueError(
                    say(
                        "The nominal column {!r} has paths into it, but groups without an order "
                        "can only predict. Remove the paths, or list its order in {}.",
                        name,
                        the_argument("categories"),
                    )
                )
        return replace(self, structure=structure.with_dummies(n_dummies))

    def check_interactions(self, answers: CodedAnswers) -> None:
        """Raise ValueError for an interaction that cannot be estimated.

        That is the square of a nominal or two-valued column, or the product of two nominal columns
        that both have over two levels.
        """
        structure = self.structure.by_column
        for outcome, a, b in structure.interactions.tolist():
            name = self.latents[a]
            items = structure.item_blocks[a]
            if a == b and (structure.nominal[a] or is_two_valued(answers.items(items))):
                raise ValueError(
                    f"{name!r} holds groups or two values, so with its square the terms in the "
                    f"equation of {self.latents[outcome]!r} are collinear. Remove the square."
                )
            if structure.multilevel[a] and structure.multilevel[b]:
                raise ValueError(
                    f"{name!r} and {self.latents[b]!r} both have over two levels, and such an "
                    "interaction is not supported. Cross them in one nominal column, with a level "
                    "for each combination."
                )


@dataclass(frozen=True)
class NamedModel:
    """A checked path model whose columns have not yet been located in a table."""

    blocks: dict[Hashable, list[Any]]  # Of every latent variable, in the structure's order.
    structure: Structure
    warnings: list[str]
    observed: list[Hashable]  # The latent variables that only the paths name.
    names_columns: bool  # False if the one block is simply all columns.

    @cached_property
    def modes(self) -> dict[Hashable, str]:
        """Each latent variable's mode."""
        structure = self.structure
        masks = [structure.equal, structure.mode_b, structure.composite]
        modes = np.select(masks, ["equal", "B", "composite"], "A")
        return dict(zip(self.blocks, modes.tolist(), strict=True))

    def columns(self, latents: Bools | None = None) -> list[Any]:
        """Return the blocks' entries that name columns: of all blocks, or of the masked ones."""
        entries = (entry for block in self.blocks.values() for entry in block)
        wanted = True if latents is None else latents[self.structure.owner]
        return list(compress(entries, self.structure.is_item & wanted))

    def goes_by_name(self, columns: list[Any], table: Table) -> bool:
        """Return True if tables given after the fit are matched by column name, not by position.

        That needs a header in the fitted ``table``, and blocks that list their ``columns`` by name.
        """
        return self.names_columns and table.header is not None and table.are_names(columns)


def read_model(
    path_matrix: Any, blocks: Any, modes: Any, interactions: Any, table: Table
) -> LocatedModel:
    """Check a model's parameters, and locate its columns in the table."""
    model = name_model(path_matrix, blocks, modes, interactions, table)
    columns = model.columns()
    return LocatedModel(
        latents=list(model.blocks),
        positions=locate_columns(columns, table),
        by_name=model.goes_by_name(columns, table),
        structure=model.structure,
        warnings=model.warnings,
        observed=model.observed,
    )


def name_model(
    path_matrix: Any,
    blocks: Any,
    modes: Any,
    interactions: Any,
    table: Table,
    *,
    allow_unmeasured: bool = False,
) -> NamedModel:
    """Check a model's parameters, and build its structure.

    A column that only the paths name becomes a block of one item. With ``allow_unmeasured``, so
    does any other unknown name in the paths, such as the target of a supervised estimator.
    """
    path_matrix = as_mapping(as_pandas(path_matrix))
    blocks = as_mapping(blocks)
    in_paths = names_in_paths(path_matrix)
    columns = set(table.header or ()) if isinstance(path_matrix, Mapping) else set()
    observed = [name for name in in_paths if name in columns]
    no_blocks = blocks is None or (isinstance(blocks, Mapping) and not blocks)
    named = {} if observed and no_blocks else _read_blocks(blocks, path_matrix, table)
    without_block = [n for n in (in_paths if allow_unmeasured else observed) if n not in named]
    named |= {name: [name] for name in without_block}
    latents = list(named)

    stands_for = _find_dimensions(named, table)
    paths, warnings = read_paths(path_matrix, latents, table)
    sizes = np.array([len(block) for block in named.values()])
    given_modes = _read_modes(as_mapping(modes), latents)
    structure = replace(
        Structure.plain(sizes, paths, given_modes == "B"),
        equal=given_modes == "equal",
        composite=given_modes == "composite",
        stands_for=stands_for,
        interactions=read_interactions(as_mapping(interactions), latents, paths),
    ).shared()
    _refuse_paths_of_dimensions(structure, latents)
    if structure.reach.diagonal().any():
        refuse_cycle(paths, latents)
    return NamedModel(
        named, structure, warnings, without_block, blocks is not None or bool(observed)
    )


def _refuse_paths_of_dimensions(structure: Structure, latents: list[Hashable]) -> None:
    """Raise if a dimension of a higher-order latent variable has paths of its own."""
    for dimension in structure.stands_for[~structure.is_item].tolist():
        if structure.paths[dimension].any() or structure.paths[:, dimension].any():
            raise ValueError(
                f"{latents[dimension]!r} is a dimension of {latents[structure.top[dimension]]!r}, "
                "and so takes no paths of its own. Give them to that latent variable."
            )


def names_in_paths(path_matrix: Any) -> list[Hashable]:
    """Return the distinct names in a dict of paths or on a labelled matrix; else an empty list."""
    names = []
    if is_labelled(path_matrix):
        names = [*path_matrix.index, *path_matrix.columns]
    elif isinstance(path_matrix, Mapping):
        for outcome, predictors in path_matrix.items():
            names += [*as_list(predictors), outcome]
    return list(dict.fromkeys(name for name in names if isinstance(name, Hashable)))


def _read_blocks(blocks: Any, path_matrix: Any, table: Table) -> dict[Hashable, list[Any]]:
    """Return ``blocks`` as a dict from latent variable to a non-empty list, or raise ValueError.

    None is one block of all columns. The blocks of a list are named after the rows of a labelled
    ``path_matrix``, or else latent0, latent1 and so on.
    """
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
        raise ValueError("blocks is empty. Give at least one latent variable with its columns.")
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
    """Return the index (q,) of the latent variable that each block entry names; -1 for a column.

    ``named`` holds the blocks. Raise ValueError if a higher-order block is invalid.
    """
    columns = set(table.names)
    # A column of the same name wins, and an integer is a column's position.
    candidates = {n for n in named if n not in columns and not isinstance(n, int | np.integer)}
    higher = {name: block for name, block in named.items() if candidates & set(block) - {name}}
    _check_higher_order(higher, named)
    latents = list(named)
    stands_for = []
    for name, block in named.items():
        stands_for += [latents.index(entry) if name in higher else -1 for entry in block]
    return np.array(stands_for)


def _check_higher_order(higher: dict[Hashable, list[Any]], latents: Collection[Hashable]) -> None:
    """Raise unless each higher-order block lists only first-order blocks that no other lists."""
    uses = Counter(entry for block in higher.values() for entry in block)
    for name, block in higher.items():
        # In a higher-order block, a name that is both a block and a column means the block.
        if columns := [e for e in block if e not in latents or isinstance(e, int | np.integer)]:
            raise ValueError(
                f"The higher-order latent variable {name!r} also lists {listing(columns)}, which "
                "is no latent variable. List only those, and give a column a block of its own."
            )
        if nested := [entry for entry in block if entry in higher]:
            raise ValueError(
                f"{name!r} is made of the higher-order latent variable {listing(nested)}, but "
                "there can be no third level. List first-order ones."
            )
        if twice := [entry for entry in block if uses[entry] > 1]:
            raise ValueError(f"{listing(twice[:1])} is a dimension twice. Keep it in one block.")


def locate_columns(columns: list[Any], table: Table) -> list[int]:
    """Return the columns' positions in the table, and raise if one is unknown or repeated."""
    positions = table.locate(columns, "blocks")
    if twice := [table.names[p] for p, count in Counter(positions).items() if count > 1]:
        raise ValueError(
            f"blocks lists {listing(twice)} more than once. Keep each column in one block; one "
            "that path_matrix names is a block of its own."
        )
    return positions


def _read_modes(modes: Any, latents: list[Hashable]) -> np.ndarray:
    """Return the mode (m,) of each latent variable."""
    if not isinstance(modes, Mapping):
        if not (isinstance(modes, str) and modes in get_args(Mode)):
            raise ValueError(
                f"modes must be {listing(get_args(Mode))} or {{latent: mode}}; got {modes!r}."
            )
        return np.full(len(latents), modes)
    locate_latents(list(modes), latents, "modes")
    for latent, mode in modes.items():
        check_option(f"modes[{latent!r}]", mode, Mode)
    return np.array([modes.get(latent, "A") for latent in latents])


def is_two_valued(answers: CodedAnswers) -> bool:
    """Return True if a block is one item with exactly two different answers."""
    if len(answers.codes) > 1:
        return False
    return len(np.unique(answers.values()[answers.codes != MISSING])) == 2
