"""Prints the lowest version of each dependency that pyproject.toml allows, as pip constraints."""

import re
import tomllib
from pathlib import Path

text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
project = tomllib.loads(text)["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["reference"], *extras["cluster"]]:
    if not (floor := re.match(r"([\w-]+)(?:\[.*\])?[>=]=([\w.]+)", requirement)):
        raise SystemExit(f"pyproject.toml gives {requirement} no lowest version.")
    print(f"{floor[1]}=={floor[2]}")
