"""What an operator chooses for a node."""

import math
from dataclasses import dataclass
from functools import cached_property

PROFILES = ("field", "lean", "paper", "full-power")
OPTIMIZATIONS = ("shrink-back", "asymmetric", "pairwise")
MAX_ADDRESS = 0xFFFF
_SAFE_ALPHA_DEG = 150
_ASYMMETRIC_ALPHA_DEG = 120


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The nodes of one network must agree on `profile`, `alpha_rad` and `optimize`."""

    profile: str = "paper"
    alpha_rad: float = math.radians(_SAFE_ALPHA_DEG)
    optimize: frozenset[str] | None = None
    """Of "shrink-back", "asymmetric" and "pairwise"; None is all that alpha allows."""
    unsafe_alpha: bool = False
    interval_s: float = 1.0
    """The shortest time between beacons. A slow or crowded radio stretches it."""

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise ValueError(f"no profile {self.profile!r}; choose from {', '.join(PROFILES)}")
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
        if not 0.01 <= self.interval_s <= 3600:
            raise ValueError(f"the interval must be 0.01 to 3600 s, not {self.interval_s:g}")

    @property
    def alpha_deg(self) -> float:
        return round(math.degrees(self.alpha_rad), 9)

    @cached_property
    def optimizations(self) -> frozenset[str]:
        """The optimizations in force."""
        if self.profile == "full-power":
            return frozenset()
        if self.optimize is not None:
            return frozenset(self.optimize)
        barred = {"asymmetric"} if self.alpha_deg > _ASYMMETRIC_ALPHA_DEG else set()
        return frozenset(OPTIMIZATIONS) - barred


def rules_code(settings: Settings) -> int:
    """The settings that neighbours must share, as every frame states them."""
    chosen = sum(1 << i for i, name in enumerate(OPTIMIZATIONS) if name in settings.optimizations)
    return round(settings.alpha_deg) << 7 | PROFILES.index(settings.profile) << 3 | chosen


def describe_rules(code: int) -> str:
    profile = dict(enumerate(PROFILES)).get(code >> 3 & 15, "unknown")
    chosen = ",".join(name for i, name in enumerate(OPTIMIZATIONS) if code >> i & 1)
    return f"--profile {profile} --alpha {code >> 7} --optimize {chosen or 'none'}"
