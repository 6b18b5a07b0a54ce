from pathlib import Path

import pytest
from study_files import DATA, Outcome

from skopls._study.command.data import read_data
from skopls._study.command.main import main
from skopls._study.command.study import Study
from skopls._study.command.study_text import load_study


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("survey.csv", index=False)


@pytest.fixture
def command(capsys):
    def call(*arguments):
        capsys.readouterr()
        return Outcome(main(arguments), *capsys.readouterr())

    return call


@pytest.fixture
def run(command):
    def run_text(text, name="run"):
        Path("study.toml").write_text(text, encoding="utf-8")
        return command(name, "study.toml")

    return run_text


@pytest.fixture
def prepared():
    """The data that a study file hands to its analyses."""

    def read(text):
        (path := Path("study.toml")).write_text(text, encoding="utf-8")
        return read_data(Study.of(load_study(path), path))

    return read
