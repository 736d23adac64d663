"""What one settlement was planned from: out of the plan, and out of its inputs while they last."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.network import stack
from detailnet.core.projection import Projection
from detailnet.demand.profiles import CLASS_KWH
from detailnet.errors import InputError, first_few, warn_data
from detailnet.planning.input_files import hash_inputs
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.settlements import with_known_classes
from detailnet.planning.results.assemble import as_layer
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.readers.buildings import read_buildings
from detailnet.readers.settlements import read_settlements
from detailnet.readers.themes import read_facilities
from detailnet.scenario.inputs import Inputs
from detailnet.scenario.model import Scenario
from detailnet.site.layout import layout_of, projection_of

CUSTOMER_COLUMNS = ["customer_class", "demand_kwh"]
SAME_BUILDING_M = 0.5
SAME_ROOF_M = 15  # between two surveys of one building
FURTHEST_SURVEYED_M = 5_000
_NOT_IN_PLAN = {
    "footprint": None,
    "customer_class": None,
    **dict.fromkeys(("area_m2", "confidence", "demand_kwh"), np.nan),
}
MEASURED = (
    "^(name|district|ghi_kwh_m2|wind_speed_m_s|travel_hours|wealth|night_lights|elevation_m|"
    "slope_deg|land_cover_modis|hydro_kw|.*_km)$"
)
_READERS = {
    "buildings": read_buildings,
    "settlements": read_settlements,
    "facilities": read_facilities,
}


@dataclass(frozen=True, eq=False)
class Origin:
    """The inputs of the settlement in `row`. A file counts only if it is the one that was read.

    In `plan`, settlements that share a network may be one row. The `saved` plan has them apart, and
    the user `named` one of those.
    """

    plan: Plan
    row: pd.Series
    saved: Plan
    named: int | str
    _files: dict[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def member_ids(self) -> list[int | str]:
        """The rows of the saved plan that `row` stands for."""
        is_own = self.plan.buildings["settlement_id"] == self.row["settlement_id"]
        ids = self.saved.buildings["settlement_id"][is_own]
        return sorted(ids.unique().tolist()) or [self.row["settlement_id"]]

    @property
    def sharing_ids(self) -> list[int | str]:
        """The grid settlements that `row` stands for, which have a pack each; else its own id."""
        return self.member_ids if self.row["technology"] == "grid" else [self.row["settlement_id"]]

    @property
    def shares_more(self) -> bool:
        """Whether its network in the plan also serves grid settlements that are no members."""
        others = np.nan_to_num(self.row.get("shared_with", 0))
        return bool(self.row["technology"] == "grid" and others >= len(self.member_ids))

    @cached_property
    def relatives(self) -> pd.DataFrame:
        """The members' rows, and the other parts of their settlements, whose id is `home_id`."""
        table = self.saved.settlements
        ids, parent_id = table["settlement_id"], table["parent_id"]
        home_id = ids.mask(parent_id.notna(), parent_id) if parent_id.count() else ids
        is_related = home_id.isin(home_id[ids.isin(self.member_ids)])
        return pd.DataFrame(table[is_related]).assign(home_id=home_id).reset_index(drop=True)

    def nearest_relative(self, places: pd.DataFrame) -> Ints:
        """For each `lon` and `lat`, the row of `relatives` that has the nearest building."""
        if len(self.relatives) == 1:
            return np.zeros(len(places), dtype=np.int64)
        row = pd.Index(self.relatives["settlement_id"]).get_indexer(self._anchors["settlement_id"])
        homes = KDTree(self.xy(self._anchors[row >= 0]))
        return np.asarray(row[row >= 0][homes.query(self.xy(places))[1]])

    @cached_property
    def lost(self) -> list[str]:
        """The inputs that describe customers, and that have since moved or changed."""
        inputs, hashes = self.plan.scenario.inputs, self.plan.summary["inputs"]
        given = {name: getattr(inputs, name) for name in _READERS if getattr(inputs, name)}
        now = hash_inputs(Scenario(inputs=Inputs(**given)))
        return [name for name in given if name not in now or now[name] != hashes.get(name)]

    @cached_property
    def projection(self) -> Projection:
        return projection_of(self.plan)

    @cached_property
    def buildings(self) -> pd.DataFrame:
        """As `read_buildings` gives them. The plan itself keeps only their positions."""
        return self._buildings_of(self.member_ids)

    @cached_property
    def other_parts(self) -> tuple[pd.DataFrame, gpd.GeoDataFrame]:
        """The buildings and the facilities of the `relatives` that are no members."""
        ids = self.relatives["settlement_id"]
        others = ids[~ids.isin(self.member_ids)].tolist()
        return self._buildings_of(others), self._facilities_of(others)

    def _buildings_of(self, ids: list[int | str]) -> pd.DataFrame:
        own = self.saved.buildings[self.saved.buildings["settlement_id"].isin(ids)]
        if len(own) and (given := self._read("buildings")) is not None:
            given = given[given["building_id"].isin(own["building_id"])]
            return with_known_classes(given).reset_index(drop=True)
        points = {"building_id": own["building_id"], "lon": own.geometry.x, "lat": own.geometry.y}
        return pd.DataFrame(points).assign(**_NOT_IN_PLAN).reset_index(drop=True)

    def _facilities_of(self, ids: list[int | str]) -> gpd.GeoDataFrame:
        if (given := self._read("facilities")) is not None:
            return given[np.isin(self._nearest_id(given.geometry.x, given.geometry.y), ids)]
        return as_layer(pd.DataFrame({"kind": [], "demand_kwh": []}), np.empty(0, dtype=object))

    @cached_property
    def measured(self) -> pd.Series:
        """Its id, name, resources and distances."""
        own = self.row.filter(regex=MEASURED).dropna()
        return pd.concat([self.row[["settlement_id"]], own])

    @cached_property
    def table(self) -> pd.DataFrame:
        """Its row of a settlement table, with the user's own columns."""
        row, given = self.row, self._read("settlements")
        own = pd.DataFrame(index=[0])
        if given is not None:
            own = given[given["settlement_id"] == row["settlement_id"]].reset_index(drop=True)
        outline = row["geometry"] if shapely.get_dimensions(row["geometry"]) == 2 else None
        place = row[["lon", "lat", "area_km2"]]
        return own.assign(**place, population=row["population_start"], outline=[outline])

    @cached_property
    def facilities(self) -> gpd.GeoDataFrame:
        """Its own among `inputs.facilities`. For lost ones, their like at its middle."""
        own = self._facilities_of(self.member_ids)
        if not self.lost or "households" not in self.row or self.buildings.empty:
            return own
        classes = self.buildings[self.buildings["customer_class"].isin(CLASS_KWH)]
        found_kwh = _yearly_kwh(own, "kind") + _yearly_kwh(classes, "customer_class")
        count = round(self.row["connections"] - self.row["households"]) - len(own) - len(classes)
        if count <= 0:
            return own
        warn_data(
            f"{count} schools, clinics or businesses stand at the settlement's middle with their "
            f"demand, since their positions need {self.needed}; do not mark them in a survey too"
        )
        each_kwh = np.full(count, (self.row["productive_kwh"] - found_kwh) / count)
        middle = np.full(count, shapely.Point(self.row["lon"], self.row["lat"]))
        stand_ins = as_layer(pd.DataFrame({"kind": "other", "demand_kwh": each_kwh}), middle)
        return pd.concat([own, stand_ins], ignore_index=True) if len(own) else stand_ins

    @cached_property
    def grid_point(self) -> gpd.GeoDataFrame | None:
        """Where its own line leaves the grid, old or new. None if no line is drawn."""
        poles = layout_of(self.plan, self.row["settlement_id"]).poles
        is_fed = self.row["technology"] == "grid" and not self.row["electrified_at_start"]
        return poles.iloc[:1][["geometry"]] if is_fed and len(poles) else None

    @property
    def needed(self) -> str:
        """The lost inputs, for a message."""
        inputs = self.plan.scenario.inputs
        files = (f"inputs.{name} ({getattr(inputs, name)})" for name in self.lost)
        return f"{' and '.join(files)} as the plan read it"

    def owns(self, lon: Floats | pd.Series, lat: Floats | pd.Series) -> Bools:
        """Whether each point is nearer to this settlement than to any other."""
        return np.isin(self._nearest_id(lon, lat), self.member_ids)

    def _nearest_id(self, lon: Floats | pd.Series, lat: Floats | pd.Series) -> np.ndarray:
        ids = np.asarray(self._anchors["settlement_id"])
        if not len(lon):
            return ids[:0]
        return ids[KDTree(self.xy(self._anchors)).query(self.xy({"lon": lon, "lat": lat}))[1]]

    def xy(self, settlements: pd.DataFrame | dict) -> Floats:
        return np.column_stack(self.projection.to_metres(settlements["lon"], settlements["lat"]))

    def surveyed(self, path: Path, inputs: Inputs) -> pd.DataFrame:
        """The buildings in a file. One that has not moved keeps its footprint."""
        survey = read_buildings(path, crs=inputs.crs, layer=inputs.layers.get("buildings"))
        known = self.buildings if len(self.buildings) else self.table.assign(footprint=None)
        off_m, nearest = KDTree(self.xy(known)).query(np.nan_to_num(self.xy(survey), posinf=1e12))
        reach_m = FURTHEST_SURVEYED_M + 1000 * np.sqrt(self.row["area_km2"]) * self.buildings.empty
        if len(far := survey["building_id"][off_m > reach_m]):
            raise InputError(
                f"{path}: {len(far):,} of {len(survey):,} buildings are over {reach_m / 1000:.0f} "
                f"km from settlement {self.row['settlement_id']} (data rows {first_few(far + 1)}); "
                "give this settlement's alone, and check that lon and lat are not swapped"
            )
        same = (off_m <= SAME_BUILDING_M) & survey["footprint"].isna()
        for name in ("lon", "lat", "footprint"):
            survey[name] = survey[name].mask(same, known[name].to_numpy()[nearest])
        return self._with_unsurveyed_neighbours(survey) if len(self.sharing_ids) > 1 else survey

    def _with_unsurveyed_neighbours(self, survey: pd.DataFrame) -> pd.DataFrame:
        """A grid settlement's pack lists only its own buildings, though others share its poles."""
        known = self.buildings
        owner = self.relatives["settlement_id"].to_numpy()[self.nearest_relative(known)]
        is_seen = pd.Series(KDTree(self.xy(survey)).query(self.xy(known))[0] <= SAME_ROOF_M)
        is_kept = (is_seen.groupby(owner).transform("mean") < 0.5) & (owner != self.named)
        if not is_kept.any():
            return survey
        warn_data(
            f"settlements {first_few(np.unique(owner[is_kept]))} share the network but are not in "
            f"the survey, so their {is_kept.sum():,} buildings stay as planned"
        )
        ids = survey["building_id"].max() + 1 + np.arange(is_kept.sum())
        return stack([with_known_classes(survey), known[is_kept].assign(building_id=ids)])

    def facilities_beside(self, survey: pd.DataFrame) -> gpd.GeoDataFrame:
        """The facilities, but for those whose building the survey has newly marked as one."""
        facilities = self.facilities
        if facilities.empty:
            return facilities
        before = self.buildings[self.buildings["customer_class"].isin(CLASS_KWH)]
        moved = ~(survey["lon"].isin(before["lon"]) & survey["lat"].isin(before["lat"]))
        marked = (survey["customer_class"].isin(CLASS_KWH) & moved).to_numpy()
        points = {"lon": facilities.geometry.x, "lat": facilities.geometry.y}
        twice = marked[KDTree(self.xy(survey)).query(self.xy(points))[1]]
        if twice.any():
            warn_data(f"{twice.sum()} of inputs.facilities gave way to the survey's own classes")
        return facilities[~twice]

    @cached_property
    def _anchors(self) -> pd.DataFrame:
        """Every building of the plan, or without buildings every settlement."""
        if (buildings := self.saved.buildings).empty:
            return self.saved.settlements
        return buildings.assign(lon=buildings.geometry.x, lat=buildings.geometry.y)

    def _read(self, name: str) -> pd.DataFrame | None:
        inputs = self.plan.scenario.inputs
        if not getattr(inputs, name) or name in self.lost:
            return None
        if name not in self._files:
            with keeping_warnings():  # the plan has them
                path, layer = getattr(inputs, name), inputs.layers.get(name)
                self._files[name] = _READERS[name](path, crs=inputs.crs, layer=layer)
        return self._files[name]


def with_customers(buildings: gpd.GeoDataFrame, given: pd.DataFrame) -> gpd.GeoDataFrame:
    """A plan's buildings with the class, demand and footprint that their input gave."""
    columns = given.set_index("building_id").filter([*CUSTOMER_COLUMNS, "footprint"])
    return buildings.join(columns, on="building_id")


def _yearly_kwh(customers: pd.DataFrame, kind: str) -> float:
    usual_kwh = customers[kind].map(CLASS_KWH).fillna(CLASS_KWH["shop"])
    return float(customers["demand_kwh"].fillna(usual_kwh).sum())
