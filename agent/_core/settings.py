"""What an operator chooses for a node."""

import math
import unicodedata
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from agent._core.profiles import PROFILES, Profile, find_profile

OPTIMIZATIONS = ("shrink-back", "asymmetric", "pairwise")
KEY_BYTES = 32
MAX_REDUNDANCY = 3
MAX_NAME_BYTES = 64
CHANGEABLE = ("margin_db", "floor_dbm", "pin_dbm", "redundancy", "name")
"""The settings that a running node can change."""
_MARGIN_DB = 3.0
# These reorder the text that follows them, so a name could disguise the rest of a line.
_DIRECTION_CONTROLS = frozenset(map(chr, (*range(0x202A, 0x202F), *range(0x2066, 0x206A))))
_SAFE_ALPHA_DEG = 150
_ASYMMETRIC_ALPHA_DEG = 120
_USERS_PROFILE = 15


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The nodes of one network must agree on `profile`, `alpha_rad`, `optimize` and `key`."""

    profile: str = "field"
    """One of "field", "lean", "paper" and "full-power", an entry point, or "module:name"."""
    alpha_rad: float = math.radians(_SAFE_ALPHA_DEG)
    optimize: frozenset[str] | None = None
    """Of "shrink-back", "asymmetric" and "pairwise"; None is all that alpha allows."""
    unsafe_alpha: bool = False
    interval_s: float = 1.0
    """The shortest time between beacons. A slow or crowded radio stretches it."""
    margin_db: float | None = None
    """Data is sent this much louder than a link needs. None is 3 dB, or 0 for `paper`."""
    floor_dbm: float | None = None
    """No frame is sent at less power."""
    pin_dbm: float | None = None
    """Every frame is sent at this power."""
    key: bytes | None = field(default=None, repr=False)
    """32 secret bytes that authenticate every frame."""
    redundancy: int = 1
    """The detours, with no node in common, that the guard needs before it drops a link."""
    name: str | None = None
    """Shown beside the id: up to 64 bytes of UTF-8, with no control characters."""

    def __post_init__(self) -> None:
        find_profile(self.profile)
        if not 1 <= self.alpha_deg < 360:
            raise ValueError(f"alpha must be 1 to 359 degrees, not {self.alpha_deg:g}")
        if self.alpha_deg > _SAFE_ALPHA_DEG and not self.unsafe_alpha:
            raise ValueError(
                f"alpha of {self.alpha_deg:g} degrees can split a connected network: the proof "
                f"holds up to {_SAFE_ALPHA_DEG}. Lower it, or pass --unsafe-alpha to experiment"
            )
        if unknown := sorted(set(self.optimize or ()) - set(OPTIMIZATIONS)):
            raise ValueError(
                f"no optimization {unknown[0]!r}; choose from {', '.join(OPTIMIZATIONS)}, "
                "or say all or none"
            )
        if "asymmetric" in (self.optimize or ()) and self.alpha_deg > _ASYMMETRIC_ALPHA_DEG:
            raise ValueError(
                f"asymmetric removal can split the network at alpha {self.alpha_deg:g}: it is "
                f"safe up to {_ASYMMETRIC_ALPHA_DEG} degrees. Lower alpha or leave it out"
            )
        if self.redundancy not in range(1, MAX_REDUNDANCY + 1):
            raise ValueError(f"the redundancy must be 1 to {MAX_REDUNDANCY}, not {self.redundancy}")
        object.__setattr__(self, "redundancy", int(self.redundancy))  # For compiled code.
        if not 0.01 <= self.interval_s <= 3600:
            raise ValueError(f"the interval must be 0.01 to 3600 s, not {self.interval_s:g}")
        if not 0 <= self.fade_margin_db <= 60:
            raise ValueError(f"the margin must be 0 to 60 dB, not {self.fade_margin_db:g}")
        if self.floor_dbm is not None and self.pin_dbm is not None:
            raise ValueError("a pinned power needs no floor; give one or the other")
        if not math.isfinite((self.floor_dbm or 0) + (self.pin_dbm or 0)):
            raise ValueError("a floor or a pin must be a finite number of dBm")
        if self.key is not None and not (type(self.key) is bytes and len(self.key) == KEY_BYTES):
            raise ValueError(f"a key has {KEY_BYTES} bytes; make one with `cbtc keygen`")
        if self.name is not None and not is_plain_text(self.name):
            raise ValueError(f"a name must not hold control characters, as {self.name!r} does")
        if self.name is not None and not 0 < len(self.name.encode()) <= MAX_NAME_BYTES:
            size = len(self.name.encode())
            raise ValueError(f"a name has 1 to {MAX_NAME_BYTES} bytes of UTF-8, not {size}")

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """With new values for some of `CHANGEABLE`. A new pin ends a floor, and the reverse."""
        for key, value in changes.items():
            if key not in CHANGEABLE:
                raise ValueError(
                    f"a running node cannot change {key!r}, only {', '.join(CHANGEABLE)}"
                )
            what, kinds = {
                "name": ("text", (str, type(None))),
                "redundancy": ("a whole number", (int,)),
            }.get(key, ("a number", (int, float, type(None))))
            if type(value) not in kinds or (type(value) is int and abs(value) > 1 << 31):
                raise ValueError(f"{key} must be {what}, not {value!r}")
        is_limited = changes.get("floor_dbm") is not None or changes.get("pin_dbm") is not None
        unlimited: dict[str, Any] = {"floor_dbm": None, "pin_dbm": None} if is_limited else {}
        return replace(self, **(unlimited | dict(changes)))

    @property
    def strategy(self) -> Profile:
        """The profile that `profile` names."""
        return find_profile(self.profile)

    @property
    def is_guarded(self) -> bool:
        """Links are dropped only on evidence of a detour, and not on geometry alone."""
        return self.strategy.guard

    @property
    def uses_cones(self) -> bool:
        return self.strategy.uses_cones

    @property
    def fade_margin_db(self) -> float:
        """The margin in force."""
        if self.margin_db is not None:
            return self.margin_db
        return 0.0 if self.strategy.grows else _MARGIN_DB

    @property
    def alpha_deg(self) -> float:
        return round(math.degrees(self.alpha_rad), 9)

    @cached_property
    def optimizations(self) -> frozenset[str]:
        """The optimizations in force."""
        if not self.uses_cones:
            return frozenset()
        if self.optimize is not None:
            return frozenset(self.optimize)
        barred = {"asymmetric"} if self.alpha_deg > _ASYMMETRIC_ALPHA_DEG else set()
        return frozenset(OPTIMIZATIONS) - barred


def is_plain_text(text: str) -> bool:
    """Whether it can stand in a line of a terminal or a log without affecting the rest."""
    return not any(
        unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c in _DIRECTION_CONTROLS
        for c in text
    )


def rules_code(settings: Settings) -> int:
    """The settings that neighbours must share, as every frame states them."""
    chosen = sum(1 << i for i, name in enumerate(OPTIMIZATIONS) if name in settings.optimizations)
    alpha_deg = round(settings.alpha_deg) if settings.uses_cones else 0
    if settings.profile not in PROFILES:
        checksum = zlib.crc32(repr((settings.strategy.name, alpha_deg, chosen)).encode())
        return checksum & 0xFF87 | _USERS_PROFILE << 3
    return alpha_deg << 7 | PROFILES.index(settings.profile) << 3 | chosen


def describe_rules(code: int) -> str:
    if code >> 3 & 15 == _USERS_PROFILE:
        return f"a profile of its own (checksum {code:04x})"
    profile = dict(enumerate(PROFILES)).get(code >> 3 & 15, "unknown")
    chosen = ",".join(name for i, name in enumerate(OPTIMIZATIONS) if code >> i & 1)
    cones = f" --alpha {code >> 7} --optimize {chosen or 'none'}" if code >> 7 else ""
    return f"--profile {profile}{cones}"
