"""The names of the supply technologies, methods and levels of detail."""

from typing import Literal, get_args

Technology = Literal[
    "grid",
    "minigrid_pv",
    "minigrid_hybrid",
    "minigrid_wind",
    "minigrid_hydro",
    "minigrid_diesel",
    "standalone_pv",
    "standalone_diesel",
]
Method = Literal["onsset", "benin", "network-planner", "infrastructure-planning"]
Detail = Literal["light", "distribution", "routing", "minigrid", "full", "engineered"]

TECHNOLOGIES: tuple[Technology, ...] = get_args(Technology)
MINIGRIDS = tuple(name for name in TECHNOLOGIES if name.startswith("minigrid"))
STANDALONES = tuple(name for name in TECHNOLOGIES if name.startswith("standalone"))
UNSERVED = "none"

METHODS: tuple[Method, ...] = get_args(Method)

DETAILS: tuple[Detail, ...] = get_args(Detail)
LAID_OUT = frozenset({"distribution", "full", "engineered"})
ROUTED = frozenset({"routing", "full", "engineered"})
HOURLY = frozenset({"minigrid", "full", "engineered"})
