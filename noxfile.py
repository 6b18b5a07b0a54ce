"""Checks in clean environments. Run ``nox``, or ``nox -s NAME`` for one."""

import tomllib
from pathlib import Path

import nox

nox.options.default_venv_backend = "venv"
PROJECT = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests."""
    session.install("-e", ".[test]")
    session.run("pytest", *session.posargs)


@nox.session
def slow(session: nox.Session) -> None:
    """Run the long tests, which the README's command leaves out."""
    session.install("-e", ".[test]", "pytest-xdist")
    session.run("pytest", "-m", "slow", "-n", "auto", *session.posargs)


@nox.session
def lint(session: nox.Session) -> None:
    """Lint all code, and check its format."""
    session.install("ruff~=0.17.0")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Check the package's annotations, and the manual's code against them."""
    session.install("-e", ".[test]", "mypy~=2.5")
    session.run("mypy", "skopls")
    session.run("pytest", "-m", "types")


@nox.session
def oldest(session: nox.Session) -> None:
    """Run the tests on the oldest versions that pyproject.toml allows."""
    extras = PROJECT["optional-dependencies"]
    needs = [*PROJECT["dependencies"], *extras["report"], *extras["spss"]]
    pinned = [need.replace(">=", "==") for need in needs]
    pinned.append("pyparsing<3.3")  # Later ones warn of the oldest matplotlib's calls.
    pinned.append("polars<2")  # The oldest ColumnTransformer does not recognize later frames.
    session.install("-e", ".[test]", "pytest-xdist", *pinned)
    quick_and_slow = "not manual and not dask and not types"
    few_studies = "not (test_figures_or_words and slow)"  # The others take as long as all the rest.
    session.run("pytest", "-m", quick_and_slow, "-k", few_studies, "-n", "auto", *session.posargs)


@nox.session
def docs(session: nox.Session) -> None:
    """Run the code in the README and the manual, then build the manual and its gallery.

    ``nox -s docs -- online`` also links to the manuals of scikit-learn and pandas.
    """
    session.install("-e", ".[test]", "sphinx", "myst-parser", "numpydoc", "furo", "sphinx-gallery")
    session.run("pytest", "-m", "manual and not dask")
    offline = [] if "online" in session.posargs else ["-t", "offline"]
    session.run("sphinx-build", "-W", "--keep-going", "-E", "-q", *offline, "docs", "docs/_build")


@nox.session
def dask(session: nox.Session) -> None:
    """Show that a local Dask cluster gives the same results."""
    session.install("-e", ".[test]", "distributed")
    session.run("pytest", "-m", "dask")
