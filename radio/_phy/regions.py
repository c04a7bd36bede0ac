"""Presets for licence-free bands. Sources: docs/reference/regions.md. No legal advice."""

import math
from collections.abc import Callable
from typing import NamedTuple

# Some limits are given against a dipole, which has this gain over an isotropic antenna.
_DIPOLE_DB = 2.15
# LoRa at 500 kHz reaches a density of 8 dBm in 3 kHz at 26 dBm, 4 dB before a flat spectrum would.
_POWER_OVER_DENSITY_DB = 26 - 8
# Room for a beacon with a few neighbours, and for a position or a sector label before it.
_LEAST_FRAME_BYTES = 96


class Band(NamedTuple):
    low_hz: int
    high_hz: int
    eirp_dbm: float
    duty_cycle: float


class Region(NamedTuple):
    frequency_hz: int
    bandwidth_hz: int
    bands: tuple[Band, ...]
    least_bandwidth_hz: int = 0
    most_bandwidth_hz: int = 500_000
    density_dbm: float = math.inf
    """The most power in any 3 kHz."""
    is_density_conducted: bool = False
    """Whether that is measured before the antenna."""
    dwell_time_s: float | None = None

    def densest_eirp_dbm(self, bandwidth_hz: int, antenna_gain_db: float) -> float:
        """The radiated power at which a channel reaches the limit on density."""
        narrower_db = round(10 * math.log10(500_000 / bandwidth_hz))
        gain_db = max(0, antenna_gain_db) if self.is_density_conducted else 0
        return self.density_dbm + _POWER_OVER_DENSITY_DB - narrower_db + gain_db


# LoRaMac-node has its figures in Region*.c and .h, and rounds 14 dBm ERP to 16 dBm EIRP. Meshtastic
# gives the edges and 30 dBm of US915 and AU915, and the edges of RU864's upper band.
REGIONS = {
    "EU868": Region(
        869_525_000,
        125_000,
        (
            Band(863_000_000, 865_000_000, 14 + _DIPOLE_DB, 0.001),
            Band(865_000_000, 868_000_000, 14 + _DIPOLE_DB, 0.01),
            Band(868_000_000, 868_600_000, 14 + _DIPOLE_DB, 0.01),
            Band(868_700_000, 869_200_000, 14 + _DIPOLE_DB, 0.001),
            Band(869_400_000, 869_650_000, 27 + _DIPOLE_DB, 0.1),
            Band(869_700_000, 870_000_000, 14 + _DIPOLE_DB, 0.01),
        ),
    ),
    "US915": Region(
        915_000_000,
        500_000,
        (Band(902_000_000, 928_000_000, 30, 1),),
        least_bandwidth_hz=500_000,  # A narrower channel must hop.
        density_dbm=8,
        is_density_conducted=True,
    ),
    "AU915": Region(921_500_000, 125_000, (Band(915_000_000, 928_000_000, 30, 1),), density_dbm=14),
    # Only the part of the band that its countries have in common.
    "AS923": Region(
        923_200_000, 125_000, (Band(923_000_000, 923_500_000, 16, 0.01),), dwell_time_s=0.4
    ),
    "IN865": Region(
        866_550_000,
        125_000,
        (Band(865_000_000, 868_000_000, 27 + _DIPOLE_DB, 0.025),),
        most_bandwidth_hz=200_000,
    ),
    "EU433": Region(433_175_000, 125_000, (Band(433_050_000, 434_790_000, 10 + _DIPOLE_DB, 0.1),)),
    "RU864": Region(
        868_900_000,
        125_000,
        (Band(864_000_000, 865_000_000, 16, 0.001), Band(868_700_000, 869_200_000, 16, 0.01)),
    ),
}
# The host is too far from the chip to listen in time, and a board that does may send regardless.
_LISTEN_FIRST = "KR920", "CN470"
REGION_NAMES = *REGIONS, *_LISTEN_FIRST


def find_region(name: str) -> Region:
    if name in _LISTEN_FIRST:
        raise ValueError(
            f"{name} demands listening before each frame, which no driver can promise, so nothing "
            "is sent; for a board that is certified to do so, give --frequency in place of --region"
        )
    if name not in REGIONS:
        raise ValueError(f"no region {name!r}; choose from {', '.join(REGIONS)}")
    return REGIONS[name]


def find_band(name: str, frequency_hz: int, bandwidth_hz: int) -> Band:
    region = find_region(name)
    if bandwidth_hz < region.least_bandwidth_hz:
        kilohertz = region.least_bandwidth_hz // 1000
        raise ValueError(
            f"a fixed channel in {name} is {kilohertz} kHz wide: --lora SF7/{kilohertz}"
        )
    if bandwidth_hz > region.most_bandwidth_hz:
        raise ValueError(
            f"a channel in {name} is at most {region.most_bandwidth_hz // 1000} kHz wide: "
            f"--lora SF7/{region.bandwidth_hz // 1000}"
        )
    for band in region.bands:
        if band.low_hz + bandwidth_hz / 2 <= frequency_hz <= band.high_hz - bandwidth_hz / 2:
            return band
    spans = ", ".join(f"{b.low_hz / 1e6:g}-{b.high_hz / 1e6:g}" for b in region.bands)
    raise ValueError(
        f"{bandwidth_hz / 1000:g} kHz at {frequency_hz / 1e6:g} MHz fits no band of {name} "
        f"({spans} MHz); change --frequency or --lora"
    )


def frame_bytes_within(
    dwell_time_s: float | None, airtime_s: Callable[[int], float], most_bytes: int
) -> int:
    """The longest frame that ends in time. Raises ValueError if that is too short to be of use."""
    if dwell_time_s is None:
        return most_bytes
    fitting = max((n for n in range(most_bytes + 1) if airtime_s(n) <= dwell_time_s), default=0)
    if fitting < min(most_bytes, _LEAST_FRAME_BYTES):
        raise ValueError(
            f"only {fitting} bytes fit in the dwell time of {dwell_time_s:g} s, and a frame needs "
            f"{_LEAST_FRAME_BYTES}; use a faster --lora"
        )
    return fitting
