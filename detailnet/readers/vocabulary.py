"""The words that OpenStreetMap and surveys use for roads and customers, and what they mean here."""

import re
from collections.abc import Callable
from string import digits

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools
from detailnet.readers.column_use import note_use
from detailnet.readers.tabular.columns import find_column, is_text, labels, name_key


def _meanings(**words: str) -> dict[str, str]:
    return {name_key(word): meaning for meaning, text in words.items() for word in text.split()}


NOT_A_ROAD = "none"
_ROADS = _meanings(
    major="major major_road motorway trunk primary secondary highway national regional main paved "
    "primaire secondaire nationale principale primaria secundaria",
    minor="minor minor_road tertiary unclassified residential living_street service road street "
    "busway local feeder district rural unpaved gravel tertiaire terciaria",
    track="track path footway pedestrian cycleway bridleway steps trail footpath piste sentier",
    none="rail railway light_rail narrow_gauge standard_gauge tram subway monorail funicular "
    "proposed planned construction abandoned disused razed dismantled no raceway ferry platform "
    "corridor elevator bus_stop bus_guideway rest_area services runway taxiway via_ferrata",
)
_CUSTOMERS = _meanings(
    household="household households hh home house houses residential residence domestic dwelling "
    "hut apartments detached semidetached_house terrace bungalow cabin dormitory farm "
    "menage maison casa vivienda",
    shop="shop shops store kiosk retail commercial business market marketplace supermarket "
    "restaurant cafe bar pub fast_food hotel guest_house bank office pharmacy salon barber "
    "enterprise enterprises sme grocery groceries tailor welding welder carpentry "
    "workshop fuel duka boutique commerce marche loja tienda mercado",
    mill="mill mills milling miller thresher grinding_mill posho sawmill moulin moinho molino",
    pump="pump pumps pumping irrigation borehole water_well water_works pompe forage bomba",
    school="school schools kindergarten college university education educational classroom "
    "ecole lycee escola escuela shule",
    clinic="clinic clinics hospital health healthcare doctors dentist dispensary maternity medical "
    "hc hcii hciii hciv clinique hopital sante dispensaire clinica saude salud zahanati",
)
# OpenStreetMap's and Overture's own values that say nothing about demand.
_CUSTOMERS |= _meanings(
    plain="yes true building way node relation multipolygon roof shed garage garages barn "
    "farm_auxiliary outbuilding construction toilets church mosque chapel temple religious "
    "place_of_worship public civic government community_centre service industrial warehouse "
    "agricultural greenhouse stable cowshed unknown other default"
)
# A phrase such as "Market Road School" means the first of these that it names.
_PRECEDENCE = ("clinic", "school", "mill", "pump", "shop", "household")
_CLASS_COLUMNS = (
    *("customer_class", "consumer_detail", "customer_type", "consumer_type", "customer_category"),
    *("facility_type", "facility", "kind"),
    *("class", "type", "category", "building_type", "building_use", "use", "usage", "fclass"),
    *("subtype", "customer_c", "customer_t"),  # the last two as a shapefile cuts them
)
CLASS_NAMES = (*_CLASS_COLUMNS, "tier", "amenity", "building")
OSM_IDS = ("osm_id", "osm_way_id", "full_id", "@id")
UNKNOWN = "?"
PLAIN = "plain"
FACILITY_KINDS = ("school", "clinic", "shop", "mill", "pump")
_LABEL_COLUMNS = ("name", "description", "desc", "cmt", "label", "comment", "sym")
_SAMPLE_ROWS = 200


def tag(table: pd.DataFrame, key: str) -> pd.Series:
    """An OpenStreetMap tag, from a column of its own or from one that packs all the tags."""
    column = find_column(table, key, f"tags.{key}")
    values = labels(table[column]) if column else pd.Series(None, table.index, object)
    for packed in {"tags", "other_tags"} & set(table.columns):
        note_use(packed, "OpenStreetMap tags")
        pattern = rf"""["']{key}["']\s*(?:=>|:|,)\s*["']([^"']+)"""
        inside = table[packed].astype(str).str.extract(pattern, expand=False)
        values = values.where(values.notna().to_numpy(), inside.to_numpy())
    return values


def is_from_osm(table: pd.DataFrame) -> bool:
    """Whether the table has the columns or the ids of an OpenStreetMap export."""
    if {*OSM_IDS, "other_tags"} & set(table) or {"highway", "building"} <= set(table):
        return True
    signs = {"id": r"^(?:way|node|relation)/", "tags": r"^[{\[]|=>"}
    return any(
        table[name][:100].astype(str).str.contains(sign).any()
        for name, sign in signs.items()
        if name in table
    )


def translate(words: pd.Series, meaning: Callable[[str], str]) -> np.ndarray:
    """The meaning of each word, worked out once for all its repeats. Empty for no word."""
    codes, distinct = pd.factorize(words)
    return np.array([*(meaning(str(word)) for word in distinct), ""], dtype="U9")[codes]


def road_class(word: str) -> str:
    """One of major, minor, track, `NOT_A_ROAD` or `UNKNOWN`."""
    key = re.sub(r"(?<=.)(link|grade\d|roads?)$", "", name_key(word.split(";")[0]))
    return _ROADS.get(key, UNKNOWN)


def customer_class(word: str) -> str:
    """A customer class, `PLAIN` or `UNKNOWN`."""
    key = name_key(word)
    if tier := re.fullmatch(r"(?:household|hh|mtf)?t(?:ier)?([1-5])", key):
        return f"tier{tier[1]}"
    if key in _CUSTOMERS:
        return _CUSTOMERS[key]
    parts = re.split(r"[\s\d_/,;:.#()-]+", word)
    named = {_CUSTOMERS.get(name_key(part)) for part in parts} | {
        _CUSTOMERS.get(key.rstrip(digits))
    }
    return next((kind for kind in _PRECEDENCE if kind in named), UNKNOWN)


def customer_classes(table: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each row's class (empty if it has no word, `PLAIN` if no telling one), and unknown words.

    The user's own columns come before OpenStreetMap's tags. A household gives way to a more
    telling word in a later column, such as its tier.
    """
    classes = np.full(len(table), "", dtype="U9")
    unknown_words = np.full(len(table), None)
    for column, words, is_tag in _class_words(table):
        note_use(column, "customer_class")
        found = translate(words, customer_class)
        unknown = found == UNKNOWN
        if not is_tag:
            unknown_words[unknown] = words.to_numpy()[unknown]
        found[unknown] = PLAIN
        open_to: Bools = np.isin(classes, ("", PLAIN)) & (found != "")
        open_to |= (classes == "household") & np.strings.startswith(found, "tier")
        classes[open_to] = found[open_to]
    return classes, list(pd.Series(unknown_words[classes == PLAIN]).dropna())


def guessed_classes(table: pd.DataFrame) -> tuple[str | None, np.ndarray]:
    """A column whose words tell classes though its name does not, and each row's class or "".

    It is a column of names or remarks with any telling word, such as "clinic 4", or any other
    column of text in which most words are telling, such as a survey's answers.
    """
    best, most = None, 0.0
    sample = table.iloc[:: max(len(table) // _SAMPLE_ROWS, 1)]
    for name in table.columns:
        is_read = name_key(name) in map(name_key, CLASS_NAMES)
        if is_read or not is_text(table[name]) or _is_about_something_else(name):
            continue
        is_label = name in _LABEL_COLUMNS or name.endswith(("_name", " name"))
        cells = (table if is_label else sample)[name].dropna().astype(str)
        if is_label:  # numbered names would each be looked up
            cells = cells.str.replace(r"\d+", "", regex=True)
        found = translate(cells.str.slice(0, 80), customer_class)
        share = np.isin(found, ("", PLAIN, UNKNOWN), invert=True).mean() if len(cells) else 0
        if share > max(most, 0 if is_label else 0.5):
            best, most = name, share
    if best is None:
        return None, np.full(len(table), "", dtype="U9")
    found = translate(labels(table[best]), customer_class)
    return best, np.where(np.isin(found, (PLAIN, UNKNOWN)), "", found)


def kind_of_list(table: pd.DataFrame, title: str) -> str | None:
    """What all rows are, by headings such as school_id or else by the layer's or file's name."""
    subjects = (re.match(r"(.+?)[ _](id|name|code|level|type)(?![a-z])", name) for name in table)
    for words in ([found[1] for found in subjects if found], re.split(r"[\W_]+", title)):
        kinds = {customer_class(word) for word in words} & set(FACILITY_KINDS)
        if kinds:
            return kinds.pop() if len(kinds) == 1 else None
    return None


def _is_about_something_else(column: str) -> bool:
    """Whether a column describes a place or a person, whose name may well hold "Market"."""
    return bool(
        re.search(
            "village|settlement|district|ward|parish|county|region|town|street|road|addr|near|"
            "owner|head|respondent|enumerator|surveyor|source|land|zone|geometry|wkt|occupation",
            column,
        )
    )


def _class_words(table: pd.DataFrame) -> list[tuple[str | None, pd.Series, bool]]:
    """The columns that may say what a building is, their words, and whether each is an OSM tag."""
    osm = is_from_osm(table)
    own = dict.fromkeys(filter(None, (find_column(table, name) for name in _CLASS_COLUMNS)))
    sources: list[tuple[str | None, pd.Series, bool]]
    sources = [(column, labels(table[column]), osm) for column in own]
    if column := find_column(table, "tier", "demand_tier", "mtf_tier"):
        tiers = labels(table[column]).str.replace(r"^(?=\d$)", "tier", regex=True)
        sources.append((column, tiers, False))
    for key in ("amenity", "healthcare", "shop", "craft", "man_made", "building"):
        if (osm or find_column(table, key)) and (words := tag(table, key)).notna().any():
            if key in ("healthcare", "shop"):  # whatever the value, the key says what the place is
                denied = words.isna() | words.str.lower().isin(("no", "false", "0"))
                words = pd.Series(key, table.index, object).mask(denied.to_numpy())
            sources.append((find_column(table, key, f"tags.{key}"), words, osm))
    return sources
