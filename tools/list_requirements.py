"""Print what building and running rfsrc need, and what the named extras add."""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
project = settings["project"]
extras = [name for extra in sys.argv[1:] for name in project["optional-dependencies"][extra]]
print(*settings["build-system"]["requires"], "ninja", *project["dependencies"], *extras, sep="\n")
