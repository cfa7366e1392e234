"""Run the benchmarks: all but the load test, or those named."""

import argparse
import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    against_quantlib,
    book_risk,
    load,
    over_http,
    paths,
    reported,
    schedules,
    sheets,
    smile_study,
    vanilla_book,
)

SUITES = {
    "book": vanilla_book.run,
    "risk": book_risk.run,
    "core": against_quantlib.run,
    "http": over_http.run,
    "other": reported.run,
    "paths": paths.run,
    "schedules": schedules.run,
    "sheets": sheets.run,
    "load": load.run,
    "smiles": smile_study.run,
}


def processor() -> str:
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    return platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="suite", help=", ".join(SUITES))
    names = parser.parse_args().suites or ["book", "risk", "core", "http", "other", "paths", "schedules", "sheets"]
    if unknown := set(names) - SUITES.keys():
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "QuantLib", "fastapi", "uvicorn"))
    print(f"{processor()}; Python {platform.python_version()}, {packages}")
    for name in names:
        SUITES[name]()


main()
