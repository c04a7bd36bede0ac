"""What `--help` and the pages made from it show."""

import re
import shlex
import tomllib
from functools import cache

import click
import pytest
from click.testing import CliRunner

from agent._cli import cbtc
from agent._cli.run import agent
from radio._hat.presets import PRESETS, parse_hat
from tests.project.test_manual import commands
from tests.support.paths import ROOT

COMMANDS = dict(commands())


@cache
def sections_of(*path):
    result = CliRunner().invoke(cbtc, [*path, "--help"], catch_exceptions=False)
    return dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", result.output, re.MULTILINE))


def entries_of(section):
    return re.findall(r"^  (?:-\w, )?(\S+)", section, re.MULTILINE)


@pytest.mark.parametrize("path", COMMANDS, ids=str)
def test_the_examples_of_a_command_parse(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deploy").symlink_to(ROOT / "deploy")
    (tmp_path / "result.json").touch()
    (tmp_path / "logs").mkdir()
    monkeypatch.setattr("agent._cli.options.interface_index", {"lo": 1, "eth0": 2}.__getitem__)
    monkeypatch.setattr(click.Command, "invoke", lambda command, context: None)
    for example in sections_of(*path)["Examples"].splitlines():
        program, *words = shlex.split(example.partition(" >")[0])
        assert [program, *words[: len(path)]] == ["cbtc", *path]
        result = CliRunner().invoke(cbtc, words, catch_exceptions=False)
        assert result.exit_code == 0, (example, result.output)


@pytest.mark.parametrize("path", COMMANDS, ids=str)
def test_help_lists_each_option_and_subcommand_once_in_a_short_section(path):
    sections = [entries_of(text) for name, text in sections_of(*path).items() if name != "Examples"]
    options = [p.opts[-1] for p in COMMANDS[path].params if isinstance(p, click.Option)]
    children = [other[-1] for other in COMMANDS if other and other[:-1] == path]
    listed = [entry for section in sections for entry in section]
    assert sorted(listed) == sorted([*options, *children, "--help"])
    assert max(map(len, sections)) <= 14


def test_the_most_used_options_come_first():
    assert list(sections_of("agent"))[:4] == ["Examples", "Node", "Board", "Protocol"]
    assert list(sections_of("sim"))[:3] == ["Examples", "Layout", "Output"]
    assert entries_of(sections_of("study", "sweep")["Study"])[0] == "--vary"


@pytest.mark.parametrize(
    "line",
    [
        "neighbour. [default: 150; 1 to 359]",
        "(EIRP). [default: 14, or a lower limit; -40 to 40]",
        "network. [required; 0 to 65535]",
        "at each. [0 to 60; repeatable]",
    ],
)
def test_an_option_ends_with_its_default_and_limits(line):
    assert line in " ".join("".join(sections_of("agent").values()).split())


def test_the_config_page_has_every_key_and_true_defaults():
    page = (ROOT / "docs/reference/config.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \| (.*?) \|", page, re.MULTILINE)
    defaults = agent.make_context("agent", ["--id", "1"]).params
    assert {key for key, _, _ in rows} == defaults.keys() - {"config"}
    numbers = {
        key: tomllib.loads(f"value = {default}")["value"]
        for key, kind, default in rows
        if kind.startswith(("number", "integer")) and defaults[key] is not None and key != "id"
    }
    assert numbers["alpha"] == 150
    assert numbers.items() <= defaults.items()


def test_the_settings_on_the_presets_page_make_each_preset():
    page = (ROOT / "docs/reference/presets.md").read_text()
    rows = re.findall(r"^\| `(\S+)` \| (.*?) \| (\d+) \| `(.*)` \|$", page, re.MULTILINE)
    typed = {
        name: parse_hat(f"{pins},chip_max={most}" + (f",gain={gain}" if gain.isdigit() else ""))
        for name, gain, most, pins in rows
    }
    assert typed == PRESETS


def test_the_check_of_generated_pages_names_the_stale_ones_and_writes_none(tmp_path, monkeypatch):
    reference = pytest.importorskip("tools.reference", reason="needs the lint extra")
    current, old, absent = (tmp_path / name for name in ("a.md", "b.md", "c.md"))
    current.write_text("new")
    old.write_text("old")
    monkeypatch.setattr(reference, "pages", lambda: dict.fromkeys((current, old, absent), "new"))
    monkeypatch.setattr("sys.argv", ["reference", "--check"])
    with pytest.raises(SystemExit, match=r": b\.md, c\.md; run"):
        reference.main()
    assert (old.read_text(), absent.exists()) == ("old", False)
    monkeypatch.setattr("sys.argv", ["reference"])
    reference.main()
    assert old.read_text() == absent.read_text() == "new"
