import pytest

import detailnet
from detailnet.report import plot_comparison
from detailnet.report.comparison import report as comparison_report
from detailnet.report.comparison.report import write_comparison_report


@pytest.fixture(scope="module")
def comparison(town_table):
    return detailnet.compare(town_table(), details=["light"], sweep={"demand.tier": [1, 3, 5]})


def test_runs_and_switches_are_the_comparison_s(comparison, open_report, tmp_path):
    detailnet.save_comparison(comparison, tmp_path)
    page = open_report(tmp_path / "report.html")
    runs = comparison.table.groupby("run", sort=False)["investment"].sum()
    for row, (name, investment) in zip(
        page.locator("#runs tbody tr").all(), runs.items(), strict=True
    ):
        texts = row.locator("td").all_inner_texts()
        assert [texts[0], texts[-5]] == [name, f"{investment:,.0f}"]
    assert texts[-4] == f"{runs.iloc[-1] / runs.iloc[0] - 1:+,.1%}"
    assert page.locator("[data-chart] .bars").count() >= 4

    for place, name in enumerate(runs.index[1:]):
        page.select_option("#run-choice select", index=place)
        own = comparison.switches[comparison.switches["run"] == name]
        assert page.locator("#switches tbody tr").count() == len(own) > 0
        on_map = "Report.maps.switches.layers.at(-1).look.filter(look => look >= 0).length"
        assert page.evaluate(on_map) == len(own)
        smallest = own.loc[own["population"].idxmin()]
        page.locator("#switches tbody tr").last.click()
        assert page.inner_text("#chosen h3") == smallest["name"]
        shown = page.inner_text("#chosen table")
        assert f"{smallest.lcoe:.3f}" in shown and f"{smallest.baseline_lcoe:.3f}" in shown


def test_levels_by_tier_fit_a_phone_and_say_what_is_left_out(
    villages, open_report, tmp_path, monkeypatch
):
    comparison = detailnet.compare(villages, details=["light", "full"], tiers=True)
    monkeypatch.setattr(comparison_report, "MAX_SETTLEMENTS", 4)
    write_comparison_report(comparison, tmp_path / "report.html")
    page = open_report(tmp_path / "report.html", width=360)
    assert page.inner_text("h1") == "How the plan changes with level of detail and demand tier"
    assert page.locator("[data-chart=split] .ytick").count() == 10
    assert page.locator("[data-chart=shifts] .ytick").count() == 5
    assert "4 of 9 settlements" in page.inner_text("#left-out")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_each_run_keeps_its_most_populous_switch(comparison, open_report, tmp_path, monkeypatch):
    monkeypatch.setattr(comparison_report, "MAX_SWITCHES", 2)
    write_comparison_report(comparison, tmp_path / "report.html")
    page = open_report(tmp_path / "report.html")
    assert page.evaluate("Report.data.switches.name") == ["Lit", "Lit"]
    assert f"2 of {len(comparison.switches)} switches" in page.inner_text("#left-out")


@pytest.mark.parametrize(
    ("sweep", "lead"), [({}, "There is one run"), ({"plan.seed": [0, 1]}, "No settlement changes")]
)
def test_a_comparison_without_switches_has_no_map(town_table, open_report, tmp_path, sweep, lead):
    comparison = detailnet.compare(town_table(), details=["light"], sweep=sweep)
    write_comparison_report(comparison, tmp_path / "report.html")
    page = open_report(tmp_path / "report.html")
    assert page.inner_text(".lead").startswith(lead)
    assert page.locator(".map").count() == 0


def test_the_notebook_plot_has_each_run_s_shares(comparison):
    grid = next(trace for trace in plot_comparison(comparison).data if trace.name == "Grid")
    shares = comparison.table.query("technology == 'grid'")["population_share"]
    assert list(grid.x) == pytest.approx(shares.tolist())


def test_uncertainty_is_ranked_and_mapped(town_table, open_report, tmp_path):
    comparison = detailnet.compare(town_table(), uncertainty=True)
    write_comparison_report(comparison, tmp_path / "report.html")
    page, ranked = open_report(tmp_path / "report.html", width=360), comparison.uncertainty
    rows = [row.locator("td").all_inner_texts() for row in page.locator("#ranking tbody tr").all()]
    assert [row[0] for row in rows] == list(ranked["assumption"])
    assert rows[0][2] == f"{ranked.investment_low[0]:,.0f} / {ranked.investment_high[0]:,.0f}"
    assert page.locator("[data-chart=tornado-investment] .ytick").count() == len(ranked)
    labels = "(({look, looks}) => Array.from(look, at => looks[at].label ?? looks[at][0]))"
    shown = page.evaluate(labels + "(Report.maps.stability.layers[0])")
    changing = (~comparison.settlements["keeps_technology"]).sum()
    assert shown.count("Changes in some run") == changing > 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
