"""Prints the tables of docs/performance.md."""

import argparse
import platform
from importlib import import_module
from importlib.metadata import version

from mdrun.support.machine import cores

PARTS = {
    "simplex": ("simplex", "main"),
    "online": ("online", "main"),
    "logistic": ("logistic", "main"),
    "certified": ("logistic", "certified"),
    "lasso": ("lasso", "main"),
    "online_lasso": ("lasso", "online"),
    "reference": ("large", "references"),
    "own_method": ("own_method", "main"),
    "small": ("own_method", "small"),
    "stress": ("stress", "main"),
    "proofs": ("stress", "proofs"),
    "scaling": ("scaling", "main"),
    "sweeps": ("sweeps", "main"),
    "start_up": ("sweeps", "start_up"),
    "files": ("files", "main"),
    "large": ("large", "main"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}; the parts are {', '.join(PARTS)}")
    libraries = (
        "numba",
        "numpy",
        "mlflow",
        "jax",
        "jaxopt",
        "scikit-learn",
        "river",
        "skglm",
        "pandas",
    )
    print(f"{cores()} cores, {platform.machine()}, Python {platform.python_version()},", end=" ")
    print(", ".join(f"{name} {version(name)}" for name in libraries))
    for part in chosen:
        module, function = PARTS[part]
        getattr(import_module(f"benchmarks.{module}"), function)()
