"""Write constraints.txt: the installed version of everything that pyproject.toml needs, and nothing else."""

import sys
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
HEADER = "# The tested versions. Written by `make constraints`.\n"


def select(lines: list[str], extra: str = "") -> list[Requirement]:
    """The requirements that apply to this Python, when ``extra`` is asked for."""
    parsed = map(Requirement, lines)
    return [each for each in parsed if each.marker is None or each.marker.evaluate({"extra": extra})]


def find_versions(wanted: list[Requirement]) -> dict[str, str]:
    """The installed version of each of ``wanted``, and of all that they need in turn."""
    versions: dict[str, str] = {}
    followed: set[tuple[str, str]] = set()
    while wanted:
        requirement = wanted.pop()
        name = canonicalize_name(requirement.name)
        try:
            installed = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            sys.exit(f"{requirement} is not installed. Install it with pip, and try again.")
        if not requirement.specifier.contains(installed.version, prereleases=True):
            sys.exit(f"{requirement} is needed, but {installed.version} is installed. Install it with pip.")
        versions[name] = installed.version
        for extra in ("", *requirement.extras):
            if (name, extra) not in followed:
                followed.add((name, extra))
                wanted += select(installed.requires or [], extra)
    return versions


def main() -> None:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    versions = find_versions(select([*settings["build-system"]["requires"], *project["dependencies"], *extras]))
    pins = "".join(f"{name}=={version}\n" for name, version in sorted(versions.items()))
    (ROOT / "constraints.txt").write_text(HEADER + pins, encoding="utf-8")


if __name__ == "__main__":
    main()
