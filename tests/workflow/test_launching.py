import codecs
import json
import os
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from ptaselect.cli import main
from ptaselect.errors import InputError
from ptaselect.readers.bundled import project_root
from ptaselect.readers.config_files import read_config

TEXT = "name: mine\nbackground:\n  log10_A: -14.5\n"
KEYS = {"name": "mine", "background": {"log10_A": -14.5}}


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Gives the options that Snakemake would get, as it parses them."""
    from snakemake.cli import parse_args

    calls = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execv", lambda _, words: calls.append(words[3:]))

    def launched(*arguments):
        result = CliRunner().invoke(main, ["workflow", *arguments])
        assert result.exit_code == 0, result.output
        return parse_args(calls.pop())[1]

    return launched


def names(options):
    return [json.loads(Path(file).read_text())["name"] for file in options.configfile or []]


def test_configs_are_laid_over_each_other_in_order(launch):
    assert names(launch()) == []
    assert names(launch("--paper")) == ["paper"]
    CliRunner().invoke(main, ["init"])
    for name in ("a", "b", "config/config", "config/paper"):
        Path(f"{name}.yaml").write_text(f"name: {name}")
    options = launch("fig04", "--configfile", "a.yaml", "--paper", "--configfile=b.yaml", "-c", "2")
    assert names(options) == ["config/config", "config/paper", "a", "b"]
    assert (options.targets, options.cores) == (["fig04"], 2)


def test_targets_may_follow_a_list_of_values(launch):
    options = launch("--config", "seed=1", "--", "fig04")
    assert (options.config, options.targets) == (["seed=1"], ["fig04"])


def test_the_folders_profile_comes_before_the_bundled_one(launch):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    assert launch("--profile", "slurm").profile[1:] == [str(project_root() / "workflow/profiles/slurm")]
    CliRunner().invoke(main, ["init"])
    assert launch("--profile", "slurm").profile[1:] == ["profiles/slurm"]


def test_the_users_own_profiles_add_to_the_workflows_settings(launch, monkeypatch):
    for name, text in {"default": "cores: 7\nscheduler: ilp", "site": "retries: 5"}.items():
        Path("profiles", name).mkdir(parents=True)
        Path("profiles", name, "config.yaml").write_text(text)
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "site")
    options = launch()
    assert (options.cores, options.scheduler, options.retries) == (7, "ilp", 5)
    assert options.nolock and options.ignore_incomplete
    options = launch("--profile", "none")
    assert (options.cores, options.retries, options.nolock) == (7, 0, True)


def test_init_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("config/config.yaml").write_text(TEXT)
    output = CliRunner().invoke(main, ["init"]).output
    assert "Kept config/config.yaml" in output
    assert Path("config/config.yaml").read_text() == TEXT
    assert read_config(Path("profiles/slurm/config.yaml"))["executor"] == "slurm"


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\t\n").encode(),
        TEXT.replace("-", "−").replace(" ", "\u00a0").encode(),
        json.dumps(KEYS, indent="\t").encode(),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "mine.yaml").write_bytes(content)
    assert read_config(tmp_path / "mine.yaml") == KEYS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + "background: {gamma: 4}", "line 4: background is given twice"),
        (TEXT.replace("  ", "\t"), "line 3: .* indent with spaces"),
        ("\n", "is empty"),
        ("name=mine", "holds no keys"),
        ("name: 2022-13-45", "month must be"),
    ],
)
def test_a_config_that_cannot_be_read_is_named(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        read_config(tmp_path / "mine.yaml")


@given(st.text("ab1:-[]{}&*<!?,\n\t '", max_size=20))
def test_any_text_is_read_or_refused_in_one_line(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text(text)
    try:
        assert isinstance(read_config(path), dict)
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize("name", ["config.yaml", "paper.yaml"])
def test_merge_keys_are_read_as_snakemake_reads_them(name):
    path = project_root() / "config" / name
    assert read_config(path) == yaml.safe_load(path.read_bytes())
