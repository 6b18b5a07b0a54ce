"""Infer each column's level of measurement: ordinal with its categories, continuous or nominal."""

import re
from collections.abc import Hashable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..._messages.lists import listing
from ..._messages.message import either, joined, passing, say
from ..frames.table import Table
from ..model.specification import LocatedModel, Roles
from .answer_keys import all_numbers, code, is_number, key
from .categories import Declarations, Scale, are_few, find_categories, spellings
from .columns import NOMINAL, Coded, Column, Measured, read_columns
from .dummies import levels_of


def spare_controls(columns: list[Column], declared: Declarations, roles: Roles) -> Declarations:
    """Return the declarations, with a list for all columns adapted to controls and moderators.

    Such a column is seldom on the questionnaire's scale, even if its codes happen to be. So each
    column that stands in the paths by itself, or moderates one, gets the categories of
    `_own_scale`. Declarations that were made column by column are returned unchanged.
    """
    if declared.by_column:
        return declared
    settings = list(declared.columns)
    for place in {*roles.observed, *roles.moderators}:
        column = columns[place]
        if isinstance(settings[place].stated, list) and isinstance(column, Coded):
            own_scale = _own_scale(column, Scale(settings[place].stated))
            settings[place] = replace(settings[place], stated=own_scale)
    return replace(declared, columns=settings)


def stated_by_column(
    shared: Any, missing_values: Any, table: Table, model: LocatedModel
) -> dict[Hashable, Any]:
    """Expand one list of categories into a dict, for the model's columns to which it applies."""
    declared = Declarations.read(shared, missing_values, table, model.positions)
    columns = read_columns(table, model.positions, declared.columns)
    declared = spare_controls(columns, declared, model.roles(underlying=False))
    return {column.name: column.stated for column in declared.columns if column.stated is not None}


def _own_scale(column: Coded, shared: Scale) -> list[Any] | None:
    """Return the categories of a control or moderator, when one list is given for all columns.

    A column with two answers gets None, so that its categories are inferred, unless both are on a
    list without rising codes: then it gets those two. A column of numbers on the list gets the
    stretch from its lowest to its highest. Any other column gets the whole list.
    """
    matches = [shared.place(identity) for identity in column.answered()]
    places = sorted(place for place in matches if place is not None)
    is_on_the_list = len(places) == len(matches)
    if column.n_answers == 2:
        keeps_its_order = is_on_the_list and not shared.rising
        return [shared.categories[place] for place in places] if keeps_its_order else None
    if places and is_on_the_list and all_numbers(column.answered()):  # Labels show their scale.
        return shared.categories[places[0] : places[-1] + 1]
    return shared.categories


def check_shared_list(columns: list[Column], declared: Declarations, roles: Roles) -> None:
    """Raise if one list of categories is given for all columns, and some are on another scale.

    The message writes out a ``categories`` dict that states each column's scale.
    """
    if declared.by_column:
        return
    others = {
        place: find_categories(column)
        for place, (column, settings) in enumerate(zip(columns, declared.columns, strict=True))
        if isinstance(settings.stated, list) and _is_off_the_scale(column, Scale(settings.stated))
    }
    if not others:
        return

    stated = {settings.name: settings.stated or "auto" for settings in declared.columns}
    stated |= {columns[place].name: scale or NOMINAL for place, scale in others.items()}
    # Only a predictor on its own can be groups. Other labels are a scale, whose order is unknown.
    unordered = {p for p, scale in others.items() if not scale and p not in roles.single_predictors}
    first_order = compress(
        zip(roles.latents, roles.blocks, strict=True), np.logical_not(roles.higher)
    )
    blocks = [(latent, block.tolist()) for latent, block in first_order]
    for latent, block in blocks or [(None, list(unordered))]:
        labelled = [columns[place].coded() for place in block if place in unordered]
        labels = {key: label for column in labelled for key, label in spellings(column).items()}
        stated |= {column.name: list(labels.values()) for column in labelled}
        # Name a whole block by its latent variable, where that is shorter.
        names = [columns[place].name for place in block]
        if blocks and latent not in stated and all(stated[n] == stated[names[0]] for n in names):
            stated[latent] = stated[names[0]]
            stated = {name: value for name, value in stated.items() if name not in names}

    advice = "There 'continuous' is for numbers, 'nominal' for groups, and a list for a scale."
    if unordered:
        advice = (
            f"The labels of {listing(columns[place].name for place in sorted(unordered))} stand "
            "there in no order: first sort them from lowest to highest."
        )
    raise ValueError(
        say(
            "Most answers in {names} are not among the categories that are given for all columns. "
            "State them by column or by latent variable: {remedy}. {advice}",
            names=listing(columns[place].name for place in others),
            remedy=passing(categories=stated),
            advice=advice,
        )
    )


def _is_off_the_scale(column: Column, scale: Scale) -> bool:
    """Return True if a column is on another scale, and does not just hold a few stray answers."""
    if isinstance(column, Measured):
        return True
    outside = [identity for identity in column.answered() if scale.place(identity) is None]
    return len(outside) > 1 and not are_few(column, outside)


def infer_scales(
    columns: list[Column], declared: Declarations, roles: Roles, table: Table
) -> list[Any]:
    """Return each column's ordered categories, its nominal levels, or "continuous".

    Raise ValueError if a column's labels have no known order, or if a column is empty or constant.
    """
    scales: list[Any] = []
    for place, (column, settings) in enumerate(zip(columns, declared.columns, strict=True)):
        is_two_groups = (
            place in roles.observed and isinstance(column, Coded) and column.n_answers == 2
        )
        if settings.stated == NOMINAL:
            scales.append(levels_of(column))
        elif settings.stated is not None:
            scales.append(settings.stated)
        elif is_two_groups:  # Two groups need no order.
            scales.append(levels_of(column))
        elif (categories := find_categories(column)) is not None:
            scales.append(categories)
        else:
            alone = place in roles.single_predictors
            problem = _explain_no_order(column.coded(), columns, declared, alone=alone)
            raise ValueError(joined([problem, table.misread_advice()]))
    _check_variation(columns, table)
    return scales


def _explain_no_order(
    column: Coded, columns: list[Column], declared: Declarations, *, alone: bool
) -> str:
    """Return the error message for a column whose labels have no known order.

    A predictor that is ``alone`` in its block may be nominal, which the advice then offers.
    """
    name = column.name
    answers = spellings(column)
    text = {k: answer for k, answer in answers.items() if code(k) is None}
    if any(map(_is_number_with_separators, text.values())):
        return (
            f"Column {name!r} holds numbers written as text: {listing(text.values(), 4)}. "
            + either(
                "Read the file with decimal=',' or thousands= set to its separators.",
                "Write them with one decimal mark in the file, and without marks for thousands.",
            )
        )
    if 0 < len(text) < len(answers) and are_few(column, text):
        no_spans = {other.name: (0, 0) for other in columns}
        argument = declared.missing.adding({name: list(text.values())[:12]}, no_spans)
        leave_out = either("read with skiprows=[1]", "delete it from the file")
        return say(
            "Column {name!r} holds the text {text} among numbers. If it means no answer, pass "
            "{argument}. If it is a point on the scale, list all points in {remedy}. If it is a "
            "second header row, {leave_out}.",
            name=name,
            text=listing(text.values()),
            argument=argument,
            remedy=passing(categories=[...]),
            leave_out=leave_out,
        )
    if all(isinstance(other, Coded) and answers.keys() & other.keys for other in columns):
        advice = "List them from lowest to highest in " + passing(categories=[...])
    else:  # One list would not do for all columns.
        listed = passing(categories={name: [...]})
        advice = say("If they are a scale, list them from lowest to highest in {}", listed)
        if alone:
            advice = say(
                "If they are groups, pass {}. {}", declared.categories_with({name: NOMINAL}), advice
            )
    advice += either(", or make the column an ordered Categorical", "")
    return say(
        "Column {name!r} holds labels with no stated order: {answers}. {advice}. If it is no "
        "indicator, leave it out.",
        name=name,
        answers=listing(answers.values()),
        advice=advice,
    )


def _is_number_with_separators(answer: Any) -> bool:
    """Return True for a number written with a decimal comma or thousands marks, as "1.234,5"."""
    return is_number(key(re.sub(r"[,.'\s]", "", str(answer))))


def _check_variation(columns: list[Column], table: Table) -> None:
    """Raise if any column is empty or constant."""
    n_answers = {c.name: c.n_answers for c in columns if isinstance(c, Coded)}
    problems = []
    if empty := [name for name, count in n_answers.items() if count == 0]:
        problems.append(f"These items are empty: {listing(empty, 50)}.")
    if constant := [name for name, count in n_answers.items() if count == 1]:
        problems.append(f"These items are constant: {listing(constant, 50)}.")
    if problems:
        advice = "An item needs two different answers in the rows used. Leave these out."
        raise ValueError(joined([*problems, advice, table.misread_advice()]))
