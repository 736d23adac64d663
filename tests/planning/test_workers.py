"""A real scheduler and two worker processes on loopback."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import detailnet
from benchmarks.same_plan import differences
from detailnet.planning.runtime.workers import open_workers

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path_factory.mktemp("cluster"),
    ) as started:
        yield started


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(land, cluster):
    villages = [
        land.village(1000 + 1500 * (n % 15), 1500 * (n // 15), 90, seed=n) for n in range(150)
    ]
    scenario = land.district().with_settings(
        {"inputs.buildings": land.points("many", np.vstack(villages))}
    )
    marker = land.folder / "killed"

    class DiesOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if finish == "executing" and not marker.exists():
                marker.touch()
                os._exit(1)

    with distributed.Client(cluster, set_as_default=False) as client:
        client.register_plugin(DiesOnce(), name="dies")
        there = detailnet.run(scenario, scheduler=cluster.scheduler_address)
        client.unregister_worker_plugin("dies")
    assert marker.exists()
    here = detailnet.run(scenario)
    pd.testing.assert_frame_equal(there.settlements, here.settlements, check_exact=True)
    pd.testing.assert_frame_equal(there.lines, here.lines, check_exact=True)


def test_a_saved_plan_is_the_same_from_the_cluster(land, cluster, tmp_path):
    scenario = land.district().with_settings({"plan.detail": "full"})
    plan = detailnet.run(scenario)
    detailnet.save_plan(plan, tmp_path / "here")
    there = detailnet.run(scenario, scheduler=cluster.scheduler_address)
    detailnet.save_plan(there, tmp_path / "there")
    assert list(differences(tmp_path / "here", tmp_path / "there")) == []

    changed = plan.buildings.assign(building_id=plan.buildings["building_id"] + 1)
    detailnet.save_plan(replace(plan, buildings=changed), tmp_path / "there")
    assert list(differences(tmp_path / "here", tmp_path / "there")) == ["plan.gpkg: buildings"]


def test_batches_come_back_in_order_when_few_may_wait(cluster, monkeypatch):
    monkeypatch.setattr("detailnet.planning.runtime.workers.TASKS_PER_THREAD", 1)
    with open_workers(scheduler=cluster.scheduler_address) as workers:
        assert list(workers.map_anywhere(abs, range(0, -7, -1))) == list(range(7))


def test_the_cases_of_a_sweep_run_there_with_the_same_result(land, cluster):
    options = {"details": ["light", "full"], "sweep": {"demand.tier": [2, 4]}}
    there = detailnet.compare(land.district(), scheduler=cluster.scheduler_address, **options).table
    here = detailnet.compare(land.district(), **options).table
    pd.testing.assert_frame_equal(there.drop(columns="seconds"), here.drop(columns="seconds"))


def test_batches_leave_this_process_and_faults_come_back(cluster):
    def refuse(batch):
        raise detailnet.InputError("one", "two")

    with open_workers(scheduler=cluster.scheduler_address) as workers:
        assert os.getpid() not in set(workers.map_anywhere(lambda _: os.getpid(), [1, 2]))
        with pytest.raises(detailnet.InputError) as caught:
            list(workers.map_anywhere(refuse, [1]))
    assert caught.value.faults == ("one", "two")
