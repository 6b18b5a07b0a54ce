"""Run the manual's examples, and write what they print and draw into its pages.

``python docs/refresh.py`` does so for every page, or for the pages that follow it.
"""

import io
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import pandas as pd

DOCS = Path(__file__).resolve().parent
# Python code or a skopls command, and the block of text right below it.
EXAMPLE = re.compile(
    r"(?P<block>```(?:python\n(?P<code>.*?)|sh\nskopls (?P<command>[^\n]*)\n)```\n)"
    r"(?:\n```text\n.*?```\n)?",
    re.DOTALL,
)
PICTURE = re.compile(r"images/(\w+\.png)")
WIDTH = 100


def pages() -> list[Path]:
    """List the README and the pages that have examples."""
    every = [DOCS.parent / "README.md", *sorted(DOCS.glob("*/*.md"))]
    return [page for page in every if EXAMPLE.search(page.read_text("utf-8"))]


def with_outputs(text: str) -> str:
    """Run a page's examples in the current folder. Return the page with their outputs."""
    shutil.copytree(DOCS / "examples", ".", dirs_exist_ok=True)
    names = {"__name__": "__main__"}

    def with_output(example: re.Match[str]) -> str:
        output = _run_code(example["code"], names) if example["code"] else _run(example["command"])
        lines = "\n".join(line.rstrip() for line in output.strip("\n").splitlines())
        return example["block"] + (f"\n```text\n{lines}\n```\n" if lines else "")

    return EXAMPLE.sub(with_output, text)


def _run_code(code: str, names: dict[str, str]) -> str:
    with (
        pd.option_context("display.width", WIDTH, "display.max_columns", None),
        redirect_stdout(io.StringIO()) as output,
    ):
        exec(code, names)
    return output.getvalue()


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
