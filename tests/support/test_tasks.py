from concurrent.futures import ThreadPoolExecutor

from tascore.support import tasks


def outcomes(pool, numbers):
    ended = []
    with (running := tasks.Tasks(pool, divmod, {number: (12, number) for number in numbers})):
        while running:
            ended += running.take_ended()
    return sorted(
        (number, type(future.exception()) if future.exception() else future.result()) for number, future in ended
    )


def test_every_job_ends_once_though_there_are_more_than_may_run_at_a_time(monkeypatch):
    monkeypatch.setattr(tasks, "MAX_RUNNING", 3)
    with ThreadPoolExecutor(2) as pool:
        assert outcomes(pool, range(20)) == [(0, ZeroDivisionError), *((n, divmod(12, n)) for n in range(1, 20))]


def test_a_job_that_the_executor_refuses_ends_with_that_error():
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    assert outcomes(pool, [1, 2]) == [(1, RuntimeError), (2, RuntimeError)]
