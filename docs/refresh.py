"""Run the manual's examples, and write what they print and draw into its pages.

``python docs/refresh.py`` does so for every page, or for the pages that follow it. It also makes
the reference's tables, and runs each piece of a study file.
"""

import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

from skopls._study.command.main import main
from skopls._study.command.study_text import as_toml

DOCS = Path(__file__).resolve().parent
# Python code, a piece of a study file or a skopls command, and the block of text right below it.
EXAMPLE = re.compile(
    r"(?P<block>```(?:python\n(?P<code>.*?)|toml\n(?P<study>.*?)|sh\nskopls (?P<command>[^\n]*)\n)"
    r"```\n)(?:\n```text\n.*?```\n)?",
    re.DOTALL,
)
TABLES = runpy.run_path(str(DOCS / "tables.py"))
PICTURE = re.compile(r"images/(\w+\.png)")
WIDTH = 100
PIECE_ROWS = 2000  # A piece of a study file only has to run, and more rows take long.


def pages() -> list[Path]:
    """List the README and the pages that have examples or tables to make."""
    every = [DOCS.parent / "README.md", *sorted(DOCS.glob("*/*.md"))]
    texts = {page: page.read_text("utf-8") for page in every}
    return [k for k, text in texts.items() if EXAMPLE.search(text) or TABLES["PLACE"].search(text)]


def with_outputs(text: str) -> str:
    """Run a page's examples in the current folder. Return the page with their outputs."""
    shutil.copytree(DOCS / "examples", ".", dirs_exist_ok=True)
    names: dict[str, Any] = {"__name__": "__main__"}

    def with_output(example: re.Match[str]) -> str:
        if example["study"]:
            _run_study(tomllib.loads(example["study"]), names)
            return example["block"]
        output = _run_code(example["code"], names) if example["code"] else _run(example["command"])
        lines = "\n".join(line.rstrip() for line in output.strip("\n").splitlines())
        return example["block"] + (f"\n```text\n{lines}\n```\n" if lines else "")

    return EXAMPLE.sub(with_output, TABLES["with_tables"](text))


def _run_code(code: str, names: dict[str, Any]) -> str:
    with (
        pd.option_context("display.width", WIDTH, "display.max_columns", None),
        redirect_stdout(io.StringIO()) as output,
    ):
        exec(code, names)
    return output.getvalue()


def _run_study(piece: dict[str, Any], names: dict[str, Any]) -> None:
    """Run a piece of a study file, which goes on from the page's ``answers`` and ``model``."""
    study: dict[str, Any] = {"output": "piece.tex", "bootstrap": {"n_resamples": 100}}
    if "data" not in piece:
        answers = names["answers"] if "answers" in names else names["survey"].data
        answers[:PIECE_ROWS].to_csv("piece.csv", index=False)
        study["data"] = "piece.csv"
    if "syntax" not in piece:
        study |= _as_study(names["model"])
    for key, value in piece.items():
        study[key] = study.get(key, {}) | value if isinstance(value, dict) else value
    lines = (f"{key} = {as_toml(value)}\n" for key, value in study.items())
    Path("piece.toml").write_text("".join(lines), "utf-8")
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        if main(["run", "piece.toml"]):
            raise ValueError(f"{piece} does not run. {errors.getvalue()}")


def _as_study(model: Any) -> dict[str, Any]:
    """Write a model as the syntax and the table of a study file."""
    given = {name: value for name, value in model.get_params().items() if value is not None}
    paths = given.pop("path_matrix")
    if isinstance(paths, pd.DataFrame):
        paths = {outcome: list(row.index[row != 0]) for outcome, row in paths.iterrows()}
    modes = given.pop("modes")
    lines = [
        f"{latent} {'<~' if isinstance(modes, dict) and modes.get(latent) == 'B' else '=~'} "
        + " + ".join(block)
        for latent, block in given.pop("blocks").items()
    ]
    lines += [f"{outcome} ~ {' + '.join(sources)}" for outcome, sources in paths.items() if sources]
    return {"syntax": "\n".join(lines), "model": given}


def _run(arguments: str) -> str:
    command = [sys.executable, "-m", "skopls", *shlex.split(arguments)]
    return subprocess.check_output(command, stderr=subprocess.STDOUT, encoding="utf-8")


def refresh(page: Path) -> None:
    """Rewrite a page's outputs, and the pictures that it saves and shows."""
    text = page.read_text("utf-8")
    with TemporaryDirectory() as folder, chdir(folder):
        page.write_text(with_outputs(text), "utf-8")
        for picture in PICTURE.findall(text):
            shutil.copy(picture, DOCS / "images")
    plt.close("all")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or pages():
        refresh(page)
