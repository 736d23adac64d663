"""Draw the manual's figures from small synthetic cases: ``python docs/figures.py [NAME...]``."""

import sys
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely
from affine import Affine
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image
from pyproj import CRS
from scipy.ndimage import gaussian_filter

import detailnet
from detailnet.core.network import Layout
from detailnet.distribution import lay_out_engineered, lay_out_paper
from detailnet.minigrid import Horizon, pv_output, simulate, size_site
from detailnet.minigrid.synthetic_sun import synthetic_weather
from detailnet.report.style import DROP, INK, LINE, MUTED, NODE, TECHNOLOGY
from detailnet.routing import Network, Raster, extend_routed
from detailnet.scenario import Catalogue, DistributionSettings, MinigridSettings, SolarSettings

IMAGES = Path(__file__).parent / "images"
STYLE = {
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.color": INK,
}
GRID, PLANT = TECHNOLOGY["grid"].colour, NODE["plant"].colour


def pipeline() -> Figure:
    # Each step: its column and row, name, work and colour.
    steps = [
        (0, 0.5, "Settlements", "buildings in\ngroups", MUTED),
        (1, 0.5, "Demand", "people, kWh\nand peak", MUTED),
        (2, 0.5, "Layouts", "poles, lines,\ntransformers", MUTED),
        (3, 1, "Off-grid supply", "mini-grids and\nhome systems", PLANT),
        (3, 0, "Grid supply", "its cost\nwithout a line", GRID),
        (4, 0.5, "MV budget", "the line that the\ndifference buys", GRID),
        (5, 0.5, "Extension", "lines within\ntheir budgets", GRID),
        (6, 0.5, "Plan", "choice, bill,\nmap and report", INK),
    ]
    arrows = [(0, 1), (1, 2), (2, 3), (2, 4), (3, 5), (4, 5), (5, 6), (6, 7)]
    inputs = {0: "footprints", 1: "census, facilities", 2: "roads, water", 3: "weather"}
    inputs[6] = "grid, terrain"
    figure, axes = plt.subplots(figsize=(10, 2.5))
    half_width, half_height = 0.42, 0.4
    arrow = {"arrowstyle": "-|>", "color": MUTED, "shrinkA": 0, "shrinkB": 0}
    for number, (x, y, name, work, colour) in enumerate(steps):
        corner = x - half_width, y - half_height
        axes.add_patch(plt.Rectangle(corner, 2 * half_width, 2 * half_height, fc="w", ec=colour))
        axes.text(x, y + 0.16, name, ha="center", weight="bold", color=colour, size=9.5)
        axes.text(x, y - 0.12, work, ha="center", va="center", size=9)
        if number in inputs:
            top = x, y + half_height
            words = {"ha": "center", "style": "italic", "color": MUTED, "size": 9}
            axes.annotate(inputs[number], top, (x, top[1] + 0.25), arrowprops=arrow, **words)
    for start, end in arrows:
        (x0, y0, *_), (x1, y1, *_) = steps[start], steps[end]
        axes.annotate("", (x1 - half_width, y1), (x0 + half_width, y0), arrowprops=arrow)
    axes.set(xlim=(-0.45, 6.45), ylim=(-0.45, 1.8))
    axes.set_axis_off()
    return figure


def mv_budget() -> Figure:
    village = pd.DataFrame({"lon": [32.5], "lat": 2.8, "population": 500, "area_km2": 0.15})
    inputs = {"settlements": village.assign(mv_km=45), "ghi": 2000}
    row = detailnet.run({"inputs": inputs, "demand.tier": 3}).settlements.iloc[0]
    budget_km, no_line = row["mv_budget_m"] / 1000, row["grid_lcoe_without_line"]
    off_grid = row["lcoe"]  # the grid is beyond its budget
    km = np.array([0, 1.6 * budget_km])
    figure, axes = plt.subplots(figsize=(7, 3.4))
    axes.plot(km, no_line + (off_grid - no_line) * km / budget_km, c=GRID, label="The grid")
    best = f"The cheapest off-grid option: {TECHNOLOGY[row['technology']].label}"
    axes.axhline(off_grid, c=PLANT, label=best)
    axes.axvspan(0, budget_km, color=GRID, alpha=0.08, lw=0)
    height = no_line / 3
    axes.annotate("", (0, height), (budget_km, height), arrowprops={"arrowstyle": "<->"})
    axes.text(budget_km / 2, 1.2 * height, f"MV budget: {budget_km:.1f} km", ha="center")
    axes.set(xlim=km, ylim=(0, 1.55 * off_grid), xlabel="New MV line, km", ylabel="LCOE, USD/kWh")
    axes.legend(loc="upper left")
    return figure


def route() -> Figure:
    cell_m, rows, columns = 50, 100, 180
    y, x = (np.mgrid[rows:0:-1, :columns] + np.array([-0.5, 0.5])[:, None, None]) * cell_m
    noise = gaussian_filter(np.random.default_rng(3).normal(size=x.shape), 7)
    weights = np.where(noise > 0.015, 4.0, 3.0)
    from_river_m = abs(x - 4300 - 450 * np.sin(y / 800))
    weights[from_river_m < 350] = 10
    weights[from_river_m < 100] = 20
    weights[abs(y - 1100 - 0.1 * x - 350 * np.sin(x / 1100)) < 40] = 1
    weights[np.hypot(x - 6900, y - 3100) < 650] = np.inf
    cost = Raster(weights, Affine(cell_m, 0, 0, 0, -cell_m, rows * cell_m), CRS(32636))
    villages = np.array([(2300, 3500), (5900, 4300), (8300, 3700), (7600, 500)])
    budgets_m = [9000, 14_000, 14_000, 1000]
    targets = pd.DataFrame({"budget_m": budgets_m, "connections": 80, "peak_kw": 15})
    grid = shapely.LineString([(300, 0), (300, rows * cell_m)])
    step = extend_routed(
        Network.of_settlements(villages), targets, np.array([grid]), cost, max_extension_m=50_000
    )

    grounds = {
        1: ("Road", "#a08c68"),
        3: ("Open ground", "#f6f3e7"),
        4: ("Trees", "#cfe0c3"),
        10: ("Wet ground", "#cde6ef"),
        20: ("Water", "#86bdd8"),
        99: ("No-go area", "#9aa3ab"),
    }
    figure, axes = plt.subplots(figsize=(9, 4))
    colours = ListedColormap([colour for _, colour in grounds.values()])
    classes = BoundaryNorm([*grounds, 100], len(grounds))
    extent = 0, columns * cell_m, 0, rows * cell_m
    axes.imshow(np.minimum(weights, 99), colours, classes, extent=extent, interpolation="nearest")
    axes.plot(*grid.xy, c=INK, lw=3, label="Existing grid")
    _draw_lines(axes, step.network.line_geometries(), colors=GRID, lw=2, label="New MV line")
    connected = step.settlements["connected"].to_numpy()
    axes.plot(*villages[connected].T, "o", c=GRID, ms=9, mec="w", label="Connected")
    axes.plot(*villages[~connected].T, "o", c=PLANT, ms=9, mec="w", label="Over its budget")
    patches = [
        Patch(color=colour, label=f"{name}: weight {weight}" if weight < 99 else name)
        for weight, (name, colour) in grounds.items()
    ]
    figure.legend(handles=axes.get_legend_handles_labels()[0] + patches, loc="outside right center")
    _as_map(axes, (900, 250), 1000)
    return figure


def layouts() -> Figure:
    rng = np.random.default_rng(4)
    lattice = np.mgrid[-260:260:13, -200:200:13].reshape(2, -1).T
    odds = np.exp(-((lattice / (150, 110)) ** 2).sum(axis=1) / 2)
    xy = rng.choice(lattice, 170, replace=False, p=odds / odds.sum()) + rng.uniform(-3, 3, (170, 2))
    loads = {"peak_kw": 0.15, "customers": 1, "loss_factor": 0.6}
    houses = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "settlement": 0, **loads})
    settings, catalogue = DistributionSettings(trim_outliers=False), Catalogue()
    drawn = {
        "The paper's method": lay_out_paper(houses, [1], settings)[0],
        "Engineered": lay_out_engineered(houses, settings, catalogue)[0],
    }
    figure, panels = plt.subplots(1, 2, figsize=(10, 5), sharex=True, sharey=True)
    for axes, (name, layout) in zip(panels, drawn.items(), strict=True):
        _draw_layout(axes, layout, xy)
        row = layout.settlements.iloc[0]
        long_spans = np.ceil(layout.network.lines["length_m"] / settings.max_span_m - 1e-6) - 1
        more = int(long_spans.clip(lower=0).sum())
        poles = f"{row['poles']:.0f} poles" + (f", and {more} more for long spans" if more else "")
        lengths = f"{row['lv_m']:,.0f} m of LV line, {row['drop_m']:,.0f} m of drops"
        axes.set_title(f"{name}: {poles}\n{lengths}")
        _as_map(axes, (-260, -215), 100)
    figure.get_layout_engine().set(h_pad=0.15)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def dispatch() -> Figure:
    sun = pv_output(synthetic_weather(2000, lat=3), 0, 3, SolarSettings())[0]
    clock = np.arange(len(sun)) % 24
    load = 3 + 2 * np.exp(-(((clock - 12) / 4) ** 2)) + 5 * np.exp(-(((clock - 19.5) / 2) ** 2))
    settings = MinigridSettings(strategies=("load-following",), max_unmet_share=0.005)
    design = size_site(sun, load, settings, Horizon(0.08, 20), diesel_price_per_l=0.9).design
    year = simulate(design, sun, load, settings)
    dullest_day = sun.reshape(-1, 24).sum(axis=1)[3:-3].argmin() + 3
    week = year.iloc[24 * (dullest_day - 3) : 24 * (dullest_day + 4)]
    days = (np.arange(len(week)) + 0.5) / 24

    figure, (power, charge) = plt.subplots(2, figsize=(9, 4.4), sharex=True, height_ratios=(3, 1))
    flows = {
        "pv_used_kw": ("PV used", "#e69f00"),
        "battery_out_kw": ("From the battery", "#44aa99"),
        "diesel_kw": ("Generator", "#56616c"),
        "unmet_kw": ("Unmet", "#cc3311"),
        "pv_spilled_kw": ("PV spilled", "#f8e6b8"),
    }
    labels, colours = zip(*flows.values(), strict=True)
    power.stackplot(days, week[list(flows)].T, labels=labels, colors=colours, step="mid", lw=0)
    power.step(days, week["load_kw"], where="mid", c=INK, lw=1.2, label="Load")
    plant = f"{design.pv_kw:.0f} kWp of PV, a battery of {design.battery_kwh:.0f} kWh"
    power.set(ylabel="kW", title=f"{plant} and a generator of {design.diesel_kw:.1f} kW")
    charge.fill_between(days, week["charge_kwh"], color="#44aa99", lw=0)
    charge.set(xlim=(0, 7), ylim=(0, design.battery_kwh), xlabel="Days", ylabel="Battery, kWh")
    figure.legend(loc="outside lower center", ncols=6)
    return figure


def _draw_lines(axes: Axes, lines: np.ndarray, **style: object) -> None:
    axes.add_collection(LineCollection([shapely.get_coordinates(each) for each in lines], **style))


def _draw_layout(axes: Axes, layout: Layout, houses_xy: np.ndarray) -> None:
    nodes = layout.network.nodes
    drops = np.stack([houses_xy, nodes.loc[layout.building_node, ["x", "y"]]], axis=1)
    axes.plot(*houses_xy.T, "s", c="#c9a66b", ms=3.5, label="Building")
    _draw_lines(axes, shapely.linestrings(drops), colors=DROP.colour, lw=0.8, label=DROP.label)
    _draw_lines(axes, layout.network.line_geometries(), colors=GRID, label=LINE["lv"].label)
    for kind, marker, size in (("pole", "o", 3.5), ("transformer", "^", 10)):
        own, mark = nodes[nodes["kind"] == kind], NODE[kind]
        axes.plot(own["x"], own["y"], marker, c=mark.colour, ms=size, label=mark.label)


def _as_map(axes: Axes, bar_xy: tuple[float, float], bar_m: float) -> None:
    x, y = bar_xy
    axes.plot([x, x + bar_m], [y, y], c=INK, lw=1.5)
    place = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
    axes.annotate(f"{bar_m:,} m", (x + bar_m / 2, y), size=9, **place)
    axes.set_aspect("equal")
    axes.set_axis_off()


def save(figure: Figure, path: Path) -> None:
    """As a PNG with a palette, which is a third of the size."""
    figure.set_dpi(130)
    figure.canvas.draw()
    picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


FIGURES: dict[str, Callable[[], Figure]] = {
    "pipeline": pipeline,
    "mv-budget": mv_budget,
    "route": route,
    "layouts": layouts,
    "dispatch": dispatch,
}

if __name__ == "__main__":
    plt.switch_backend("agg")
    plt.rcParams.update(STYLE)
    for name in sys.argv[1:] or FIGURES:
        save(FIGURES[name](), IMAGES / f"{name}.png")
