"""Write a study's reports: all of them whole, or none."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .._input.messages import join
from .._manuscript.result import Report
from .._optional import require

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
        for path in paths:
            with _writing(path):
                _draft(path).replace(path)
            print(f"Wrote {path}")
    finally:
        for path in paths:
            _draft(path).unlink(missing_ok=True)


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.stem}.{os.getpid()}{path.suffix.lower()}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(
            f"Cannot write {path} ({error.strerror}). Close it if it is open in another program, "
            "and check that its folder exists and has room."
        ) from error
