import argparse
import importlib
import os
import pkgutil
import platform
import time

import benchmarks

NAMES = [each.name for each in pkgutil.iter_modules(benchmarks.__path__) if not each.name.startswith("_")]

parser = argparse.ArgumentParser(
    prog="python -m benchmarks", description="Measure midicert. All take about an hour."
)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(NAMES)}")
chosen = parser.parse_args().names
if unknown := set(chosen) - set(NAMES):
    parser.error(f"there is no benchmark {min(unknown)!r}. Choose from: {', '.join(NAMES)}")
print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in chosen or NAMES:
    print(f"\n# {name}", flush=True)
    began = time.perf_counter()
    importlib.import_module(f"benchmarks.{name}").main()
    print(f"({time.perf_counter() - began:.0f} s)", flush=True)
