"""The files that come with the package: the workflow, the published tables and the arrays made of them."""

from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]


def project_root() -> Path:
    """The folder that holds config/, workflow/, scripts/ and envs/, in a wheel or in a checkout."""
    installed = PACKAGE / "_workflow"
    return installed if installed.is_dir() else PACKAGE.parents[1]


def bundled_recipes() -> dict[str, dict[str, Any]]:
    """The recipe of each bundled array, by name."""
    import yaml

    return yaml.safe_load((project_root() / "config" / "datasets.yaml").read_bytes())["datasets"]


def bundled_tables() -> dict[str, Path]:
    """The file of each bundled table, by name."""
    return {path.stem: path for path in sorted((PACKAGE / "data").glob("*.csv"))}
