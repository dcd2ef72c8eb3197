"""Print each requirement of pyproject.toml pinned to its lower bound, as a requirements file for pip."""

import re
import tomllib
from pathlib import Path

config = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
extras = config["project"]["optional-dependencies"]
required = config["build-system"]["requires"] + config["project"]["dependencies"]
for requirement in required + extras["notify"] + extras["postgres"]:
    bounded = re.match(r"(.+?)>=([\d.]+)", requirement)
    if not bounded:
        raise SystemExit(f'pyproject.toml: "{requirement}" needs a lower bound.')
    print(f"{bounded[1]}=={bounded[2]}")
