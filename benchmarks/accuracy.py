"""Run simulations with known truth: ``python benchmarks/accuracy.py NAME ...``."""

import argparse
import importlib

SIMULATIONS = (
    "bounded_interactions",
    "careless",
    "category_rules",
    "continuous_predictors",
    "drivers",
    "dropouts",
    "experiments",
    "factors",
    "false_alarms",
    "forecasts",
    "groups",
    "importance",
    "inference",
    "interval_coverage",
    "latent_values",
    "linearized",
    "moderation",
    "necessity",
    "nulls",
    "omnibus",
    "paper",
    "power",
    "robustness",
    "scale_order",
    "segments",
    "stable",
    "tetrads",
    "waves",
)


def main() -> None:
    """Run the simulations that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=SIMULATIONS)
    for name in parser.parse_args().names:
        importlib.import_module(f"simulations.{name}").main()


if __name__ == "__main__":
    main()
