"""Which of the columns that were not used look as if they matter, and why.

Other tools' names are from their manuals: OnSSET's and the Global Electrification Platform's lists
of input and output columns, and Network Planner's table of long and short aliases.
"""

import math
import re
from collections.abc import Collection
from difflib import get_close_matches

from detailnet.errors import first_few, warn_data
from detailnet.methods.aliases import INFRASTRUCTURE_PLANNING, NETWORK_PLANNER
from detailnet.readers.column_use import ColumnUse, InputColumn
from detailnet.readers.settlement_columns import BENIN_FACTS, FACTS
from detailnet.readers.tabular.columns import name_key

_LEAST_LIKENESS = 0.8
_COLUMNS_NAMED = 8
# Where every building has more people than this, the figure is its village's.
_VILLAGE_PEOPLE = 100
# Patterns for a name without case or punctuation, and what to say of it.
_ONSSET = {
    r"numpeopleperhh.*": "OnSSET's household size; ours is household_size",
    r"(percapita|perhousehold)demand|residentialdemandtier\d": (
        "OnSSET's demand; ours are tier and household_kwh"
    ),
    r"energypersettlement\d*|totalenergypercell": "OnSSET's demand; ours is demand_kwh",
    r"elecstart|elecpopcalib|elec\d{4}|elecstatusin\d*|finaleleccode\d*": (
        "who has power in OnSSET; ours is access_at_start"
    ),
    r"gridpenalty": "OnSSET's; ours is terrain_penalty",
    r"windcf": "OnSSET's; ours is wind_capacity_factor",
    r"mgdist": "OnSSET's distance to a mini-grid; ours is has_minigrid",
    r"pop(startyear|future|\d{4}.*)": "another population; see final_population",
    r"conflict|electrificationorder\d*|solarrestriction|commercialmultiplier|prio|cat\d|prim|sec|"
    r"unc|.*demand(low|mid|high)|griddistcalibelec|mvconnectdist|mintddist|mingriddist\d*": (
        "OnSSET's, with no counterpart here"
    ),
    r"(mg|sa)(pv|hydro|wind|diesel)(hybrid|fuelcost)?\d*|grid\d{4}|minimum.*|offgridcode\d*|"
    r"investment(cost|capita)\d*|new(connections|capacity)\d*": "a result of OnSSET's",
}
# Network Planner's long names hold " > ", and its short ones start with their section.
_NETWORK_PLANNER = re.compile(
    r".* > .*|(og|mg|gr|gi|ge|di|dem|dmd|pkdemf|p)_[a-z_]+|(ho|pr|co|so|ed|he|li)_[cd]c(_\w+)?|"
    r"dcff|demf|pkdemf|time"
)
_DEMAND_WORDS = r"demand|consum|kwh|mwh|\bk?w\b|\bkva\b|\bload|peak|\btier|\bmtf"
_PEOPLE_WORDS = r"househ|\bhhs?\b|menage|famil|\bpop\b|\bpop[u\d]|people|person|resident|occupant"
_SUPPLY_WORDS = r"electri|\belec\b|connect|\bgrid\b|minigrid|mini grid|\bshs\b"
# By input, the words in a name that suggest that its column was meant to count.
_TELLING_WORDS = {
    "settlements": (
        rf"{_DEMAND_WORDS}|{_PEOPLE_WORDS}|{_SUPPLY_WORDS}|^area|\bkm2\b|densit|growth|price|cost|"
        r"tariff|diesel|\bdist\b|distance|\b[hml]v\b|\bghi\b|irradia|solar|\bwind|hydro|travel|"
        r"urban|rural|wealth|income|school|clinic|health|building|customer|access|night"
    ),
    "buildings": (
        rf"{_DEMAND_WORDS}|{_PEOPLE_WORDS}|{_SUPPLY_WORDS}|^(roof )?area$|custom specification|"
        r"(customer|consumer|client|user) (type|class|cat|group)|tariff|applianc"
    ),
    "facilities": rf"{_DEMAND_WORDS}|{_SUPPLY_WORDS}",
    "grid": r"capacity|spare|headroom|\b[km]va\b|\bpu\b",
    "planned_grid": r"capacity|spare|headroom|\b[km]va\b|\bpu\b|year|commission",
    "hydro": r"capacity factor|\bcf\b|price|cost",
}
_OUR_NAMES = {
    "buildings": ("customer_class", "demand_kwh", "area_m2", "confidence", "tier"),
    "facilities": ("customer_class", "demand_kwh"),
    "grid": ("capacity_kw", "voltage_pu"),
    "planned_grid": ("capacity_kw", "voltage_pu"),
    "settlements": (
        "population",
        *FACTS,
        *(alias for fact in FACTS.values() for alias in fact.aliases),
    ),
}


def warn_of_unused(use: ColumnUse, variables: Collection[str] = ()) -> None:
    """Name, in one warning, the unused columns that look as if they matter.

    `variables` are further names that a column of this input could have had.
    """
    doubts = [
        f"{name!r} ({why})"
        for name, column in use.columns.items()
        if not (column.used_as or column.note) and (why := _why_it_matters(use, name, variables))
    ]
    if doubts:
        warn_data(
            f"{use.file}: not used, though it may matter: {first_few(doubts, _COLUMNS_NAMED)}; "
            f'assign a column in {use.setting}, or set it aside there with "its name" = ""'
        )


def _why_it_matters(use: ColumnUse, name: str, variables: Collection[str]) -> str | None:
    for ours, theirs in use.renamed.items():
        if theirs == name:
            return (
                f"assigned to {ours}, which this run does not read{_nearest(use, ours, variables)}"
            )
    column = use.columns[name]
    if not column.says_something:
        return None
    if use.input == "settlements" and (why := _other_tools_meaning(name, column)):
        return why
    if near := _nearest(use, name, variables):
        return near.removeprefix("; ")
    if ":" in name:  # an OpenStreetMap tag such as addr:housenumber
        return None
    words = re.sub(r"[\W_]+", " ", name).strip()
    if (
        use.input == "buildings"
        and re.search(_PEOPLE_WORDS, words)
        and _VILLAGE_PEOPLE < column.least < math.inf
    ):
        return None
    is_label = not column.is_numeric and re.search(r"\b(name|id|code|nom|source)\b", words)
    if not is_label and re.search(_TELLING_WORDS.get(use.input, "$^"), words):
        return "its name suggests that it matters"
    return None


def _other_tools_meaning(name: str, column: InputColumn) -> str | None:
    kept = column.kept_as or name
    for method, aliases in (
        ("network-planner", NETWORK_PLANNER),
        ("infrastructure-planning", INFRASTRUCTURE_PLANNING),
    ):
        for ours, theirs in aliases.items():
            if kept in theirs:
                return f"{method}'s name for {ours}, which this run does not read"
    if kept in BENIN_FACTS:
        return "read by method benin only"
    for pattern, meaning in _ONSSET.items():
        if re.fullmatch(pattern, name_key(name)):
            return meaning
    return (
        "Network Planner's, with no counterpart here" if _NETWORK_PLANNER.fullmatch(kept) else None
    )


def _nearest(use: ColumnUse, name: str, variables: Collection[str]) -> str:
    ours = {name_key(each): each for each in (*_OUR_NAMES.get(use.input, ()), *variables)}
    ours.pop(name_key(name), None)
    near = get_close_matches(name_key(name), ours, 1, _LEAST_LIKENESS)
    return f"; near to {ours[near[0]]}" if near else ""
