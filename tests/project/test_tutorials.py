"""The commands of the README and the tutorials do what their pages say.

tests/deploy/test_playbook.py follows the Pi tutorial, on the containers that it has anyway.
"""

import asyncio
import re
import signal
from contextlib import ExitStack
from urllib.request import urlopen

import pytest

from radio import Channel, Station
from testbed._swarm.boards import Medium
from tests.support.commands import PATIENCE_S, run_cbtc, start_cbtc, wait_until
from tests.support.pages import ANY_NUMBER, Page
from tests.support.paths import ROOT

FREE_SPACE = Channel(exponent=2, range_m=461_700, sensitivity_dbm=-124.5, collisions=True)


class Terminals:
    """Runs the `./run` commands of a page. test_packaging.py tests the script itself."""

    def __init__(self, cleanup, folder):
        self._cleanup = cleanup
        self._folder = folder

    def run(self, words):
        done = run_cbtc(*words[1:], cwd=self._folder)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def start(self, words, *more):
        return Terminal(self._cleanup, self._folder, [*words[1:], *more])


class Terminal:
    def __init__(self, cleanup, folder, arguments):
        self._screen = folder / f"screen-{len(list(folder.glob('screen-*')))}"
        with self._screen.open("w") as screen:
            started = start_cbtc(*arguments, cwd=folder, stdout=screen, stderr=screen)
            self._process = cleanup.enter_context(started).process

    def wait_for(self, pattern):
        def found():
            has_ended = self._process.poll() is not None
            match = re.search(pattern, self._screen.read_text())
            assert match or not has_ended, self._screen.read_text()
            return match

        return wait_until(found, pattern)

    def text(self):
        return self._screen.read_text()

    def exit_status(self):
        return self._process.wait(PATIENCE_S)

    def interrupt(self):
        self._process.send_signal(signal.SIGINT)
        self.exit_status()
        assert "Traceback" not in self.text()


@pytest.fixture
def terminals(desk, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(desk.folder))
    with ExitStack() as cleanup:
        yield Terminals(cleanup, tmp_path)


def test_every_tutorial_has_a_test():
    tutorials = {page.name for page in (ROOT / "docs/tutorials").iterdir()}
    assert tutorials == {"swarm.md", "testbed.md", "field-test.md"}


def test_the_readme(terminals):
    not_run = {
        "./run test": "it is what runs this test",
        "pip install .": "it needs an index; CI's wheel step installs the same wheel",
        'pip install "git+file://$PWD"': "it needs an index; CI's git step runs it",
    }
    page = Page("README.md", not_run)
    report = terminals.run(page.take("./run swarm"))
    assert "100 nodes settled" in report
    assert "Connectivity is preserved." in report
    page.assert_finished()


def test_a_swarm_on_one_machine(terminals, desk):
    page = Page("docs/tutorials/swarm.md")
    page.output(ANY_NUMBER).assert_in(terminals.run(page.take("./run swarm")))

    watched = terminals.start(page.take("./run swarm"))
    with urlopen(watched.wait_for(r"(http://127\.0\.0\.1:\S+)\s")[1]) as response:
        assert response.headers.get_content_type() == "text/html"
    watched.interrupt()

    # An air of their own keeps other tests' agents out.
    first, relay, last = (
        terminals.start(page.take("./run agent"), "--swarm", desk.swarm) for _ in range(3)
    )
    for end in (first, last):
        end.wait_for("links: 2;")
    status, shown = page.take("./run status"), page.output(r"(?<=°) \d+")
    wait_until(lambda: not shown.missing_from(terminals.run(status)), "the page's status")
    page.output().assert_in(terminals.run(page.take("./run traceroute")))

    relay.interrupt()
    first.wait_for(r"links: 3;.*\n\Z")
    page.output().assert_in(terminals.run(page.take("./run status")))

    page.output(r"after \S+ s and \S+").assert_in(terminals.run(page.take("./run sim")))
    page.assert_finished()


async def test_a_field_test(terminals, bench, tmp_path):
    not_run = {"pio run -e Heltec_v3_kiss_modem -t upload": "it flashes a physical board"}
    page = Page("docs/tutorials/field-test.md", not_run)
    bench.medium = Medium(FREE_SPACE, bench.stations)
    # A band without a duty cycle lets the nodes keep a test's pace.
    stand_ins = {"EU868": "US915"} | {
        f"/dev/ttyUSB{address - 1}": str(bench.board("meshcore", address, at=(x, 0)).path)
        for address, x in ((1, 0), (2, 4))
    }
    for real, emulated in stand_ins.items():
        page.commands = [command.replace(real, emulated) for command in page.commands]

    def follow():
        # The rehearsal mostly waits, so the desk is set up meanwhile.
        rehearsal = terminals.start(page.take("./run swarm"))
        rehearsal_report, verdict = page.take("./run report"), page.output()

        assert terminals.run(page.take("./run doctor"))
        page.output().assert_in(terminals.run(page.take("./run doctor")))

        agents = [terminals.start(page.take("./run agent"), "--interval", 0.1) for _ in range(2)]
        agents[0].wait_for("links: 2; data power [6-9] dBm")
        agents[1].wait_for("links: 1;")
        page.output(ANY_NUMBER).assert_in(agents[0].text())

        listener = terminals.start(page.take("./run listen"))
        listener.wait_for("listens")
        terminals.run(page.take("./run send"))
        listener.wait_for("1: .*\n")
        page.output().assert_in(listener.text())

        bench.stations[2] = Station(2, 1, 0)
        agents[0].wait_for(r"links: 2; data power -\d")
        page.output(ANY_NUMBER).assert_in(terminals.run(page.take("./run status")))

        for terminal in (listener, *agents):
            terminal.interrupt()
        page.output(ANY_NUMBER).assert_in(terminals.run(page.take("./run report")))

        assert rehearsal.exit_status() == 0, rehearsal.text()
        report = terminals.run(rehearsal_report)
        assert "Nodes: 3." in report
        verdict.assert_in(report)

    # The boards need this thread's event loop.
    await asyncio.to_thread(follow)
    page.assert_finished()
    assert {report.name for report in tmp_path.glob("*.html")} == {"rehearsal.html", "desk.html"}
