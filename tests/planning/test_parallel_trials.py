from functools import partial

from detailnet.planning.runtime.parallel_trials import finished


def doubled(value, times):
    for _ in range(times):
        value = yield partial(sum, [value, value])
    return value


def test_jobs_run_together_and_each_result_goes_back_to_its_own_plan():
    together = []

    def counting(function, jobs):
        together.append(len(jobs))
        return [function(job) for job in jobs]

    assert finished([doubled(3, 3), doubled(5, 0), doubled(7, 1)], counting) == [24, 5, 14]
    assert together == [2, 1, 1, 0]
