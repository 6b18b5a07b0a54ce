"""A study file's content, checked as far as is possible without the data. Nothing in it is run."""

import inspect
import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, get_type_hints

import skopls

from ..._analyses.factor_analysis import factor_analysis
from ..._analyses.run import Declaration
from ..._estimators.correlation import PolychoricCorrelation, RobustPolychoricCorrelation
from ..._estimators.models import OrdinalPLSPathModel
from ..._input.model.paths import as_list
from ..._messages.lists import join, listing
from ..report.assembly import DIAGRAM_OPTIONS
from . import value_types as types
from .advice import FILE_OPTIONS, located
from .study_text import as_key, as_short_toml, as_toml
from .value_types import check_keys, check_value

# Each function that is declared an analysis has a table of its name.
ANALYSES: dict[str, Any] = {
    function.__name__: function
    for function in (*vars(skopls).values(), factor_analysis)
    if hasattr(function, "_declaration")
}
# The keys above the first table, each with the types that it takes and an example.
KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    "data": ((str,), '"survey.csv"'),
    "sheet": ((str, int), '"Answers"'),
    "encoding": ((str,), '"cp1250"'),
    "header_row": ((int,), "3"),
    "separator": ((str,), '";"'),
    "decimal": ((str,), '","'),
    "layout": ((str,), '"plain"'),
    "id": ((str,), '"ResponseId"'),
    "output": ((str, list), '["report.docx", "report.html"]'),
    "title": ((str,), '"Results"'),
    "appendix": ((bool,), "false"),
    "sample": ((str, list), '["age", "gender"]'),
    "syntax": ((str,), '"Quality =~ q1-q4; Loyalty =~ l1-l3; Loyalty ~ Quality"'),
}
_REQUIRED = ("data", "syntax")
# The tables whose keys are the user's own names, with the type of their values.
_TABLES_BY_NAME = {
    "columns": types.ValueType("the column's header in the file, in quotes", types.TEXT.accepts),
    "recode": types.table_of(types.ANSWER, "{4 = 3}"),
    "rows": types.CONDITION,
    "hypotheses": types.ValueType('an effect in quotes, such as "A -> B"', types.TEXT.accepts),
    "labels": types.LABEL,
}
_TABLES = ("columns", "recode", "compute", "rows", "model", "hypotheses", "labels", "diagram")
# The parameters that syntax states. A table may still add to them, as `from_syntax` allows.
STATED_IN_SYNTAX = ("path_matrix", "blocks", "interactions", "correlated_errors")
_SAMPLING_DESIGN = ("sample_weight", "clusters")  # Those of the bootstrap hold for every analysis.
Arguments = dict[str, Any]


class Analysis(NamedTuple):
    """An analysis that a study asks for: its function's name, and the arguments to pass."""

    name: str
    arguments: Arguments  # With the bootstrap's weights and clusters, and with rival models built.

    @property
    def declaration(self) -> Declaration:
        """The analysis's counts for a trial run, and which arguments hold columns or models."""
        declaration: Declaration = ANALYSES[self.name]._declaration
        return declaration


class Computation(NamedTuple):
    """One line of ``[compute]``: the mean or the sum of each respondent's answers."""

    statistic: Literal["mean", "sum"]
    sources: list[str]
    min_answers: int | None  # None if it is not stated, which counts as 1.


@dataclass(frozen=True)
class Study:
    """A study file's checked content: its data file, preparation, model, analyses and outputs."""

    data: Path
    file_options: Arguments  # The arguments for `read_answers`.
    id_column: str | None
    outputs: list[Path]
    sample: list[str]
    short_names: dict[str, str]  # The file's header for each short name.
    recodings: dict[str, dict[str, Any]]  # By column, the new values by the old.
    computations: dict[str, Computation]
    conditions: Arguments  # The conditions of ``[rows]``, by column.
    model: OrdinalPLSPathModel
    analyses: list[Analysis]  # The bootstrap is the first.
    report_options: Arguments  # The arguments of `report` that do not depend on the data.

    @classmethod
    def of(cls, given: dict[str, Any], path: Path) -> Self:
        """Return the study for ``given``, the parsed TOML of the file at ``path``.

        File names are taken as relative to that file's folder. An unknown or missing key, a value
        of the wrong type or invalid syntax raises a ValueError. The data file is not read.
        """
        _check_top(given, path.name)
        tables = {name: _table(given.get(name, {}), name) for name in _TABLES}
        _check_dots_in_recodings(tables["recode"])
        for name, expected in _TABLES_BY_NAME.items():
            for key, value in tables[name].items():
                check_value(value, expected, f"[{name}]", key)
        _check_keys(tables["diagram"], DIAGRAM_OPTIONS, "[diagram]")
        for key, value in tables["diagram"].items():
            check_value(value, types.DIAGRAM[key], "[diagram]", key)
        _check_keys(tables["model"], _annotations(OrdinalPLSPathModel.__init__), "[model]")

        model_keys = {"syntax": given["syntax"]} | tables["model"]
        outputs = dict.fromkeys(as_list(given.get("output", "report.html")))
        return cls(
            data=_beside(path, given["data"], "data"),
            file_options={key: given[key] for key in FILE_OPTIONS if key in given},
            id_column=given.get("id"),
            outputs=[_beside(path, name, "output") for name in outputs],
            sample=list(dict.fromkeys(as_list(given.get("sample")))),
            short_names=_short_names(tables["columns"]),
            recodings=tables["recode"],
            computations={k: _computation(k, value) for k, value in tables["compute"].items()},
            conditions=tables["rows"],
            model=_model(model_keys, "[model]"),
            analyses=_analyses(given, model_keys),
            report_options={key: given[key] for key in ("title", "appendix") if key in given}
            | {name: tables[name] for name in ("hypotheses", "labels", "diagram")},
        )

    @property
    def sample_weight(self) -> Any:
        """The ``sample_weight`` under ``[bootstrap]``, usually a column's name, or None."""
        return self.analyses[0].arguments.get("sample_weight")

    @property
    def clusters(self) -> Any:
        """The column of cluster IDs that ``clusters`` under ``[bootstrap]`` names, or None."""
        return self.analyses[0].arguments.get("clusters")

    def models(self) -> Iterator[tuple[str, OrdinalPLSPathModel]]:
        """Yield (heading, model) for the main model, and then for each rival model of an analysis.

        The heading is that of the model's table in the study file, such as "[model]".
        """
        yield "[model]", self.model
        for analysis in self.analyses:
            key = analysis.declaration.models
            for name, model in analysis.arguments.get(key, {}).items():
                yield f"[{as_key(analysis.name, key, name)}]", model

    def columns(self) -> dict[str, str]:
        """Return a dict from each column that the study uses to a place in the file that names it.

        The place is worded for messages, as in "syntax" or "groups under [multigroup]".
        """
        named = [(name, f"{as_key(name)} under [columns]") for name in self.short_names]
        named += [(name, "[recode]") for name in self.recodings]
        for name, computation in self.computations.items():
            named += [(k, f"{as_key(name)} under [compute]") for k in computation.sources]
        for where, model in self.models():
            key = "syntax" if model is self.model else f"syntax under {where}"
            named += [(name, key) for name in columns_of(model)]
            anchors = model.get_params()["anchors"] or {}
            named += [(name, f"anchors under {where}") for name in anchors.values()]
        keys: dict[str, str] = {}
        for name, key in named + self.other_columns():
            if isinstance(name, str):
                keys.setdefault(name, key)
        return keys

    def other_columns(self) -> list[tuple[str, str]]:
        """Return (column, place in the file) for the uses that describe, select or group rows."""
        named = [(name, "sample") for name in self.sample]
        named += [(name, "[rows]") for name in self.conditions]
        for analysis in self.analyses:
            for key in (*_SAMPLING_DESIGN, *analysis.declaration.columns):
                value = analysis.arguments.get(key)
                for entry in value.values() if isinstance(value, dict) else [value]:
                    named += [(k, f"{key} under [{analysis.name}]") for k in as_list(entry)]
        named += [(name, "id") for name in as_list(self.id_column)]
        return [(name, key) for name, key in named if isinstance(name, str)]


def _beside(study: Path, name: str, key: str) -> Path:
    """Return the path of the file ``name``, relative to the folder of the study file ``study``.

    A leading ~/ stands for the home folder. A name that is empty or has a control character raises
    a ValueError that names ``key``.
    """
    if not name or any(character < " " for character in name):
        raise ValueError(
            f"{key} must name a file; it is {as_short_toml(name)}. Write folders with /, since "
            "TOML reads a backslash and a letter as a control character."
        )
    return study.parent / (os.path.expanduser(name) if name[:2] in ("~/", "~\\") else name)


def _check_keys(given: Mapping[str, Any], known: Collection[str], where: str) -> None:
    """Raise a ValueError for a key that is not ``known``, saying if it belongs above all tables."""
    if misplaced := [name for name in given if name in KEYS and name not in known]:
        raise ValueError(f"In {where}, move {join(misplaced)} above the first line in [brackets].")
    check_keys(given, known, where)


def _check_top(given: Mapping[str, Any], file_name: str) -> None:
    """Raise a ValueError for an unknown table, or an unknown, missing or invalid top-level key."""
    check_keys(given, [*KEYS, *_TABLES, *ANALYSES], file_name)
    for key in (key for key in _REQUIRED if key not in given):
        if any(isinstance(table, dict) and key in table for table in given.values()):
            raise ValueError(f"Move {key} above the first line in [brackets].")
        raise ValueError(
            "Above its first line in [brackets], the study file needs a line such as: "
            f"{key} = {KEYS[key][1]}"
        )
    for key in (key for key in KEYS if key in given):
        value = given[key]
        allowed, example = KEYS[key]
        holds_others = isinstance(value, list) and not all(isinstance(k, str) for k in value)
        if type(value) not in allowed or holds_others or (key, value) == ("output", []):
            raise ValueError(
                f"{key} cannot be {as_short_toml(value)}. Write a line such as: {key} = {example}"
            )


def _table(value: Any, *names: str) -> Arguments:
    """Return ``value`` if it is a dict, or raise a ValueError for the dotted key ``names``."""
    if not isinstance(value, dict):
        key = as_key(*names)
        raise ValueError(f"{key} must be a table: a line [{key}], with its keys below.")
    return value


def _check_dots_in_recodings(table: Arguments) -> None:
    """Raise a ValueError if ``[recode]`` is nested too deeply, as by an unquoted key like Q1.1."""
    for column, changes in table.items():
        for old, new in changes.items() if isinstance(changes, dict) else ():
            if isinstance(new, dict) and new:
                raise ValueError(
                    f"In [recode], a key with a dot needs quotes. If {column}.{old} is a column, "
                    f"write {as_toml(f'{column}.{old}')}. If {old}.{next(iter(new))} is an answer, "
                    f"write {as_toml(f'{old}.{next(iter(new))}')}."
                )


def _short_names(table: Arguments) -> dict[str, str]:
    """Return the table ``[columns]``, or raise a ValueError if it names a header twice."""
    if twice := [header for header, count in Counter(table.values()).items() if count > 1]:
        raise ValueError(f"In [columns], {listing(twice)} has two short names. Keep one.")
    return table


def _computation(name: str, table: Any) -> Computation:
    """Return the `Computation` for the line ``name`` of ``[compute]``, or raise a ValueError."""
    line = types.ValueType(
        'a mean or a sum of columns, such as {mean = ["k1", "k2"], min_answers = 1}',
        lambda value: isinstance(value, dict) and len(value.keys() & {"mean", "sum"}) == 1,
    )
    check_value(table, line, "[compute]", name)
    check_keys(table, ["mean", "sum", "min_answers"], f"{as_key(name)} under [compute]")
    statistic: Literal["mean", "sum"] = "mean" if "mean" in table else "sum"
    sources = table[statistic]
    check_value(sources, types.COLUMN_LIST, "[compute]", name, statistic)
    if twice := [source for source, count in Counter(sources).items() if count > 1]:
        raise ValueError(f"In [compute], {as_key(name)} lists {listing(twice)} twice. Keep one.")
    attainable = types.ValueType(
        f"a whole number from 1 to {len(sources)}, the number of its columns",
        lambda value: types.is_whole_number(value) and 1 <= value <= len(sources),
    )
    check_value(table.get("min_answers", 1), attainable, "[compute]", name, "min_answers")
    return Computation(statistic, sources, table.get("min_answers"))


def _annotations(function: Any) -> dict[str, Any]:
    """Return a function's type annotations by parameter, without ``model`` and ``X``.

    Those parameters are the keys that its table in a study file may have.
    """
    hints = get_type_hints(function)
    return {name: hints[name] for name in hints if name not in ("model", "X", "return")}


def _check_arguments(arguments: Arguments, annotations: Mapping[str, Any], where: str) -> None:
    """Raise a ValueError for an argument that is not in ``annotations``, or has the wrong type."""
    _check_keys(arguments, annotations, where)
    for key, value in arguments.items():
        check_value(value, types.type_of_argument(key, annotations[key]), where, key)


def _model(keys: Arguments, where: str) -> OrdinalPLSPathModel:
    """Return the unfitted model for ``keys``, which hold ``syntax`` and the model's parameters.

    An invalid key or syntax raises a ValueError. ``where`` is the table's heading, for the message.
    """
    arguments = dict(keys)
    syntax = arguments.pop("syntax")
    check_value(syntax, types.TEXT, where, "syntax")
    _check_arguments(arguments, _annotations(OrdinalPLSPathModel.__init__), where)
    if isinstance(options := arguments.get("correlation"), dict):
        expected = {"zero_cell": types.NUMBER, "robust": types.FLAG}
        check_keys(options, expected, f"correlation in {where}")
        for key, value in options.items():
            check_value(value, expected[key], where, "correlation", key)
        kind = RobustPolychoricCorrelation if options.get("robust") else PolychoricCorrelation
        arguments["correlation"] = kind(zero_cell=options.get("zero_cell", 0.0))
    with located("syntax" if where == "[model]" else f"the syntax of {where}"):
        OrdinalPLSPathModel.from_syntax(syntax)
    with located(where):
        return OrdinalPLSPathModel.from_syntax(syntax, **arguments)


def _analyses(given: Arguments, model_keys: Arguments) -> list[Analysis]:
    """Return the study's analyses: always the bootstrap, and then one for each analysis's table.

    A table in double brackets may be repeated. ``random_state`` defaults to 0, and the bootstrap's
    weights and clusters are the defaults of every analysis that takes them.
    """
    bootstrap = _table(given.get("bootstrap", {}), "bootstrap")
    defaults = {"random_state": 0} | {k: bootstrap[k] for k in _SAMPLING_DESIGN if k in bootstrap}
    analyses = [_analysis("bootstrap", bootstrap, defaults, model_keys)]
    for name, value in given.items():
        if name in ANALYSES and name != "bootstrap":
            for table in value if isinstance(value, list) and value else [value]:
                analyses.append(_analysis(name, _table(table, name), defaults, model_keys))
    return analyses


def _analysis(name: str, table: Arguments, defaults: Arguments, model_keys: Arguments) -> Analysis:
    """Return the `Analysis` for a table, with the ``defaults`` that its function takes filled in.

    Each rival model is built from ``model_keys``, overridden by the rival's own keys. An unknown,
    ill-typed or missing key raises a ValueError.
    """
    parameters = inspect.signature(ANALYSES[name]).parameters
    annotations = _annotations(ANALYSES[name])
    takes_model = "model" in parameters
    rivals_key = ANALYSES[name]._declaration.models
    _check_arguments({k: v for k, v in table.items() if k != rivals_key}, annotations, f"[{name}]")

    arguments = {key: value for key, value in defaults.items() if key in parameters} | table
    if rivals_key and (rivals_key in table or not takes_model):
        rivals = _table(table.get(rivals_key, {}), name, rivals_key)
        if not takes_model:  # The study's own model is then the first of them.
            rivals = {"model": {}} | rivals
        arguments[rivals_key] = {
            rival: _model(
                model_keys | _table(keys, name, rivals_key, rival),
                f"[{as_key(name, rivals_key, rival)}]",
            )
            for rival, keys in rivals.items()
        }
    required = [key for key in annotations if parameters[key].default is inspect.Parameter.empty]
    if absent := [key for key in required if arguments.get(key, {}) == {}]:
        raise ValueError(f"[{name}] needs the key {listing(absent)}, with a value.")
    return Analysis(name, arguments)


def blocks_of(model: OrdinalPLSPathModel) -> dict[Any, list[Any]]:
    """Return each latent variable's items or lower-order constructs, from a model's blocks."""
    return {
        latent: as_list(block) for latent, block in (model.get_params()["blocks"] or {}).items()
    }


def columns_of(model: OrdinalPLSPathModel) -> list[Any]:
    """Return the names in a model's blocks and paths that are data columns. Names may repeat."""
    blocks = blocks_of(model)
    paths = model.get_params()["path_matrix"] or {}
    items = [(latent, item) for latent, block in blocks.items() for item in block]
    in_paths = [name for outcome, sources in paths.items() for name in (outcome, *as_list(sources))]
    names = [item for latent, item in items if item == latent or str(item) not in blocks]
    return names + [name for name in in_paths if str(name) not in blocks]
