"""What `cbtc doctor` and `cbtc config check` say of a HAT."""

import errno
import os
import sys

import pytest
from click.testing import CliRunner

from agent import config_to_toml, read_config
from agent._cli import doctor_ports
from agent._cli.doctor import TEST_FRAME, doctor
from agent._cli.group import cbtc
from radio._hat import PRESETS
from tests.support.paths import ROOT


def run(command, *arguments):
    result = CliRunner().invoke(command, arguments, catch_exceptions=False)
    return result.exit_code, result.output


def check(folder, wiring, more=""):
    path = folder / "node.toml"
    path.write_text(f'version = 1\nid = 1\nregion = "EU868"\nradio = "hat:{wiring}"\n{more}')
    return run(cbtc, "config", "check", str(path))


def test_doctor_finds_the_headers_chip_and_sends_only_when_told_to(kernel):
    pi = kernel.pi()
    radio = "--radio", f"hat:waveshare,spi={pi.spi}"
    status, output = run(doctor, *radio)
    assert (status, f"SX1262 HAT at {pi.spi}" in output, "not checked" in output) == (0, True, True)
    status, output = run(doctor, *radio, "--region", "EU868")
    assert (status, kernel.air.emissions) == (0, []), output
    assert "-9 to 14 dBm EIRP" in output
    assert "10 %, or 360 s an hour" in output
    assert run(doctor, *radio, "--region", "US915", "--transmit")[0] == 0
    assert [(sent.frame, sent.chip_dbm) for sent in kernel.air.emissions] == [(TEST_FRAME, -9)]


def test_doctor_lists_spi_devices_and_the_presets(kernel, monkeypatch):
    pi = kernel.pi()
    monkeypatch.setattr(doctor_ports, "comports", list)
    status, output = run(doctor)
    assert (status, str(pi.spi) in output, "waveshare" in output) == (0, True, True)
    assert pi.lines == {}


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("no SPI", "turn SPI on"),
        ("no SPI device", "is no usable SPI device"),
        ("no Pi", "name one, as in gpio="),
        ("no HAT", "no SX1262 answers"),
        ("hung", "stays busy"),
        ("denied", "give it to a group such as spi"),
    ],
)
def test_doctor_names_what_is_wrong(kernel, monkeypatch, fault, words):
    pi, real_open = kernel.pi(), os.open

    def deny(path, *arguments):
        if path == str(pi.spi):
            raise OSError(errno.EACCES, "Permission denied")
        return real_open(path, *arguments)

    pi.is_seated, pi.chip.is_hung = fault != "no HAT", fault == "hung"
    match fault:
        case "no SPI":
            pi.spi.unlink()
        case "no SPI device":
            del kernel.devices[str(pi.spi)]
        case "no Pi":
            pi.gpio.unlink()
        case "denied":
            pi.spi.chmod(0o600)
            monkeypatch.setattr(os, "open", deny)
    status, output = run(doctor, "--radio", f"hat:waveshare,spi={pi.spi}")
    assert (status, words in output) == (1, True), output


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_is_in_the_manual_and_passes_with_its_gain_known(tmp_path, name):
    assert f"`{name}`" in (ROOT / "docs/reference/presets.md").read_text()
    is_known = PRESETS[name].gain is not None
    assert check(tmp_path, name, "max_power = 20")[0] == (0 if is_known else 2)
    assert check(tmp_path, f"{name},gain=12")[0] == 0


def test_pins_of_ones_own_survive_a_written_config(tmp_path):
    wiring = "reset=18, busy=20, irq=16, cs=none, enable=5+6, tcxo=3.3, dio2=no, gain=0"
    assert check(tmp_path, wiring)[0] == 0
    config = read_config(tmp_path / "node.toml")
    (tmp_path / "again.toml").write_text(config_to_toml(config))
    assert read_config(tmp_path / "again.toml") == config


@pytest.mark.parametrize(
    ("wiring", "more", "words"),
    [
        ("wavshare", "", "choose from waveshare"),
        ("/dev/spidev0.0", "", "or give the pins"),
        ("reset=18", "", "lack busy and irq"),
        ("reset=1,busy=2,irq=3", "", "amplifier is not known"),
        ("waveshare,dio1=3", "", "no setting 'dio1'"),
        ("waveshare,irq=none", "", "irq must be a GPIO number"),
        ("waveshare,irq=3,irq=4", "", "given twice"),
        ("waveshare,irq=18", "", "GPIO 18 has two jobs"),
        ("waveshare,gain=nan", "", "0 to 39 dB"),
        ("waveshare,chip_max=23", "", "-9 to 22 dBm"),
        ("waveshare,tcxo=5", "", "tcxo must be none or 1.6"),
        ("waveshare", 'chip = "sx1276"', "has an SX1262"),
        ("waveshare", "max_power = 31", "lower --max-power"),
        ("meshadv-m33s", "", "radiates 16 dBm at least"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(tmp_path, wiring, more, words):
    status, output = check(tmp_path, wiring, more)
    assert (status, words in output) == (2, True), output


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "periphery", None)
    status, output = check(tmp_path, "waveshare")
    assert (status, "cbtc[hat]" in output) == (2, True), output
