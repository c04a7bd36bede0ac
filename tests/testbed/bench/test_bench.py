"""The benchmark measures and judges. Its targets are not tested here."""

import json
import math
import os
import re
from random import Random
from types import SimpleNamespace

import psutil
import pytest
from click.testing import CliRunner

from agent import Node, Settings
from agent._core.settings import rules_code
from agent._core.wire import codec as wire
from agent._core.wire.frames import Frame, Goodbye, Hello
from radio import Channel
from testbed._bench import copy_of_release, figures_by_part, sims, soak
from testbed._bench.figures import Figure
from testbed._bench.processes import CBTC, BenchError, measure, python
from testbed._cli.bench import bench
from tests.release import history
from tests.support.commands import run_cbtc, start_cbtc

GREEDY = """
import json, os, sys, time
if os.fork() == 0:
    held = b"x" * 50_000_000
    time.sleep(2.5)
    os._exit(0)
os.wait()
json.dump({"done": 1}, open(sys.argv[2], "w"))
"""
# Added to the release's `agent`, it notes each process that imports it or is forked from one.
WITNESS = """
def _note(is_fork):
    import json, os, sys
    ours = [m for n, m in sys.modules.items() if n.split(".")[0] in ("radio", "agent", "testbed")]
    copy = os.path.dirname(os.path.dirname(__file__))
    is_pure = all(m.__file__.startswith(copy) and os.path.exists(m.__cached__) for m in ours)
    with open(os.environ["WITNESS"], "a") as file:
        print(json.dumps([sys.orig_argv[3:5], is_fork, is_pure]), file=file)
__import__("atexit").register(_note, False)
__import__("os").register_at_fork(after_in_child=lambda: _note(True))
"""


@pytest.mark.parametrize(("value", "verdict"), [(8, "met"), (8.1, "MISSED"), (math.nan, "MISSED")])
def test_a_figure_is_judged_against_its_target(value, verdict):
    assert Figure("memory", value, "MB", most=8).line().endswith(verdict)


def test_the_memory_of_a_child_is_measured():
    measured = measure(python(GREEDY), agents=1)
    assert measured.result == {"done": 1}
    assert 50 < measured.agent_pss_mb < measured.peak_mb < 500


def test_a_run_that_fails_gives_its_cause():
    with pytest.raises(BenchError, match=r"^alpha of 170 degrees can split"):
        measure(python(CBTC, "sim", "--alpha", 170))


@pytest.mark.parametrize(
    ("today", "release", "cells"),
    [
        (4, 8, "4 s 8 s 0.5 x 0.5 x met"),
        (6, 8, "6 s 8 s 0.75 x 0.5 x MISSED"),
        (4, math.nan, "4 s none none 0.5 x MISSED"),
        (math.nan, 8, "none 8 s none 0.5 x MISSED"),
    ],
)
def test_a_ratio_is_judged_against_its_target(today, release, cells):
    figure = Figure("", today, "s", release=release, most_ratio=0.5)
    assert figure.line(with_release=True).split() == cells.split()


def compare_with_a_witness(folder):
    """None without the release's history."""
    try:
        history.extract(folder)
    except history.NoHistory:
        return None
    with (folder / "agent" / "__init__.py").open("a") as source:
        source.write(WITNESS)
    marked = os.environ | {"WITNESS": str(folder / "notes"), "PYTHONDONTWRITEBYTECODE": "1"}
    return run_cbtc("bench", "--quick", "compare", "--baseline", folder, env=marked)


def test_every_part_prints_its_figures_and_the_release_runs_its_own_compiled_code(tmp_path):
    # One test with its runs side by side, since swarms mostly wait.
    others, without_git = ("agent", "sim", "week", "compare-walk", "huge"), {"PATH": str(tmp_path)}
    with (
        start_cbtc("bench", "--quick", "swarm") as swarms,
        start_cbtc("bench", "--quick", *others, env=os.environ | without_git) as alone,
    ):
        compared = compare_with_a_witness(tmp_path)
        swarms, alone = swarms.finish(), alone.finish()
    for finished in filter(None, (swarms, alone, compared)):
        assert finished.returncode == 0, finished.stderr
        assert "none" not in finished.stdout
    assert swarms.stdout.count("baseline: ") == 4
    assert re.findall(r"that arrived +(\S+)", swarms.stdout) == ["100", "100"]
    assert "today's figures alone: git is needed" in alone.stdout
    walk = r"walk for 5 s\n  launch to settled and exit, median of 1 +\S+ s\n"
    assert re.search(walk, alone.stdout)
    assert re.search(r"10 still nodes\n.* s\n  peak RSS +\S+ MB", alone.stdout)

    if compared is None:
        pytest.skip("the rest needs the release from git")
    assert len(re.findall(r"\d s +\S+ s +\S+ x\n", compared.stdout)) == 6
    notes = [json.loads(line) for line in (tmp_path / "notes").read_text().splitlines()]
    assert all(is_pure for _, _, is_pure in notes)
    commands = [command for (code, command), _, _ in notes if code == CBTC]
    assert sorted(commands) == ["agent", "agent", "sim", "sim", "sim", "swarm"]
    forks = [code for (code, _), is_fork, _ in notes if is_fork]
    assert forks == ["from agent._nursery import main; main()"] * 2


def test_all_parts_but_the_huge_one_run_by_default_and_a_miss_fails(monkeypatch):
    parts = figures_by_part([{}], quick=False)
    missed = {part: [Figure(part, 2, release=1, most_ratio=1)] for part in parts}
    monkeypatch.setattr("testbed._bench.figures_by_part", lambda *_, quick: missed)
    monkeypatch.setattr("testbed._bench.copy_of_today", lambda _: {})
    monkeypatch.setattr("testbed._bench.copy_of_release", lambda *_: {})
    finished = CliRunner().invoke(bench, standalone_mode=False)
    assert re.findall(r"(\S+) .*MISSED", finished.output) == [p for p in parts if p != "huge"]
    assert finished.return_value == 1


def test_a_baseline_that_is_not_cbtc_is_refused(tmp_path):
    finished = CliRunner().invoke(bench, ["compare", "--baseline", str(tmp_path)])
    assert finished.exit_code == 2
    assert "has no package radio" in finished.output


def test_an_unknown_commit_is_named(tmp_path):
    with pytest.raises(BenchError, match="release no-such-commit"):
        copy_of_release(tmp_path / "copy", "no-such-commit")


def test_the_huge_run_is_refused_without_the_memory(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=4e9))
    with pytest.raises(BenchError, match="10000 MB, and 4000 are free"):
        next(sims.huge({}, 50_000))


def test_nodes_do_not_grow_while_strangers_come_and_go():
    node = Node(0, Settings(), Channel().capabilities(0), Random(0), 0)
    sizes = []
    for stranger in range(1, 2001):
        now_s = 10.0 * stranger
        for sequence, body in enumerate((Hello(), Goodbye()), 1):
            frame = Frame(stranger, 7, sequence, 20, rules_code(Settings()), body)
            assert node.handle_frame(wire.encode(frame), -80, 1.0, now_s)
        node.handle_timer(now_s)
        while node.poll_transmit(now_s) or node.poll_event():
            pass
        if stranger % 50 == 0:
            sizes.append(soak.size_bytes(node))
    assert max(sizes[20:]) < 1.1 * max(sizes[:20])
