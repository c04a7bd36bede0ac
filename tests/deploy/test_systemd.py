"""The unit as shipped, under Debian's systemd, with an emulated board on each host."""

import re
import time

import pytest

from tests.deploy.fleet import (
    HOSTS,
    PROCESS,
    emulated_ports,
    eventually,
    lan_inventory,
    play,
    running_hosts,
    succeeds,
    todays_bundle,
    without_numpy,
)
from tests.support.namespaces import require

LEFT, MIDDLE, RIGHT = HOSTS
CONFIG = {
    "radio": "meshcore:/dev/ttyUSB0",
    "frequency": 869.525,
    "lora": "SF7/500",
    "duty_cycle": 100,
    "max_power": 20,
    "tun": "cbtc0",
    "pcap": "/var/lib/cbtc/air.pcap",
    "metrics": 9464,
}
# Lines of a Pi's /proc/devices, in which systemd looks up the names in DeviceAllow=.
DRIVERS = {"ttyUSB": 188, "ttyACM": 166, "ttyAMA": 204, "ttyS": 4, "spi": 153, "gpiochip": 254}
OTHER_DRIVERS = {"i2c": 89, "video4linux": 81}
CAP_NET_ADMIN = 1 << 12
# Holds the main thread alone, by PTRACE_SEIZE and PTRACE_INTERRUPT, until the process ends.
# After a SIGSTOP it would run on while its stack is being written to the journal.
HANG = """
import ctypes, os, sys
for request in 0x4206, 0x4207:
    assert ctypes.CDLL(None).ptrace(request, int(sys.argv[1]), None, None) == 0
while os.WIFSTOPPED(os.wait()[1]):
    pass
"""


@pytest.fixture
def bundle(tmp_path):
    return without_numpy(todays_bundle(tmp_path))


@pytest.fixture
def fleet(tmp_path):
    require("gpsd", "ping")
    with emulated_ports(tmp_path) as ports, running_hosts(tmp_path, ports) as fleet:
        yield fleet


@pytest.mark.long
@pytest.mark.timeout(600)
def test_a_node_works_in_its_sandbox_and_returns_after_each_fault(bundle, fleet):
    list_a_pis_drivers(fleet, RIGHT)
    fleet.shell(LEFT, "echo DEVICES=/dev/ttyACM0 >/etc/default/gpsd; systemctl start gpsd")
    inventory = lan_inventory()
    inventory["cbtc"]["vars"]["cbtc_config"] = CONFIG
    for host, node in inventory["cbtc"]["hosts"].items():
        node["cbtc_node"] = {"gps": "gpsd"} if host == LEFT else {}
    succeeds(play(fleet, "deploy", inventory=inventory, cbtc_bundle=bundle))
    assert fleet.each("systemctl show --property=DropInPaths --value cbtc") == [""] * 3
    witness = fleet.shell(MIDDLE, PROCESS)
    fleet.await_the_row()
    eventually(lambda: fleet.service(MIDDLE, "StatusText").startswith("2 links"))
    check_what_passes_the_sandbox(fleet, LEFT)

    # The watchdog takes half a minute over one end, and meanwhile the other end has its turns.
    frozen = fleet.shell(LEFT, PROCESS)
    fleet.shell(LEFT, f"systemd-run python3 -c '{HANG}' {frozen}")
    frozen_s = time.monotonic()
    check_the_sandbox(fleet, RIGHT)
    check_reloads(fleet, RIGHT)

    killed = fleet.shell(RIGHT, PROCESS)
    fleet.shell(RIGHT, f"kill -KILL {killed}")
    eventually(lambda: fleet.shell(RIGHT, PROCESS) not in (killed, "0"))
    await_rejoin(fleet, RIGHT)
    assert fleet.service(RIGHT, "NRestarts") == "1"

    eventually(lambda: fleet.shell(LEFT, PROCESS) not in (frozen, "0"))
    await_rejoin(fleet, LEFT)
    assert "Failed with result 'watchdog'" in fleet.journal(LEFT)
    assert "in run_forever" in fleet.journal(LEFT)

    # Likewise while the first end waits for its board.
    start_without_the_board(fleet, LEFT)
    fleet.reboot(RIGHT)
    await_rejoin(fleet, RIGHT)
    assert fleet.service(RIGHT, "NRestarts") == "0"
    check_a_start_with_read_only_storage(fleet, RIGHT)
    check_that_a_late_board_brings_the_node_up(fleet, LEFT)
    fleet.await_the_row()

    # The agent that was left alone has fed its watchdog for longer than that.
    assert time.monotonic() - frozen_s > 20
    assert fleet.shell(MIDDLE, PROCESS) == witness
    check_a_bad_config_is_not_retried(fleet, MIDDLE)


def await_rejoin(fleet, host):
    """The neighbour may not have missed the node, so a packet must also go there and back."""
    number = HOSTS.index(host) + 1
    eventually(lambda: fleet.links(host), [2])
    eventually(lambda: number in fleet.links(MIDDLE))
    ping = f"ping -c1 -W3 -s8 fe80::ff:fe00:{number}%cbtc0"
    eventually(lambda: fleet.attempt(MIDDLE, ping).returncode, 0)


def check_what_passes_the_sandbox(fleet, host):
    """The links have shown the serial port and the control socket."""
    await_rejoin(fleet, host)
    eventually(lambda: "lat_deg" in (fleet.status(host)["position"] or {}))
    scrape = "import urllib.request as r; print(r.urlopen('http://127.0.0.1:9464').read().decode())"
    eventually(lambda: "cbtc_links 1.0" in fleet.shell(host, f'python3 -c "{scrape}"').splitlines())
    for files in ("/var/lib/cbtc/air.pcap", "/var/lib/cbtc/log/*"):
        size = f"cat {files} | wc -c"
        first = int(fleet.shell(host, size))
        await_rejoin(fleet, host)
        eventually(lambda size=size, first=first: int(fleet.shell(host, size)) > first)
    eventually(lambda: fleet.status(host)["problems"], [])


def list_a_pis_drivers(fleet, host):
    drivers = DRIVERS | OTHER_DRIVERS
    lines = "".join(f"{major} {name}\n" for name, major in drivers.items())
    fleet.shell(
        host,
        f"{{ head -1 /proc/devices; grep ' pts$' /proc/devices; echo '{lines}'; }} >/run/devices\n"
        "mount --bind /run/devices /proc/devices; mkdir /dev/probe\n"
        + "".join(f"mknod /dev/probe/{name} c {major} 200\n" for name, major in drivers.items()),
    )


def check_the_sandbox(fleet, host):
    fleet.shell(host, "systemd-analyze security --threshold=22 cbtc")
    agent = fleet.shell(host, PROCESS)
    status, of_init = (
        dict(re.findall(r"(\w+):\s+(\S+)", fleet.shell(host, f"cat /proc/{process}/status")))
        for process in (agent, 1)
    )
    assert status["Uid"] == fleet.shell(host, "id -u cbtc") != "0"
    assert int(status["CapEff"], 16) == int(status["CapBnd"], 16) == CAP_NET_ADMIN
    assert (status["NoNewPrivs"], of_init["NoNewPrivs"]) == ("1", "0")
    assert int(status["Seccomp_filters"]) > int(of_init["Seccomp_filters"])

    # As root, so that only the agent's mounts can be what refuses.
    paths = "/etc/cbtc /opt/cbtc /usr /var/lib /var/lib/cbtc /run/cbtc"
    writable = f"find {paths} -maxdepth 0 -writable"
    seen = "find /home/pi /proc/sys -maxdepth 0 2>/dev/null || true"
    inside = f"nsenter --target={agent} --mount"
    assert fleet.shell(host, writable).split() == paths.split()
    assert fleet.shell(host, f"{inside} {writable}").split() == ["/var/lib/cbtc", "/run/cbtc"]
    assert fleet.shell(host, seen).split() == ["/home/pi", "/proc/sys"]
    assert fleet.shell(host, f"{inside} {seen}") == ""

    # access() asks the cgroup's device filter as open() does, and reaches no driver.
    usable = "find /dev/probe -type c -readable -writable -printf '%f '"
    join = "echo 0 >/sys/fs/cgroup/system.slice/cbtc.service/cgroup.procs"
    run = "systemd-run --quiet --pipe --wait sh -ec"
    assert set(fleet.shell(host, f'{run} "{usable}"').split()) == {*DRIVERS, *OTHER_DRIVERS}
    assert set(fleet.shell(host, f'{run} "({join}; {usable}) | cat"').split()) == set(DRIVERS)


def check_reloads(fleet, host):
    agent = fleet.shell(host, PROCESS)
    fleet.shell(host, "echo 'margin = 4.5' >>/etc/cbtc/cbtc.toml; systemctl reload cbtc")
    eventually(lambda: fleet.status(host)["settings"]["margin_db"], 4.5)
    fleet.shell(host, "echo 'margn = 1' >>/etc/cbtc/cbtc.toml")
    assert fleet.attempt(host, "systemctl reload cbtc").returncode == 1
    eventually(lambda: "unknown key 'margn'" in fleet.journal(host))
    fleet.shell(host, "sed -i /margn/d /etc/cbtc/cbtc.toml")
    assert fleet.shell(host, PROCESS) == agent


def check_a_start_with_read_only_storage(fleet, host):
    """As when an SD card fails. Somebody has also deleted the logs."""
    fleet.shell(
        host,
        "systemctl stop cbtc; rm -r /var/lib/cbtc/log\n"
        "for folder in /var/lib /var/tmp /tmp; do mount -o bind,ro $folder $folder; done\n"
        "systemctl start cbtc",
    )
    await_rejoin(fleet, host)
    eventually(lambda: "Read-only file system" in str(fleet.status(host)["problems"]))


def start_without_the_board(fleet, host):
    fleet.shell(
        host,
        "systemctl stop cbtc; touch /dev/unplugged; mount --bind /dev/ttyUSB0 /dev/unplugged\n"
        "umount /dev/ttyUSB0; rm /dev/ttyUSB0",
    )
    assert fleet.attempt(host, "systemctl start cbtc").returncode == 1


def check_that_a_late_board_brings_the_node_up(fleet, host):
    eventually(lambda: fleet.journal(host).count("there is no port /dev/ttyUSB0") >= 3)
    eventually(lambda: HOSTS.index(host) + 1 not in fleet.links(MIDDLE))
    fleet.shell(host, "touch /dev/ttyUSB0; mount --bind /dev/unplugged /dev/ttyUSB0")
    await_rejoin(fleet, host)
    eventually(lambda: fleet.service(host, "ActiveState"), "active")


def check_a_bad_config_is_not_retried(fleet, host):
    fleet.shell(host, "systemctl stop cbtc; echo 'margn = 1' >>/etc/cbtc/cbtc.toml")
    assert fleet.service(host, "Result") == "success"
    assert fleet.attempt(host, "systemctl start cbtc").returncode == 1
    # With a restart to come, the state would be auto-restart.
    assert (fleet.service(host, "SubState"), fleet.service(host, "ExecMainStatus")) == (
        "failed",
        "2",
    )
