"""Run simulations with known truth: ``python benchmarks/accuracy.py NAME ...``."""

import argparse
import importlib
from pathlib import Path

# A simulation is a module of that folder with a function `main`.
SIMULATIONS = sorted(
    path.stem
    for path in Path(__file__).with_name("simulations").glob("*.py")
    if "\ndef main(" in path.read_text("utf-8")
)


def main() -> None:
    """Run the simulations that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=SIMULATIONS)
    for name in parser.parse_args().names:
        importlib.import_module(f"simulations.{name}").main()


if __name__ == "__main__":
    main()
