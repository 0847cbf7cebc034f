"""Print the lowest declared version of each requirement: `base`, or the extras that are named."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
groups = {"base": project["dependencies"], **project["optional-dependencies"]}
for name in sys.argv[1:]:
    for requirement in groups[name]:
        if not requirement.startswith(project["name"]):  # An extra may name another.
            print(requirement.replace(">=", "=="))
