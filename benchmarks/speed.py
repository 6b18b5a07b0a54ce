"""Time skopls and its peers in one run, on one thread.

Run ``python benchmarks/speed.py``, or name some of the parts in `main`.
"""

import os
import platform
import sys


def main() -> None:
    """Limit the threads before NumPy, R or a worker starts, then measure."""
    for variable in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"
    import numpy
    from timing import (
        against_peers,
        at_scale,
        checks,
        exploring,
        features,
        files,
        linearizing,
        missing_values,
        order,
        regressions,
        respondents,
        unusual_shapes,
        waiting,
        whole_study,
    )

    print(f"Python {platform.python_version()}, NumPy {numpy.__version__}, {os.cpu_count()} cores")
    parts = {
        "peers": against_peers.main,
        "scale": at_scale.main,
        "shapes": unusual_shapes.main,
        "features": features.main,
        "missing": missing_values.main,
        "study": whole_study.main,
        "respondents": respondents.main,
        "files": files.main,
        "checks": checks.main,
        "order": order.main,
        "exploring": exploring.main,
        "waiting": waiting.main,
        "linearizing": linearizing.main,
        "regressions": regressions.main,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
