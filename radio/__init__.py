"""Frames in and out of the air. This package knows nothing of CBTC."""

import radio._compiled  # noqa: F401 (it must come first)
from radio._emulation import Channel, MulticastRadio, Station
from radio._interface import Capabilities, Radio, RadioError, Reception
from radio._phy import LoRa
from radio._registry import make_radio
from radio._settings import Anchor, Fix, SerialSettings

__all__ = [
    "Anchor",
    "Capabilities",
    "Channel",
    "Fix",
    "LoRa",
    "MulticastRadio",
    "Radio",
    "RadioError",
    "Reception",
    "SerialSettings",
    "Station",
    "make_radio",
]
