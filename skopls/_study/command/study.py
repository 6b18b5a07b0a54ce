"""Read and check a study file. It is data, and nothing in it is run."""

import codecs
import inspect
import os
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import skopls

from ..._analyses.factor_analysis import factor_analysis
from ..._estimators.correlation import PolychoricCorrelation, RobustPolychoricCorrelation
from ..._estimators.models import OrdinalPLSPathModel
from ..._input.model.paths import as_list
from ..._messages.lists import join, listing, with_matches

# Each function that is declared an analysis has a table of its name.
ANALYSES: dict[str, Any] = {
    function.__name__: function
    for function in (*vars(skopls).values(), factor_analysis)
    if hasattr(function, "_declaration")
}
# The keys above the first table, each with its types and an example.
KEYS: dict[str, tuple[Any, str]] = {
    "data": (str, '"survey.csv"'),
    "sheet": (str | int, '"Answers"'),
    "encoding": (str, '"cp1250"'),
    "output": (str | list, '["report.docx", "report.html"]'),
    "title": (str, '"Results"'),
    "sample": (str | list, '["age", "gender"]'),
    "syntax": (str, '"Quality =~ q1-q4; Loyalty =~ l1-l3; Loyalty ~ Quality"'),
}
_TABLES = ("columns", "rows", "model", "hypotheses", "labels", "diagram")
_OF_THE_DATA = ("sample_weight", "clusters")  # The bootstrap's hold for every analysis.
_MOST_BYTES = 10**6
Arguments = dict[str, Any]


@dataclass(frozen=True)
class Study:
    """What a study file asks for."""

    data: Path
    sheet: str | int | None
    encoding: str | None
    outputs: list[Path]
    sample: list[str]
    short_names: dict[str, str]  # The header that each stands for.
    rows: Arguments  # The conditions, by column.
    model: OrdinalPLSPathModel
    analyses: list[tuple[str, Arguments]]  # The bootstrap is the first.
    layout: Arguments  # Those of `report`, apart from the sample.

    @classmethod
    def of(cls, given: dict[str, Any], path: Path) -> Self:
        """Check the content of the file at ``path``, to which its own paths are relative."""
        _check_keys(given, [*KEYS, *_TABLES, *ANALYSES], path.name)
        _check_top(given)
        tables = {name: _table(given.get(name, {}), name) for name in _TABLES}
        outputs = as_list(given.get("output", "report.html"))
        return cls(
            data=_beside(path, given["data"]),
            sheet=given.get("sheet"),
            encoding=given.get("encoding"),
            outputs=[_beside(path, name) for name in dict.fromkeys(outputs)],
            sample=list(dict.fromkeys(as_list(given.get("sample")))),
            short_names=_short_names(tables["columns"]),
            rows=tables["rows"],
            model=_model({"syntax": given["syntax"]} | tables["model"], "[model]"),
            analyses=_analyses(given, {"syntax": given["syntax"]} | tables["model"]),
            layout={"title": given.get("title")}
            | {name: tables[name] for name in ("hypotheses", "labels", "diagram")},
        )

    def columns(self) -> list[str]:
        """List the columns that the data must have."""
        names = [*_columns_of(self.model), *self.sample, *self.short_names, *self.rows]
        for analysis, arguments in self.analyses:
            declared = ANALYSES[analysis]._declaration
            for value in map(arguments.get, [*_OF_THE_DATA, *declared.columns]):
                names += value.values() if isinstance(value, dict) else [value]
            for model in arguments.get(declared.models, {}).values():
                names += _columns_of(model)
        return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def _beside(study: Path, name: str) -> Path:
    """Find a file that the study names. Only a leading ~/ stands for the home folder."""
    if any(character < " " for character in name):
        raise ValueError(
            f"The file name {name!r} holds a control character, as TOML makes one of a backslash "
            "and a letter. Write folders with /."
        )
    return study.parent / (os.path.expanduser(name) if name[:2] in ("~/", "~\\") else name)


def load_study(path: Path) -> dict[str, Any]:
    """Return the content of a study file."""
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    advice = "For a file of answers, run: skopls init FILE"
    if len(content) > _MOST_BYTES:
        raise ValueError(f"{path.name} is over 1 MB, so it is no study file. {advice}")
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeError:
        raise ValueError(f"{path.name} is no text in UTF-8. Save it as that. {advice}") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        if path.suffix.lower() == ".toml":
            advice = (
                'Put text in straight quotes, as in "text", write true and false in small letters, '
                "and write folders with /."
            )
        raise ValueError(f"{path.name} is not valid TOML: {error}. {advice}") from None


def _check_keys(given: Mapping[str, Any], known: Collection[str], where: str) -> None:
    unknown = [name for name in given if name not in known]
    if misplaced := [name for name in unknown if name in KEYS]:
        raise ValueError(f"In {where}, move {join(misplaced)} above the first line in [brackets].")
    if unknown:
        raise ValueError(
            f"{where} has the unknown key {with_matches(unknown, known)}. It takes "
            f"{join(known, 30)}."
        )


def _check_top(given: Mapping[str, Any]) -> None:
    for table in (value for value in given.values() if isinstance(value, dict)):
        if "data" not in given and "data" in table:
            raise ValueError("Move data above the first line in [brackets].")
    for name, (types, example) in KEYS.items():
        value = given.get(name)
        is_absent = value is None and name in ("data", "syntax")
        holds_others = isinstance(value, list) and not all(isinstance(k, str) for k in value)
        if is_absent or holds_others or not isinstance(value, types | None):
            raise ValueError(
                f"Above its first line in [brackets], the study file needs a line such as: "
                f"{name} = {example}"
            )
    if given.get("output") == []:
        raise ValueError(f"output is empty. Write, for example: output = {KEYS['output'][1]}")


def _table(value: Any, name: str) -> Arguments:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be a table: a line [{name}], with its keys below.")
    return value


def _short_names(table: Arguments) -> dict[str, str]:
    if others := [name for name, header in table.items() if not isinstance(header, str)]:
        raise ValueError(f'In [columns], write {others[0]} = "its header in the file".')
    if twice := [header for header, count in Counter(table.values()).items() if count > 1]:
        raise ValueError(f"In [columns], {listing(twice)} has two short names. Keep one.")
    return table


def _model(parameters: Arguments, where: str) -> OrdinalPLSPathModel:
    parameters = dict(parameters)
    syntax = parameters.pop("syntax")
    _check_keys(parameters, inspect.signature(OrdinalPLSPathModel).parameters, where)
    if isinstance(options := parameters.get("correlation"), dict):
        _check_keys(options, ["zero_cell", "robust"], f"correlation in {where}")
        kind = RobustPolychoricCorrelation if options.get("robust") else PolychoricCorrelation
        parameters["correlation"] = kind(zero_cell=options.get("zero_cell", 0.0))
    return OrdinalPLSPathModel.from_syntax(syntax, **parameters)


def _analyses(given: Arguments, model: Arguments) -> list[tuple[str, Arguments]]:
    """Return each analysis with its arguments. A table in double brackets may be repeated."""
    first = _table(given.get("bootstrap", {}), "bootstrap")
    asked = [("bootstrap", first)]
    for name, tables in given.items():
        if name in ANALYSES and name != "bootstrap":
            asked += [
                (name, _table(one, name)) for one in (tables if type(tables) is list else [tables])
            ]

    defaults = {"random_state": 0} | {name: first[name] for name in _OF_THE_DATA if name in first}
    analyses = []
    for name, arguments in asked:
        parameters = dict(inspect.signature(ANALYSES[name]).parameters)
        takes_model = "model" in parameters
        parameters = {k: one for k, one in parameters.items() if k not in ("model", "X")}
        _check_keys(arguments, parameters, f"[{name}]")
        arguments = {k: value for k, value in defaults.items() if k in parameters} | arguments
        if (key := ANALYSES[name]._declaration.models) and (key in arguments or not takes_model):
            variants = _table(arguments.get(key, {}), f"{name}.{key}")
            own: Arguments = {} if takes_model else {"model": {}}  # Else it is one of those.
            arguments[key] = _variants(own | variants, model, f"{name}.{key}")
        needed = [k for k, one in parameters.items() if one.default is one.empty]
        if absent := [k for k in needed if k not in arguments]:
            raise ValueError(f"[{name}] needs the key {listing(absent)}.")
        analyses.append((name, arguments))
    return analyses


def _variants(tables: Arguments, model: Arguments, where: str) -> dict[str, OrdinalPLSPathModel]:
    """Return the models that differ from the study's by their own tables."""
    return {
        name: _model(model | _table(table, f"{where}.{name}"), f"[{where}.{name}]")
        for name, table in tables.items()
    }


def _columns_of(model: OrdinalPLSPathModel) -> list[Any]:
    """List the names that are not those of another block."""
    parameters = model.get_params()
    blocks, paths = (parameters[name] or {} for name in ("blocks", "path_matrix"))
    if not isinstance(blocks, dict) or not isinstance(paths, dict):
        raise ValueError("State the blocks and the paths in syntax.")
    items = [(latent, item) for latent, block in blocks.items() for item in as_list(block)]
    in_paths = [name for outcome, some in paths.items() for name in (outcome, *as_list(some))]
    names = [item for latent, item in items if item == latent or str(item) not in blocks]
    return names + [name for name in in_paths if str(name) not in blocks]
