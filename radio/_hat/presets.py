"""How a HAT is wired: a preset, own pins, or both. Sources: docs/reference/boards/hat.md."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

LEAST_CHIP_DBM, MOST_CHIP_DBM = -9, 22
# A voltage's place here is its code in the chip's command.
TCXO_VOLTS = 1.6, 1.7, 1.8, 2.2, 2.4, 2.7, 3.0, 3.3
_EXAMPLE = "hat:reset=18,busy=20,irq=16,gain=0"


@dataclass(frozen=True, kw_only=True)
class Hat:
    """Pins are line numbers of the GPIO chip, which on a Pi are the BCM numbers."""

    reset: int
    busy: int
    irq: int
    cs: int | None = None
    """None leaves the chip select to the SPI device."""
    txen: int | None = None
    rxen: int | None = None
    enable: tuple[int, ...] = ()
    dio2: bool = True
    """Whether the chip's DIO2 drives the antenna switch."""
    tcxo: float | None = 1.8
    gain: float | None = None
    """The amplifier's greatest gain in dB, so that no power is understated. None if unknown."""
    chip_max: int = MOST_CHIP_DBM
    """The most dBm that the amplifier may be fed."""
    spi: str = "/dev/spidev0.0"
    gpio: str | None = None
    """None finds the chip of a Pi's header."""


_MESHADV = Hat(cs=21, reset=18, busy=20, irq=16, txen=13, rxen=12, dio2=False)
_RAK_SLOT_1 = Hat(reset=16, busy=24, irq=22, enable=(12, 13))
_RAK_SLOT_2 = Hat(reset=24, busy=19, irq=18, enable=(26, 23), spi="/dev/spidev0.1")
# From Meshtastic's bin/config.d and openhop_repeater's radio-settings.json. A chip's limit is the
# lower of the two, but pimesh-v1 has what both give its module on the MeshAdv-Pi. Gains are
# Meshtastic's greatest figures.
PRESETS = {
    # The sources differ on GPIO 6. LoRaRF's programs hold it low to send and high to listen.
    "waveshare": Hat(cs=21, reset=18, busy=20, irq=16, rxen=6, tcxo=None, gain=0),
    "meshadv-mini": Hat(reset=24, busy=20, irq=16, rxen=12, gain=0),
    # Meshtastic's configuration.h names 10 dB for the M30S, and uses a measured 7.
    "meshadv-m30s": replace(_MESHADV, gain=10),
    "meshadv-m33s": replace(_MESHADV, gain=25, chip_max=8),
    "pimesh-v1": replace(_MESHADV, gain=10),
    "pimesh-v2": Hat(reset=18, busy=5, irq=6, enable=(26,), chip_max=18),
    "rak13300-slot1": replace(_RAK_SLOT_1, gain=0),
    "rak13300-slot2": replace(_RAK_SLOT_2, gain=0),
    # Meshtastic's curve for the RAK13302 runs from 8 to 12 dB.
    "rak13302-slot1": replace(_RAK_SLOT_1, gain=12),
    "rak13302-slot2": replace(_RAK_SLOT_2, gain=12),
    "zebra-1w": Hat(cs=24, reset=17, busy=27, irq=22, chip_max=18),
    "nebra-2w": Hat(reset=18, busy=4, irq=22, rxen=25, chip_max=8),
}


class _Key(NamedTuple):
    pattern: str
    wanted: str
    convert: Any


_LINE = "[0-9]{1,3}"
_PIN = _Key(_LINE, "a GPIO number", int)
_OPTIONAL_PIN = _Key(f"{_LINE}|none", "a GPIO number or none", int)
_KEYS = {
    "reset": _PIN,
    "busy": _PIN,
    "irq": _PIN,
    "cs": _OPTIONAL_PIN,
    "txen": _OPTIONAL_PIN,
    "rxen": _OPTIONAL_PIN,
    "enable": _Key(
        rf"{_LINE}(\+{_LINE})*",
        "GPIO numbers, such as 12+13",
        lambda text: tuple(map(int, text.split("+"))),
    ),
    "dio2": _Key("yes|no", "yes or no", lambda text: text == "yes"),
    "tcxo": _Key(
        r"1\.[678]|2\.[247]|3(\.[03])?|none", f"none or {', '.join(map(str, TCXO_VOLTS))} V", float
    ),
    "gain": _Key(r"[1-3]?[0-9](\.[0-9]{1,2})?", "0 to 39 dB", float),
    "chip_max": _Key("-[1-9]|1?[0-9]|2[0-2]", f"{LEAST_CHIP_DBM} to {MOST_CHIP_DBM} dBm", int),
    "spi": _Key(r"/[^\0]+", "a path such as /dev/spidev0.1", str),
    "gpio": _Key(r"/[^\0]+", "a path such as /dev/gpiochip1", str),
}


def parse_hat(text: str) -> Hat:
    """From what follows `hat:`, such as "waveshare" or "waveshare,irq=5"."""
    words = [word.strip() for word in text.split(",")]
    name = None if "=" in words[0] else words.pop(0).lower()
    if name is not None and name not in PRESETS:
        raise ValueError(
            f"no HAT {name!r}; choose from {', '.join(PRESETS)}, or give the pins: {_EXAMPLE}"
        )
    chosen = _values(words)
    if name is None and (missing := [k for k in ("reset", "busy", "irq") if k not in chosen]):
        raise ValueError(f"the HAT's pins lack {' and '.join(missing)}; write them as {_EXAMPLE}")
    hat = replace(PRESETS[name], **chosen) if name else Hat(**chosen)
    pins = [hat.reset, hat.busy, hat.irq, hat.cs, hat.txen, hat.rxen, *hat.enable]
    for pin in pins:
        if pin is not None and pins.count(pin) > 1:
            raise ValueError(f"the HAT's GPIO {pin} has two jobs; give each its own pin")
    return hat


def _values(words: list[str]) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        if name not in _KEYS:
            raise ValueError(f"a HAT has no setting {name!r}; choose from {', '.join(_KEYS)}")
        if name in chosen:
            raise ValueError(f"the HAT's {name} is given twice")
        key = _KEYS[name]
        if not re.fullmatch(key.pattern, text):
            raise ValueError(f"the HAT's {name} must be {key.wanted}, not {text!r}")
        chosen[name] = None if text == "none" else key.convert(text)
    return chosen
