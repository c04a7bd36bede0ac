"""Profiles: pure functions from what a node has heard to the links that it wants."""

from agent._core.profiles.cone_choice import ConeChoice
from agent._core.profiles.cones import Cones, is_chosen_by
from agent._core.profiles.geometry import gaps
from agent._core.profiles.guard import without_detours
from agent._core.profiles.interface import Choice, NeighbourView, Profile, ProfileError, View
from agent._core.profiles.registry import PROFILES, find_profile, run_profile

__all__ = [
    "PROFILES",
    "Choice",
    "ConeChoice",
    "Cones",
    "NeighbourView",
    "Profile",
    "ProfileError",
    "View",
    "find_profile",
    "gaps",
    "is_chosen_by",
    "run_profile",
    "without_detours",
]
