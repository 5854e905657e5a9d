"""Prints a pin for each lower bound in setup.cfg, so that CI tests the floors that are declared."""

import configparser
import re
from pathlib import Path

config = configparser.ConfigParser()
config.read(Path(__file__).parents[1] / "setup.cfg")
extras = config["options.extras_require"]
lists = [config["options"]["install_requires"], *(extras[k] for k in ("pandas", "dask", "test"))]
for requirement in sorted({line for text in lists for line in text.split()}):
    floor = re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement)
    if floor is None:
        raise SystemExit(f"setup.cfg gives no lower bound in {requirement!r}")
    print(f"{floor[1]}=={floor[2]}")
