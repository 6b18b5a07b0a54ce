"""Write a study's outputs: all of them whole, or none."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..._messages.lists import join
from ..._optional import require
from ..._writers.export import Export
from ..report.result import Report

_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # A spreadsheet runs a text that starts so.


class Products(NamedTuple):
    """What a study's outputs are written from."""

    report: Report
    scores: Callable[[], pd.DataFrame]


def _write_scores(products: Products, path: Path) -> None:
    def as_text(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value

    table = products.scores().rename(columns=as_text)
    for name in table.select_dtypes("category"):
        table[name] = table[name].cat.rename_categories(as_text)
    table.to_csv(path, index=False, encoding="utf-8-sig")  # By that mark Excel knows Unicode.


def _write_diagram(products: Products, path: Path) -> None:
    file_format: Any = path.suffix[1:]
    path.write_bytes(Export(products.report).diagram(file_format))


# By extension: what writes it, and the packages that it needs.
_FORMATS: dict[str, tuple[Callable[[Products, Path], object], tuple[str, ...]]] = {
    ".docx": (lambda made, path: made.report.to_docx(path), ("docx", "matplotlib")),
    ".html": (lambda made, path: made.report.to_html(path), ("matplotlib",)),
    ".xlsx": (lambda made, path: made.report.to_excel(path), ("openpyxl",)),
    ".tex": (lambda made, path: made.report.to_latex(path, diagram=False), ()),
    ".csv": (_write_scores, ()),
    ".svg": (_write_diagram, ("matplotlib",)),
    ".png": (_write_diagram, ("matplotlib",)),
    ".pdf": (_write_diagram, ("matplotlib",)),
}


def check_outputs(paths: Sequence[Path], data: Path) -> None:
    """Find out, before any long work, that each file can be written."""
    for path in paths:
        if path.suffix.lower() not in _FORMATS:
            raise ValueError(f"The output {path.name} must end in one of {join(_FORMATS)}.")
        for package in _FORMATS[path.suffix.lower()][1]:
            require(package, "report")
        if path.exists() and data.exists() and path.samefile(data):
            raise ValueError(f"The output {path.name} is the data's own file. Choose another name.")
        with _writing(path):
            if path.exists():
                path.open("r+b").close()
            _draft(path).touch()
            _draft(path).unlink()


def write_outputs(products: Products, paths: Sequence[Path]) -> None:
    """Write drafts, and only when all are done let them replace the earlier reports."""
    try:
        for path in paths:
            write, _ = _FORMATS[path.suffix.lower()]
            with _writing(path):
                write(products, _draft(path))
    except BaseException:
        for path in paths:
            _draft(path).unlink(missing_ok=True)
        raise
    problems = [problem for path in paths if (problem := _put_in_place(path))]
    if problems:
        raise ValueError(" ".join(problems))


def _put_in_place(path: Path) -> str | None:
    """Replace a file by its draft, with its mode and its links. Else say where the draft stays."""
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
        names = (draft.with_name(f"{path.stem} ({k}){path.suffix}") for k in count(2))
        with suppress(OSError):
            draft = draft.rename(next(name for name in names if not name.exists()))
        return (
            f"Cannot replace {path} ({error.strerror}), perhaps as it is open in another program. "
            f"The new one is kept as {draft}."
        )
    print(f"Wrote {path}")
    return None


def write_new(text: str, path: Path) -> None:
    """Write a file that does not exist yet, whole or not at all."""
    with _writing(path):
        file = path.open("x", encoding="utf-8")
        try:
            with file:
                file.write(text)
        except OSError:
            path.unlink()
            raise


def missing_packages(names: Sequence[str]) -> list[str]:
    """Return the packages that these outputs need, and that are not installed."""
    needed = (package for name in names for package in _FORMATS[Path(name).suffix][1])
    return [package for package in dict.fromkeys(needed) if find_spec(package) is None]


def _draft(path: Path) -> Path:
    return path.resolve().with_name(f".{path.stem}.{os.getpid()}{path.suffix.lower()}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(
            f"Cannot write {path} ({error.strerror}). Close it if it is open in another program, "
            "and check that its folder exists and has room."
        ) from error
