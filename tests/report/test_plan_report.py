from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.report.plan import answer as plan_answer
from detailnet.report.plan import map as plan_map
from detailnet.report.plan import report as plan_report
from detailnet.report.plan.breakdown import running_table
from detailnet.report.plan.report import write_plan_report
from detailnet.report.style import TECHNOLOGY

STEPS = {
    "plan.years": [2030, 2035],
    "plan.access_targets": [0.8, 0.95],
    "demand.access_rate": 0.5,
}


@pytest.fixture
def show(open_report, tmp_path):
    def open_plan(plan, **options):
        write_plan_report(plan, tmp_path / "report.html")
        return open_report(tmp_path / "report.html", **options)

    return open_plan


@pytest.fixture(scope="module")
def full(villages):
    return detailnet.run(villages.with_settings({"plan.detail": "full"}))


@pytest.fixture(scope="module")
def stepped(town_table):
    return detailnet.run(town_table(STEPS, night_lights=[9, 0, 0, 0, 0]))


def cells(page, rows):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(rows, script)


def choose(page, query):
    page.fill("#settlements input", str(query))
    page.click("#settlements tbody tr")
    return page.inner_text("#chosen .why")


def options(page):
    return dict(text.split("\n") for text in page.locator("#chosen .option").all_inner_texts())


def test_the_answer_and_every_settlement_are_the_plan_s(full, open_report, tmp_path):
    detailnet.save_plan(full, tmp_path)
    page, summary = open_report(tmp_path / "report.html"), full.summary
    assert page.inner_text("h1") == f"Power for {summary['population']:,.0f} people by 2035"
    assert len(summary["by_technology"]) == 3
    rows = cells(page, "#technologies tbody tr")
    for row, (name, own) in zip(rows, summary["by_technology"].items(), strict=True):
        each = own["investment"] / own["connections"]
        figures = [f"{value:,.0f}" for value in (own["connections"], own["investment"], each)]
        assert [row[0], *row[3:6]] == [TECHNOLOGY[name].label, *figures]
    assert cells(page, "#bill tfoot tr")[0][-1] == f"{summary['investment']:,.0f}"
    assert page.locator("[data-chart=split] .bars .point").count() == 9
    assert page.locator("#left-out, #synthetic").count() == 0

    for row in full.settlements.groupby("technology").head(1).itertuples():
        choose(page, row.settlement_id)
        assert page.inner_text("#chosen h3") == f"Settlement {row.settlement_id}"
        assert page.inner_text("#chosen .won").startswith(TECHNOLOGY[row.technology].label)
        for name in summary["by_technology"]:
            lcoe = getattr(row, f"lcoe_{name}")
            expected = "no line reaches it" if np.isnan(lcoe) else f"{lcoe:.3f}"
            assert options(page)[TECHNOLOGY[name].label] == expected
        assert f"USD {row.investment:,.0f}" in page.inner_text("#chosen .facts")


def test_the_list_sorts_searches_and_turns_pages(town_table, show):
    count = 30
    columns = {
        "id": range(count),
        "name": ["S\u00e9gou", *(f"Village {n}" for n in range(1, count))],
        "district": "East",
        "lon": np.linspace(32, 33, count),
        "lat": 2.0,
        "population": 100 + 50 * np.arange(count),
        "mv_km": 30,
    }
    page = show(detailnet.run(town_table(**columns)))

    def names():
        return [row[0] for row in cells(page, "#settlements tbody tr")]

    assert names()[:2] == ["Village 29", "Village 28"]
    page.click("#settlements th:has-text('Settlement') button")
    assert names()[:3] == ["S\u00e9gou", "Village 1", "Village 2"]
    page.click("#settlements button:text('Next')")
    assert (names()[0], page.inner_text("#settlements .range")) == ("Village 12", "13 to 24 of 30")
    page.fill("#settlements input", "SEGOU east")
    assert names() == ["S\u00e9gou"]
    page.fill("#settlements input", "nowhere")
    assert page.inner_text("#settlements .range") == "None found"


def test_steps_show_the_costs_of_the_year_of_choice(stepped, show):
    page, table = show(stepped), stepped.settlements.set_index("name")
    assert "has power at the start" in choose(page, "Lit")
    assert table.loc["Near", "year_chosen"] == 2030
    choose(page, "Near")
    then, at_end = (f"{table.loc['Near', name]:.3f}" for name in ("lcoe_grid_2030", "lcoe_grid"))
    assert options(page)["Grid"] == then != at_end
    assert "not served by 2035" in choose(page, table.index[table["technology"] == "none"][0])
    steps = [row for row in cells(page, "#years tbody tr") if "have power" in row[0]]
    for row, step in zip(steps, stepped.summary["by_year"].values(), strict=True):
        assert row[3:5] == [f"{step['new_connections']:,.0f}", f"{step['investment']:,.0f}"]
    east = table[table["district"] == "East"]
    assert cells(page, "#districts tbody tr")[0][:2] == ["East", f"{east['population'].sum():,.0f}"]


def test_new_connections_leave_out_those_at_the_start(stepped):
    new = plan_answer.new_connections(stepped.settlements)
    assert new.sum() == pytest.approx(stepped.summary["new_connections"])
    assert new["grid"] < 0.7 * stepped.summary["by_technology"]["grid"]["connections"]
    first_step = plan_answer.year_table(stepped).rows[:2]
    assert first_step[1][0] == "Grid"
    assert first_step[0][3] == first_step[1][3]


def test_settlements_without_a_district_or_people_are_still_counted(town_table, show):
    columns = {"district": ["East", None, *"WWW"], "population": [9000, 3000, 400, 0, 900]}
    page = show(detailnet.run(town_table(**columns)))
    assert [row[0] for row in cells(page, "#districts tbody tr")] == ["East", "(no district)", "W"]
    assert cells(page, "#districts tfoot tr")[0][1] == cells(page, "#technologies tfoot tr")[0][1]
    assert "not yet served" not in page.inner_text(".lead")
    assert choose(page, "Farm") == "It has no demand to serve."


def test_reasons_claim_only_what_the_figures_show(town_table, show):
    plan = detailnet.run(town_table())
    # Each row is one case: its technology, its MV budget, and its distance from the grid.
    cases = {
        "technology": ["grid", "minigrid_pv", "minigrid_pv", "minigrid_pv", "minigrid_pv"],
        "mv_budget_m": [500, 2000, 9000, -40, np.inf],
        "grid_distance_m": [np.nan, 8000, 8000, 8000, np.nan],
        "grid_lcoe_without_line": [0.1, 0.1, 0.1, 0.35, 0.1],
        "lcoe_grid": [0.33, *[np.nan] * 4],
        "extension_m": [800, 0, 0, 0, 0],
        "extension_charged_m": [1200, 0, 0, 0, 0],
        "lcoe": 0.3,
        "lcoe_minigrid_pv": 0.3,
        "lcoe_standalone_pv": 0.4,
    }
    page = show(replace(plan, settlements=plan.settlements.assign(**cases)))
    dearer = choose(page, "a-1")
    assert "cheapest option here would be solar mini-grid" in dearer
    assert "800 m of new MV line, priced as 1.20 km" in dearer
    assert "pool" not in dearer and "whatever the cost" not in dearer
    assert choose(page, "b-2") == (
        "This costs 25% less per kWh than the next option, solar home systems. "
        "The settlement could pay for 2.00 km of new MV line, but the grid is 8.00 km away."
    )
    stopped = choose(page, "c-3")
    assert "yet no line was built" in stopped and "distance limit" in stopped
    assert "voltage" not in stopped and "cap" not in stopped
    assert "USD 0.350 per kWh even before any line" in choose(page, "d-4")
    assert "any length of new MV line, but the plan records no grid" in choose(page, "e-5")


def test_a_limit_is_named_where_the_plan_records_it(full, show):
    village = full.settlements.query("technology == 'minigrid_hybrid'")["settlement_id"].iloc[0]
    page = show(replace(full, settlements=full.settlements.assign(extension_limited=True)))
    assert choose(page, village).endswith("keeps within the limit on distance.")


def test_intensification_is_given_as_the_reason(town_table, show):
    settings = {"plan.prioritise": "intensification", "plan.intensification_km": 25}
    page = show(detailnet.run(town_table(settings)))
    assert "within 25 km of MV" in choose(page, "Farm")


def test_users_text_stays_text(town_table, show, tmp_path):
    name = "</script><img src=x onerror=alert(1)>{{7*7}}"
    district, currency = "<a href='x'>A&B</a>", "<b>$</b>"
    columns = {"name": [name, *"bcde"], "district": [district, district, *"WWW"]}
    plan = detailnet.run(town_table({"costs.currency": currency}, **columns))
    path = plan.scenario.inputs.settlements
    page = show(replace(plan, summary=plan.summary | {"warnings": [f"{path}: {name}"]}))
    assert page.inner_text("#chosen h3") == name
    assert page.inner_text(".warnings li") == f"towns.csv: {name}"
    assert district in page.locator("[data-chart=districts] .ytick").all_text_contents()
    assert currency in page.inner_text(".lead")
    assert page.locator("main img, main b, main a").count() == 0
    assert path.parent.name not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "rows", "said"),
    [
        ({}, slice(3, 4), "even before any line"),
        ({"plan.technologies": ["standalone_pv"]}, slice(None), "grid was not among the options"),
        ({"plan.technologies": ["minigrid_hydro"]}, slice(None), "none of the options"),
        ({"plan.method": "benin"}, slice(2, 3), "the grid would cost"),
        ({"plan.method": "network-planner"}, slice(3, 4), "next option"),
        ({"plan.method": "infrastructure-planning"}, slice(3, 4), "next option"),
    ],
)
def test_odd_plans_fit_a_phone_and_show_no_broken_figure(town_table, show, settings, rows, said):
    page = show(detailnet.run(town_table(settings, rows)), width=360)
    assert said in page.inner_text("#chosen .why")
    assert not {"nan", "NaN", "inf", "undefined", "None"} & set(page.inner_text("body").split())
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_large_plan_says_what_it_leaves_out(full, show, monkeypatch):
    monkeypatch.setattr(plan_report, "MAX_SETTLEMENTS", 5)
    town = full.settlements.loc[full.settlements["population"].idxmax()]
    lines = full.lines[full.lines["level"] != "extension"]
    own = [(layer["settlement_id"] == town.settlement_id).sum() for layer in (full.nodes, lines)]
    points = town.buildings + own[0] + 2 * own[1] + len(town.geometry.exterior.coords)
    monkeypatch.setattr(plan_map, "MAX_DETAIL_POINTS", points)
    page = show(full)
    note = page.inner_text("#left-out")
    assert "5 most populous of 9" in note and "1 of 9" in note and "plan.gpkg" in note
    counts = dict(page.evaluate("Report.maps.plan.layers.map(each => [each.label, each.count])"))
    assert counts["Buildings"] == town.buildings
    assert counts["New MV extension"] == (full.lines["level"] == "extension").sum()
    assert cells(page, "#technologies tfoot tr")[0][1] == f"{full.summary['population']:,.0f}"


def test_ninety_thousand_settlements_fit_in_an_email(stepped, tmp_path):
    rng, count = np.random.default_rng(0), 91_000
    table = stepped.settlements.iloc[np.arange(count) % 5].reset_index(drop=True)
    figures = table.select_dtypes(float).columns
    table[figures] *= rng.uniform(0.5, 1.5, (count, len(figures)))
    table["settlement_id"] = table["name"] = pd.Series(rng.integers(1e15, size=count)).astype(str)
    write_plan_report(replace(stepped, settlements=table), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 15e6


def test_plots_findings_and_meters_are_on_the_map(land, show):
    roads = land.shapes("roads", "LineString", [(1500, -900), (1500, 900)])
    technologies = {"technologies": ["minigrid_pv"]}
    plan = detailnet.run(land.district(inputs={"roads": roads}, plan=technologies))
    everyone = np.ones(len(plan.settlements), dtype=bool)
    layers = plan_map.plan_map(plan, plan.settlements, everyone)["layers"]
    found = [layer["count"] for layer in layers if layer["switch"] == "To survey"]
    assert sum(found) == len(plan.survey) > 0
    by_label = {layer["label"]: layer for layer in layers}
    assert by_label["Plant's plot"]["count"] == len(plan.plots) > 0
    assert "voltage" in by_label["Buildings"]
    legend = show(plan).inner_text("#map")
    assert "To survey" in legend
    assert "Plant's plot" in legend


def test_running_costs_leave_out_a_plant_that_has_retired(stepped):
    table = stepped.settlements.iloc[:2].assign(
        technology=["grid", "minigrid_hybrid"], year_chosen=[2035, 2030], energy_cost=[70, 20]
    )
    first, second = table["settlement_id"]
    rows = [
        (first, 2030, "plant", "PV", 1000, 0.02, 0),
        (first, 2030, "running", "Staff", 0, 0, 500),
        (first, 2030, "network", "Poles", 400, 0.01, 0),
        (second, 2030, "plant", "PV", 3000, 0.02, 0),
        (second, 2030, "running", "Staff", 0, 0, 300),
        (second, 2035, "running", "Staff", 0, 0, 6),
    ]
    columns = ["settlement_id", "year", "part", "item", "total", "upkeep_share", "yearly_cost"]
    plan = replace(stepped, settlements=table, bill=pd.DataFrame(rows, columns=columns))
    running = running_table(plan)
    assert dict(running.rows) == {
        "Energy from the grid": "70",
        "Fuel": "20",
        "Staff": "306",
        "Upkeep: plants and systems": "60",
        "Upkeep: local networks": "4",
    }
    assert running.total == ["All", "460"]
