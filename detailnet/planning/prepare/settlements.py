"""The settlements to plan, with their buildings and surroundings, in the plan's metres."""

from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.clustering import label_settlements, outline_settlements
from detailnet.core.arrays import Bools, Floats, Geometries, Ints, ratio, sum_by
from detailnet.core.batches import Mapper
from detailnet.core.frames import looked_up, with_columns
from detailnet.core.projection import MAX_LENGTH_ERROR, Projection
from detailnet.demand.profiles import CLASS_KWH, TIER_KWH
from detailnet.errors import InputError, warn_data, warn_design
from detailnet.planning.prepare.census import calibrate_to_census
from detailnet.planning.prepare.inputs import InputData, bounds_of
from detailnet.planning.prepare.selection import Selection, select_rows
from detailnet.scenario.model import Scenario

# Layers are cut this far from the settlements, well within what one projection can hold.
SURROUNDINGS_DEG = 8
_KWH_BY_CLASS = {**CLASS_KWH, **{f"tier{n}": kwh for n, kwh in enumerate(TIER_KWH, start=1)}}
_ROOF_COLUMNS = ["x", "y", "footprint"]
ROOFS_WITHIN_DEG = 0.05
_BUILDING_COLUMNS = ("building_id", "lon", "lat", "x", "y", "settlement", "households")


@dataclass(frozen=True)
class Settlements:
    """Settlements and buildings, each with a RangeIndex.

    Attributes
    ----------
    table
        What the user gave and what was measured: at least `settlement_id`, `lon`, `lat`,
        `population` (at the start) and `area_km2`. Its columns may override variables.
    xy, outlines
        Each settlement's position in metres, and its polygon in degrees or None.
    buildings
        `building_id`, `lon`, `lat`, `x`, `y`, `settlement`, `households` (0 for a facility),
        `footprint` (degrees), `customer_class`, and its loads that are known one by one:
        `known_kwh`, of which `facility_kwh` for `facilities` customers, of which
        `known_shops` are shops that state no use of their own. Empty for a table.
    left_out
        `x`, `y` and `footprint` (degrees) of the input's buildings that stand nearby but are not
        planned. Lines must still keep clear of them.
    census_people
        The people of `inputs.census` in the area planned, if it is given.
    """

    projection: Projection
    table: pd.DataFrame
    xy: Floats
    outlines: Geometries
    buildings: pd.DataFrame
    layers: dict[str, gpd.GeoDataFrame]
    given_in_metres: bool = False
    left_out: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_ROOF_COLUMNS))
    census_people: float | None = None

    def shapes(self, *names: str) -> Geometries:
        """The geometries of those of these layers that were given."""
        given = [self.layers[name].geometry.to_numpy() for name in names if name in self.layers]
        return np.concatenate([np.empty(0, dtype=object), *given])

    def keeping(self, kept: Bools) -> "Settlements":
        """The marked settlements, numbered anew, with their buildings."""
        buildings = self.buildings[kept[self.buildings["settlement"]]].reset_index(drop=True)
        buildings["settlement"] = (np.cumsum(kept) - 1)[buildings["settlement"]]
        table = self.table[kept].reset_index(drop=True)
        return replace(
            self, table=table, xy=self.xy[kept], outlines=self.outlines[kept], buildings=buildings
        )


def find_settlements(data: InputData, scenario: Scenario, map_batches: Mapper) -> Settlements:
    """Clip and filter the input, choose the projection, and cluster buildings."""
    selection = select_rows(data, scenario)
    rows, census_people = selection.rows, None
    projection = Projection.around(rows["lon"], rows["lat"])
    if projection.length_error > MAX_LENGTH_ERROR:
        warn_design(
            f"the area is so wide that lengths are off by up to {projection.length_error:.1%} at "
            "its edge; plan it in parts with inputs.boundary"
        )
    x, y = projection.to_metres(rows["lon"], rows["lat"])
    if data.are_buildings:
        clustering = scenario.clustering
        labels = label_settlements(x, y, clustering.radius_m, clustering.min_buildings)
        buildings = _customers(with_columns(rows, x=x, y=y, settlement=labels), scenario)
        if scenario.inputs.census:
            buildings, census_people = _counted(buildings, selection, projection, scenario)
        table, xy, outlines = describe_clusters(buildings, projection, scenario, map_batches)
    else:
        buildings = pd.DataFrame(dict.fromkeys(_BUILDING_COLUMNS, np.zeros(0, dtype=int)))
        table, xy = rows.drop(columns="outline", errors="ignore"), np.column_stack([x, y])
        outlines = rows["outline"].to_numpy() if "outline" in rows else np.full(len(rows), None)
        table = _with_outline_areas(table, outlines, projection)
        if scenario.inputs.census:
            table, census_people = _counted(table, selection, projection, scenario)
    if scenario.demand.population_total:
        factor = _scale_to_total(table["population"].sum(), len(rows), data, scenario)
        table = table.assign(**table.filter(["population", "lit_population"]) * factor)
        buildings = buildings.assign(households=buildings["households"] * factor)
    layers = {name: layer_in_metres(layer, rows, projection) for name, layer in data.layers.items()}
    in_metres = data.settlements.attrs.get("projected", False)
    left_out = _roofs_near(selection.left_out, rows, projection)
    return Settlements(
        projection, table, xy, outlines, buildings, layers, in_metres, left_out, census_people
    )


def describe_clusters(
    buildings: pd.DataFrame, projection: Projection, scenario: Scenario, map_batches: Mapper
) -> tuple[pd.DataFrame, Floats, Geometries]:
    """The table, positions and outlines of the settlements to which buildings belong."""
    labels = buildings["settlement"].to_numpy()
    x, y = buildings["x"].to_numpy(), buildings["y"].to_numpy()
    counts = np.bincount(labels)
    radius_m = scenario.clustering.alpha_radius_m or scenario.clustering.radius_m
    outlines = outline_settlements(x, y, labels, radius_m, map_batches=map_batches)
    centres = buildings.iloc[_central_buildings(x, y, labels, counts)]
    households = sum_by(labels, buildings["households"], len(counts))
    classed = buildings["households"].where(buildings["customer_class"].notna(), 0)
    table = pd.DataFrame(
        {
            "settlement_id": np.arange(len(counts)),
            "lon": centres["lon"].to_numpy(),
            "lat": centres["lat"].to_numpy(),
            "buildings": counts,
            "population": households * scenario.demand.household_size,
            "area_km2": shapely.area(outlines) / 1e6,
            "classed_share": ratio(sum_by(labels, classed, len(counts)), households),
        }
    )
    return table, centres[["x", "y"]].to_numpy(), projection.shapes_to_degrees(outlines)


def clipped(shapes: Geometries, window: shapely.Polygon) -> Geometries:
    """Shapes cut to a window. Those within it stay exactly as they are."""
    shapes = shapes.copy()
    spills = ~shapely.contains(window, shapely.envelope(shapes))
    shapes[spills] = shapely.intersection(shapes[spills], window)
    return shapes


def _counted(
    rows: pd.DataFrame, selection: Selection, projection: Projection, scenario: Scenario
) -> tuple[pd.DataFrame, float]:
    """Buildings or settlements calibrated to the census, and its people in the area planned."""
    size, beyond = scenario.demand.household_size, selection.beyond
    if scenario.inputs.buildings:
        people, fixed = rows["households"] * size, rows["known_households"] * size
        places = rows[["lon", "lat", "x", "y"]].assign(people=people, fixed=fixed, buildings=1.0)
        beyond, scaled = beyond.assign(buildings=1.0), ["households"]
    else:
        people = rows["population"]
        places = rows[["lon", "lat"]].assign(people=people, fixed=0.0, buildings=people / size)
        beyond = beyond.assign(buildings=beyond["population"] / size)
        scaled = ["population", "lit_population", "households"]
    factor, counted = calibrate_to_census(places, beyond, selection.boundary, projection, scenario)
    return rows.assign(**rows.filter(scaled).mul(factor, axis=0)), counted


def _roofs_near(others: pd.DataFrame, rows: pd.DataFrame, projection: Projection) -> pd.DataFrame:
    west, south, east, north = np.add(bounds_of(rows), np.array([-1, -1, 1, 1]) * ROOFS_WITHIN_DEG)
    near = others[others["lon"].between(west, east) & others["lat"].between(south, north)]
    x, y = projection.to_metres(near["lon"], near["lat"])
    return near.assign(x=x, y=y).reindex(columns=_ROOF_COLUMNS).reset_index(drop=True)


def _with_outline_areas(
    table: pd.DataFrame, outlines: Geometries, projection: Projection
) -> pd.DataFrame:
    """Settlements that state no area have their polygon's."""
    stated = table.get("area_km2", pd.Series(np.nan, table.index))
    measured = ~(stated > 0).to_numpy() & pd.notna(outlines)
    if not measured.any():
        return table
    area_km2 = stated.to_numpy(float, copy=True)
    area_km2[measured] = shapely.area(projection.shapes_to_metres(outlines[measured])) / 1e6
    return table.assign(area_km2=area_km2)


def _central_buildings(x: Floats, y: Floats, labels: Ints, counts: Ints) -> Ints:
    """The building nearest each settlement's mean, which itself may lie in a lake or a field."""
    mean_x, mean_y = (sum_by(labels, axis, len(counts)) / counts for axis in (x, y))
    off_m = np.hypot(x - mean_x[labels], y - mean_y[labels])
    return np.asarray(pd.Series(off_m).groupby(labels).idxmin())


def _scale_to_total(people: float, rows_kept: int, data: InputData, scenario: Scenario) -> float:
    """The factor that gives `demand.population_total`, unless that is plainly another area's."""
    inputs, total, everyone = (
        scenario.inputs,
        scenario.demand.population_total or 0,
        data.settlements,
    )
    if not people > 0:
        raise InputError("demand.population_total is set, but the input has nobody to scale")
    if inputs.specs and inputs.boundary:
        unclipped = people * len(everyone) / rows_kept
        unclipped = everyone["population"].sum() if "population" in everyone else unclipped
        if people < 0.9 * unclipped and total / people > unclipped / total:
            raise InputError(
                f"the population of {total:,.0f} in {inputs.specs.name} is for all of the input, "
                f"but inputs.boundary keeps {people / unclipped:.0%} of it; name the area in "
                "inputs.districts and plan.district instead, or set demand.population_total"
            )
    if not 0.5 <= total / people <= 2:
        warn_data(
            f"the input's {people:,.0f} people were scaled by {total / people:.2f} to the stated "
            f"{total:,.0f}; check that both are for the same area"
        )
    return float(total / people)


def with_known_classes(buildings: pd.DataFrame) -> pd.DataFrame:
    """Buildings whose class is empty where a word such as "yes" or "roof" stood for household."""
    if "class_is_known" not in buildings:
        return buildings
    classes = buildings["customer_class"].astype(object).where(buildings["class_is_known"], None)
    buildings = with_columns(buildings, customer_class=classes)
    del buildings["class_is_known"]
    return buildings


def _customers(buildings: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """A building is a household, unless its class says otherwise."""
    buildings = with_known_classes(buildings)
    classes = buildings["customer_class"]
    is_facility = classes.isin(CLASS_KWH).to_numpy()
    own_kwh = buildings["demand_kwh"].to_numpy(float)
    own_kwh = np.where(np.isnan(own_kwh), looked_up(classes, _KWH_BY_CLASS), own_kwh)
    is_known = ~np.isnan(own_kwh)
    households = ~is_facility / np.where(is_known, 1, scenario.demand.buildings_per_household)
    kept = buildings.columns.drop(["demand_kwh", "area_m2", "confidence"])
    return with_columns(
        pd.DataFrame({name: buildings[name] for name in kept}, copy=False),
        households=households,
        known_households=households * is_known,
        known_kwh=np.nan_to_num(own_kwh),
        facility_kwh=np.nan_to_num(own_kwh) * is_facility,
        facilities=is_facility * 1.0,
        known_shops=((classes == "shop") & buildings["demand_kwh"].isna()).to_numpy(float),
    )


def layer_in_metres(
    layer: gpd.GeoDataFrame, rows: pd.DataFrame, projection: Projection
) -> gpd.GeoDataFrame:
    """The part of a layer around the places in `rows`, projected."""
    window = np.add(bounds_of(rows), np.array([-1, -1, 1, 1]) * SURROUNDINGS_DEG)
    shapes = clipped(layer.geometry.to_numpy(), shapely.box(*window))
    near = ~shapely.is_empty(shapes)
    return gpd.GeoDataFrame(
        pd.DataFrame(layer[near]).drop(columns=layer.geometry.name).reset_index(drop=True),
        geometry=projection.shapes_to_metres(shapes[near]),
        crs=projection.crs,
    )
