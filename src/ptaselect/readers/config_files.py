"""The workflow's config files, however they were saved."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from ptaselect.errors import InputError
from ptaselect.readers.text import read_text


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which PyYAML would silently keep the last."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, Hashable) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value} is given twice", key.start_mark)
                seen.add(key.value)
        return node


def read_config(path: Path) -> dict[str, Any]:
    """The keys of a YAML or JSON file."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: is empty; write its keys, or leave the file out")
    # YAML allows no tab at the end of a line, or in JSON's indentation.
    text = text.replace("\t", " ") if text.lstrip().startswith("{") else text
    try:
        config = yaml.load("\n".join(line.rstrip() for line in text.split("\n")), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "indent with spaces" if "'\\t'" in str(error.problem) else "correct the YAML there"
        raise InputError(f"{path}{line}: {error.problem}; {remedy}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}; save it again as plain YAML") from None
    if not isinstance(config, dict | None):
        raise InputError(f"{path}: holds no keys; write lines such as `name: mine`")
    return config or {}
