"""Write a study's reports: all of them whole, or none."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path

from .._messages.lists import join
from .._optional import require
from .._report.result import Report

# By extension: the method that writes it, and the packages that it needs.
_FORMATS: dict[str, tuple[Callable[[Report, Path], object], tuple[str, ...]]] = {
    ".docx": (Report.to_docx, ("docx", "matplotlib")),
    ".html": (Report.to_html, ("matplotlib",)),
    ".xlsx": (Report.to_excel, ("openpyxl",)),
    ".tex": (Report.to_latex, ()),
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


def write_outputs(report: Report, paths: Sequence[Path]) -> None:
    """Write drafts, and only when all are done let them replace the earlier reports."""
    try:
        for path in paths:
            write, _ = _FORMATS[path.suffix.lower()]
            with _writing(path):
                write(report, _draft(path))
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
