"""Write a study's output files. Each replaces an earlier file only once it is complete."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from itertools import combinations, count
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..._messages.lists import join
from ..._messages.message import say
from ..._optional import require
from ..._writers.export import Export
from ..report.result import Report
from .advice import explain, located
from .scores import write_scores


@dataclass(frozen=True)
class Products:
    """The sources of the output files: the report, the results, and a function for the scores."""

    report: Report | None  # None if the results could not be joined.
    results: Sequence[Any]
    scores: Callable[[], pd.DataFrame]
    has_pictures: bool = True  # Drawing them takes most of the time, so a rehearsal does without.

    @cached_property
    def export(self) -> Export:
        """The report prepared for writing in any format. Raises ValueError if there is none."""
        if self.report is None:
            raise ValueError("There is no report.")
        return Export(self.report, pictures=self.has_pictures)

    @cached_property
    def illustrated(self) -> Export:
        """The report prepared for writing with its pictures, even if ``has_pictures`` is False."""
        return self.export if self.has_pictures or self.report is None else Export(self.report)


class _Format(NamedTuple):
    """One kind of output file: the function that writes it, and the packages that it needs."""

    write: Callable[[Products, Path], object]
    packages: tuple[str, ...]  # The optional packages that writing needs.
    is_report: bool = True  # Whether it holds all the results.


def _write_diagram(products: Products, path: Path) -> None:
    file_format: Any = path.suffix[1:]
    path.write_bytes(products.illustrated.diagram(file_format))


_FORMATS = {
    ".docx": _Format(lambda made, path: made.export.write_docx(path), ("docx", "matplotlib")),
    ".html": _Format(
        lambda made, path: path.write_text(made.export.html(), "utf-8"), ("matplotlib",)
    ),
    ".xlsx": _Format(lambda made, path: made.export.write_xlsx(path), ("openpyxl",)),
    ".tex": _Format(lambda made, path: path.write_text(made.export.latex(), "utf-8"), ()),
    ".csv": _Format(lambda made, path: write_scores(made.scores(), path), (), is_report=False),
    ".svg": _Format(_write_diagram, ("matplotlib",), is_report=False),
    ".png": _Format(_write_diagram, ("matplotlib",), is_report=False),
    ".pdf": _Format(_write_diagram, ("matplotlib",), is_report=False),
}


def _format_of(path: Path) -> _Format:
    return _FORMATS[path.suffix.lower()]


def check_outputs(paths: Sequence[Path], data: Path) -> None:
    """Raise an error unless every output file can be written, without changing any of them.

    A ValueError means a repeated path, an unknown suffix, the path of the ``data`` file, or a place
    that is not writable, which is tested with a temporary file. An ImportError means that a
    format's package is missing.
    """
    for first, second in combinations(paths, 2):
        if os.path.realpath(first) == os.path.realpath(second):
            raise ValueError(f"output names the file {first} twice. Keep one.")
    for path in paths:
        if path.suffix.lower() not in _FORMATS:
            raise ValueError(f"The output {path.name} must end in one of {join(_FORMATS)}.")
        for package in _format_of(path).packages:
            try:
                require(package, "report")
            except ImportError as error:
                raise ImportError(f"Cannot write the output {path.name}. {error}") from None
        with _writing(path):
            target = Path(os.path.realpath(path))  # "absent/../data.csv" leads there too.
            if target.exists() and data.exists() and target.samefile(data):
                raise ValueError(
                    f"The output {path.name} is the data's own file. Choose another name."
                )
            if path.exists():
                path.open("r+b").close()
            _draft(path).touch()
            _draft(path).unlink()


def rehearse_outputs(products: Products, paths: Sequence[Path], *, with_diagram: bool) -> None:
    """Write each output to a temporary file and delete it, to raise any error before the real run.

    With ``with_diagram``, the path diagram is drawn too, if any of the outputs has pictures.
    """
    for path in paths:
        try:
            with _writing(path), located(f"the output {path.name}"):
                _format_of(path).write(products, _draft(path))
        finally:
            _draft(path).unlink(missing_ok=True)
    if with_diagram and any("matplotlib" in _format_of(path).packages for path in paths):
        with located("[diagram]"):
            products.illustrated.diagram("svg")


def write_outputs(products: Products, paths: Sequence[Path]) -> list[str]:
    """Write every output that can be written, and return a message on each problem.

    Each is written to a temporary file, which then replaces any earlier output. If a write fails
    and no report is finished, the results are saved as plain text, and a last message says where.
    An empty list means that all went well.
    """
    problems = []
    finished = []
    try:
        for path in paths:
            try:
                _format_of(path).write(products, _draft(path))
                finished.append(path)
            except Exception as error:  # Whatever it is, the other outputs must not be lost to it.
                problems.append(_describe_failure(path, error))
        has_failed = bool(problems)
        problems += [problem for path in finished if (problem := _put_in_place(path))]
    except BaseException:  # The command was stopped, so no draft is kept.
        finished = []
        raise
    finally:
        for path in set(paths).difference(finished):
            with suppress(OSError):
                _draft(path).unlink()
    if has_failed and not any(_format_of(path).is_report for path in finished):
        problems.append(_save_as_text(products, paths[0].with_suffix(".txt")))
    return problems


def _describe_failure(path: Path, error: Exception) -> str:
    """Return a message on why an output was not written, and whether an older file remains."""
    cause = (
        f"{error.strerror}." if isinstance(error, OSError) and error.strerror else explain(error)
    )
    earlier = " The file of that name is from an earlier run." * path.exists()
    return say("{} was not written. {}{}", path, cause, earlier)


def _save_as_text(products: Products, path: Path) -> str:
    """Save the results as plain text, and return a sentence that says where, or that it failed.

    The text is the report or, if that cannot be printed, each result that can. If ``path`` exists,
    a numbered name is used.
    """
    texts = []
    for result in [products.report] * (products.report is not None) + list(products.results):
        with suppress(Exception):  # The cause of the failure may well affect printing too.
            texts.append(str(result))
            if result is products.report:
                break
    path = _unused(path) if path.exists() else path
    with suppress(ValueError):
        if texts:
            write_new("\n\n".join(texts) + "\n", path)
            return f"The finished results are saved as plain text in {path}."
    return "The results could not be saved as plain text either."


def _put_in_place(path: Path) -> str | None:
    """Replace an output by its finished temporary file, print "Wrote ...", and return None.

    An earlier file's permissions and links are kept. If it cannot be replaced, the new file is kept
    under another name, and the message that says so is returned.
    """
    draft = _draft(path)
    try:
        if path.exists():
            shutil.copymode(path, draft)
        if path.exists() and path.stat().st_nlink > 1:
            shutil.copyfile(draft, path)
            draft.unlink()
        else:
            draft.replace(path.resolve())
    except OSError as error:
        with suppress(OSError):
            draft = draft.rename(_unused(draft.with_name(path.name)))
        return (
            f"Cannot replace {path} ({error.strerror}), perhaps as it is open in another program. "
            f"The new one is kept as {draft}."
        )
    print(f"Wrote {path}")
    return None


def _unused(path: Path) -> Path:
    """Return the first free path with a number added, as "report (2).docx" for "report.docx"."""
    names = (path.with_name(f"{path.stem} ({number}){path.suffix}") for number in count(2))
    return next(name for name in names if not name.exists())


def write_new(text: str, path: Path, *, replace: bool = False) -> None:
    """Write a UTF-8 text file, and delete it again if the writing fails midway.

    Any failure raises a ValueError, as does an existing file unless ``replace`` is set.
    """
    with _writing(path):
        file = path.open("w" if replace else "x", encoding="utf-8")
        try:
            with file:
                file.write(text)
        except OSError:
            path.unlink()
            raise


def missing_packages(names: Sequence[str]) -> list[str]:
    """Return the packages that are not installed, and that output files with these names need."""
    needed = (package for name in names for package in _format_of(Path(name)).packages)
    return [package for package in dict.fromkeys(needed) if find_spec(package) is None]


def _draft(path: Path) -> Path:
    """Return the path of the hidden temporary file to which an output is written first."""
    name = f".{path.name}.{os.getpid()}{path.suffix.lower()}"
    return Path(os.path.realpath(path)).with_name(name)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Turn an OSError in the ``with`` block into a ValueError that names the output file."""
    try:
        yield
    except OSError as error:
        raise ValueError(
            f"Cannot write the output {path} ({error.strerror}). Close it if it is open in another "
            "program, and check that its folder exists and has room."
        ) from error
