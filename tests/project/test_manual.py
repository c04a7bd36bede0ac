"""The manual and --help agree with the code."""

import configparser
import pkgutil
import re
import shlex
from xml.etree import ElementTree

import click
import pytest

from agent._cli import cbtc
from tests.support.paths import PACKAGES, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
ARCHITECTURE = ROOT / "docs/explanation/architecture.md"
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(command=cbtc, path=()):
    yield path, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), (*path, name))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_command_and_option_is_explained():
    for path, command in commands():
        assert not path or not command.get_short_help_str(62).endswith("..."), path
        options = [param for param in command.params if isinstance(param, click.Option)]
        for explained in (command, *options):
            assert re.match(r"\w", (explained.help or "").strip()), (path, explained.name)


@pages
def test_the_commands_of_a_page_have_its_options(page):
    known = dict(commands())
    known["study",] = known["study", "sweep"]
    text = page.read_text().replace("\\\n", " ")
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        for line in re.findall(r"^(?:cbtc|\./run) (?!test|lint|setup|site|fleet)(.+)", block, re.M):
            words = tuple(shlex.split(line.partition(" | ")[0], comments=True))
            command = known.get(words[:2]) or known[words[:1]]
            flags = {flag for param in command.params for flag in param.opts} | {"--help"}
            assert {word.split("=")[0] for word in words if word.startswith("--")} <= flags, line
            needed = {p.opts[0] for p in command.params if p.required and p.opts[0][0] == "-"}
            assert needed <= set(words) or "--config" in words, line


@pages
def test_the_links_of_a_page_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), (target, anchor)


def test_every_page_is_linked_from_another():
    text = "".join(page.read_text() for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in text] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/index.md"
    listed = {index.parent / link for link in re.findall(r"\]\(([^)#]+)", index.read_text())}
    assert set(index.parent.rglob("*.md")) - listed == {index}


def test_the_architecture_page_lists_the_folders_that_exist():
    table = ARCHITECTURE.read_text().partition("## Folders")[2]
    listed = set(re.findall(r"^\| `([\w/]+)` \|", table, re.MULTILINE))
    parents = *PACKAGES, "agent/_core"
    doors = [door for parent in parents for door in ROOT.glob(f"{parent}/*/__init__.py")]
    folders = {str(door.parent.relative_to(ROOT)) for door in doors}
    assert listed == {*folders, *PACKAGES, "deploy", "examples", "tools"}


def test_the_picture_shows_the_layers_of_the_import_contract():
    contracts = configparser.ConfigParser()
    contracts.read(ROOT / ".importlinter")
    layers = {
        contract["containers"]: contract["layers"].strip().splitlines()
        for contract in contracts.values()
        if "containers" in contract
    }
    picture = ElementTree.parse(ROOT / "docs" / "images" / "layers.svg")
    drawn = {
        group.get("id"): [row.text.replace(" · ", " | ") for row in group.findall("{*}g/{*}text")]
        for group in picture.findall("{*}g[@id]")
    }
    assert drawn == layers


def test_each_step_of_a_frames_way_names_a_function_of_its_file():
    steps = re.findall(r"^\| (\d+) \| `(\S+)\.py` \| `(\S+)` \|", ARCHITECTURE.read_text(), re.M)
    assert steps
    for expected, (number, path, name) in enumerate(steps, 1):
        module = path.replace("/", ".")
        assert int(number) == expected
        assert callable(pkgutil.resolve_name(f"{module}:{name}")), name
        # A compiled method does not name its module, but its class does.
        owner, _, method = name.partition(".")
        defined = pkgutil.resolve_name(f"{module}:{owner}")
        assert defined.__module__ == module, name
        assert not method or method in vars(defined), name


@pytest.mark.parametrize("page", [ARCHITECTURE, ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
def test_the_paths_that_a_contributor_is_sent_to_exist(page):
    paths = re.findall(r"`((?:radio|agent|testbed|tests)/[\w/.]+)`", page.read_text())
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
