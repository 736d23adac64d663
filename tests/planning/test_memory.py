import weakref

import pytest

import detailnet
from detailnet.errors import DesignWarning
from detailnet.planning import pipeline
from detailnet.planning.runtime import memory


@pytest.mark.filterwarnings("error")
def test_a_country_fits_16_gb_at_full_but_not_at_engineered(monkeypatch):
    monkeypatch.setattr(memory, "usable_gb", lambda: 16.0)
    memory.warn_if_short_of_memory(10_000_000, "full")
    with pytest.warns(DesignWarning, match=r"16\.0 GB are free.*plan\.district.*detail full"):
        memory.warn_if_short_of_memory(10_000_000, "engineered")


def test_a_lack_of_memory_is_told_before_the_long_stages_and_is_no_part_of_the_plan(
    land, monkeypatch, recwarn
):
    monkeypatch.setattr(memory, "usable_gb", lambda: 0.1)
    monkeypatch.setattr(memory, "LEAST_BUILDINGS", 1)
    was_told = {}

    def progress(stage, *_):
        was_told.setdefault(stage, any("GB of memory" in str(each.message) for each in recwarn))

    plan = detailnet.run(land.district().with_settings({"plan.detail": "full"}), progress=progress)
    assert was_told["cost_raster"]
    assert not any("memory" in warning for warning in plan.summary["warnings"])


def test_a_containers_limit_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_CONTAINER_LIMIT", limit := tmp_path / "memory.max")
    limit.write_text("1000000\n", encoding="ascii")
    assert memory.usable_gb() == 0.001
    limit.write_text("max\n", encoding="ascii")
    assert memory.usable_gb() > 0.05


def test_the_solution_is_gone_before_the_shapes_are_made(land, monkeypatch):
    solutions, alive, tabulate = [], [], pipeline.tabulate

    def watched(solution, *arguments, **options):
        solutions.extend(map(weakref.ref, (solution, solution.case, solution.layouts)))
        draw = tabulate(solution, *arguments, **options)
        return lambda: alive.extend(filter(None, (each() for each in solutions))) or draw()

    monkeypatch.setattr(pipeline, "tabulate", watched)
    detailnet.run(land.district().with_settings({"plan.detail": "full"}))
    assert len(solutions) == 3
    assert not alive
