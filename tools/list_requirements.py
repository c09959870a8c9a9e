"""Print what building and running rfsrc need, and what the named extras add."""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("extras", nargs="*")
parser.add_argument("--lowest", action="store_true", help="pin each package to its lower bound")
options = parser.parse_args()

settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
project = settings["project"]
extras = [name for extra in options.extras for name in project["optional-dependencies"][extra]]
for each in (*settings["build-system"]["requires"], "ninja", *project["dependencies"], *extras):
    package, semicolon, marker = each.partition(";")
    print(package.replace(">=", "==" if options.lowest else ">=") + semicolon + marker)
