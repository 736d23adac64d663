"""From a file as a GIS leaves it to a sound sketch, telling each repair."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from detailnet.errors import first_few, warn_data
from detailnet.planning.prepare.settlements import with_known_classes
from detailnet.readers.layouts import LayoutFile, read_layout
from detailnet.site.case import Alone
from detailnet.site.editing.draft import SAME_PLACE_M, as_records, as_table
from detailnet.site.editing.refusals import Vicinity
from detailnet.site.editing.sketch import Customer, KeepOut, Node, Sketch, free_names
from detailnet.site.editing.snapping import Snapper
from detailnet.site.inputs import CUSTOMER_COLUMNS, SAME_BUILDING_M, Origin


def import_sketch(
    path: str | PathLike[str],
    buildings: str | PathLike[str] | None,
    own: Sketch,
    alone: Alone,
    supply: str,
) -> Sketch:
    """Read a layout for the village whose planned one is `own`."""
    origin, scenario = alone.origin, alone.scenario
    file = read_layout(path, crs=scenario.inputs.crs)
    _check_features(path, file, own, origin)
    nodes = _sound_nodes(
        path, file.nodes, own, origin, "plant" if supply == "minigrid" else "transformer"
    )
    customers = _sound_customers(path, file.customers, own, origin)
    if buildings is not None:
        survey = with_known_classes(origin.surveyed(Path(buildings), scenario.inputs))
        survey = survey.assign(
            id=np.nan, is_described=True, connected=None, pole=None, locked=False
        )
        before = Sketch(nodes=nodes, customers=_as_customers(customers, nodes))
        customers = _sound_customers(buildings, survey, before, origin, keeps_poles=True)
    spans_m = {"lv": scenario.distribution.max_span_m, "mv": scenario.catalogue.mv_span_m}
    snapper = Snapper(nodes, origin.projection, origin.xy(customers), spans_m)
    lines = snapper.snap(file.lines, str(path))
    drawn = pd.Series(snapper.drops, dtype=object).reindex(range(len(customers))).to_numpy()
    is_drawn = pd.notna(drawn) & customers["pole"].isna().to_numpy()
    customers = customers.assign(
        pole=np.where(is_drawn, drawn, customers["pole"]), locked=customers["locked"] | is_drawn
    )
    return Sketch(
        nodes=tuple(snapper.nodes),
        lines=tuple(lines),
        customers=_as_customers(customers, snapper.nodes),
        keep_out=_areas(file.keep_out),
    )


def _check_features(path: object, file: LayoutFile, own: Sketch, origin: Origin) -> None:
    """An area to keep out of may be large, and need only come near."""
    middle = shapely.Point(origin.row["lon"], origin.row["lat"])
    tables = [table[["feature", "geometry"]] for table in file[:3] if len(table)]
    if len(areas := file.keep_out):
        nearest = shapely.get_point(shapely.shortest_line(areas["geometry"].to_numpy(), middle), 0)
        tables.append(areas[["feature"]].assign(geometry=nearest))
    table = pd.concat(tables)
    lon_lat, row = shapely.get_coordinates(table["geometry"].to_numpy(), return_index=True)
    Vicinity(own, origin).check(path, table["feature"].iloc[row], lon_lat)


def _sound_nodes(
    path: object, table: pd.DataFrame, own: Sketch, origin: Origin, source: str
) -> list[Node]:
    """Each node once, under an id of its own, and with the plan's taps."""
    taps = [node for node in own.nodes if node.kind == "tap"]
    if table.empty:
        return taps
    kind = table["kind"].to_numpy(object, copy=True)
    unsure = np.flatnonzero(kind == "source")
    kind[unsure] = source
    table = _without_taps(path, table.assign(kind=kind), taps, origin)
    is_pole = (table["kind"] == "pole").to_numpy()
    pairs = KDTree(origin.xy(table)).query_pairs(SAME_PLACE_M / 10, output_type="ndarray")
    pairs = pairs[table["kind"].to_numpy()[pairs[:, 0]] == table["kind"].to_numpy()[pairs[:, 1]]]
    is_twice, levels = np.isin(np.arange(len(table)), pairs[:, 1]), table["level"].fillna("lv")
    is_shared = np.isin(np.arange(len(table)), pairs[np.not_equal(*levels.to_numpy()[pairs.T])])
    if (is_twice & ~is_shared).any():
        warn_data(
            f"{path}: {first_few(table['feature'][is_twice & ~is_shared])} left out, as each "
            "stands on another"
        )
    is_mv = (levels == "mv").to_numpy() & is_pole & ~is_shared
    table = table.assign(level=np.where(is_mv, "mv", "lv"))[~is_twice].reset_index(drop=True)

    # Of two with one id, the copy is taken to be the one that is further from the plan's.
    planned = as_table(own.nodes, Node).set_index("id").reindex(table["id"].to_numpy(object))
    off_m = np.nan_to_num(np.hypot(*(origin.xy(table) - origin.xy(planned)).T))
    ids = table["id"].to_numpy(object, copy=True)
    is_copy = table["id"].iloc[np.argsort(off_m, kind="stable")].duplicated().sort_index()
    is_copy = (is_copy | table["id"].isin([tap.id for tap in taps])) & table["id"].notna()
    taken = {*table["id"].dropna(), *(node.id for node in own.nodes)}
    for (kind, level), rows in table[is_copy | table["id"].isna()].groupby(["kind", "level"]):
        names = free_names(kind, level, taken - {"Plant"} if "Plant" not in ids else taken)
        ids[rows.index] = [next(names) for _ in rows.index]
    if is_copy.any():
        renamed = (
            f"{old} as {new}" for old, new in zip(table["id"][is_copy], ids[is_copy], strict=True)
        )
        warn_data(f"{path}: ids that are used twice were read anew, a second {first_few(renamed)}")
    table = table.assign(
        id=ids, rating_kva=table["rating_kva"].where(table["kind"] == "transformer")
    )
    return [*(Node(**each) for each in as_records(table[list(Node.model_fields)])), *taps]


def _without_taps(
    path: object, table: pd.DataFrame, taps: list[Node], origin: Origin
) -> pd.DataFrame:
    is_tap = (table["kind"] == "tap").to_numpy()
    planned = KDTree(origin.xy(as_table(taps, Node)))
    if (moved := planned.query(origin.xy(table[is_tap]))[0] > SAME_PLACE_M).any():
        outcome = "its taps stay where they are" if taps else "it has none for this settlement"
        warn_data(
            f"{path}: the tap in {first_few(table['feature'][is_tap][moved])} was left out; the "
            f"line from the grid is the plan's, and {outcome}"
        )
    return table[~is_tap].reset_index(drop=True)


def _sound_customers(
    path: object, table: pd.DataFrame, own: Sketch, origin: Origin, *, keeps_poles: bool = False
) -> pd.DataFrame:
    """Each with its own id. What the file does not say of one comes from the one at its place."""
    known = as_table(own.customers, Customer)
    if table.empty:
        return known.assign(pole=None)
    gap_m, nearest = KDTree(origin.xy(known)).query(origin.xy(table))
    same = (
        known.iloc[nearest]
        .reset_index(drop=True)
        .where(pd.Series(gap_m <= SAME_BUILDING_M), axis=0)
    )
    table = table.reset_index(drop=True)
    ids = table["id"].where((table["id"] >= 0) & (table["id"] < 2**53) & (table["id"] % 1 == 0))
    is_copy = ids.iloc[np.argsort(ids != same["id"], kind="stable")].duplicated().sort_index()
    if (is_copy := is_copy & ids.notna()).any():
        twice = first_few(ids[is_copy].astype(int).unique())
        warn_data(f"{path}: building_id {twice} is used twice, so each further one got a new id")
    ids = ids.mask(is_copy)
    ids = ids.fillna(same["id"].mask(same["id"].isin(ids) | same["id"].duplicated()))
    first = int(np.nanmax([ids.max(), known["id"].max()])) + 1
    ids = ids.fillna(first + ids.isna().cumsum() - 1).astype(np.int64)
    told = {
        name: np.where(table["is_described"], table[name], same[name]) for name in CUSTOMER_COLUMNS
    }
    connected = np.where(table["connected"].isna(), same["connected"].ne(False), table["connected"])
    table = table.assign(id=ids, connected=connected.astype(bool), **told)
    if keeps_poles:
        table = table.assign(pole=same["pole"], locked=same["locked"].eq(True))
    return table.assign(locked=table["locked"].astype(bool))


def _as_customers(table: pd.DataFrame, nodes: list[Node]) -> tuple[Customer, ...]:
    has_pole = table["pole"].isin([node.id for node in nodes if node.kind == "pole"])
    table = table.assign(pole=table["pole"].where(has_pole), locked=table["locked"] & has_pole)
    return tuple(Customer(**each) for each in as_records(table[list(Customer.model_fields)]))


def _areas(table: pd.DataFrame) -> tuple[KeepOut, ...]:
    if table.empty:
        return ()
    polygons, row = shapely.get_parts(table["geometry"].to_numpy(), return_index=True)
    ids = table["id"].iloc[row]
    names = free_names("keep_out", "", set(ids.dropna()))
    return tuple(
        KeepOut(
            id=next(names) if is_open else name,
            rings=[
                shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(polygon)
            ],
        )
        for polygon, name, is_open in zip(polygons, ids, ids.isna() | ids.duplicated(), strict=True)
    )
