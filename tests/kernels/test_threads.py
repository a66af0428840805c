"""Work in threads."""

import threading

import pyarrow as pa
import pytest

from corrclust_spark.kernels import threads
from corrclust_spark.kernels.threads import in_threads, thread_count


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)


def test_all_threads_work_at_once_and_the_results_keep_their_order():
    together = threading.Barrier(3, timeout=60)

    def square(number):
        together.wait()
        return number * number

    assert list(in_threads(square, range(30))) == [number * number for number in range(30)]


def test_a_failure_reaches_the_caller_who_has_taken_only_a_few_items_ahead():
    items, before = iter(range(100)), threading.active_count()
    with pytest.raises(ZeroDivisionError):
        list(in_threads(lambda number: 1 / (number - 5), items))
    assert next(items) <= 12
    assert threading.active_count() <= before


@pytest.mark.parametrize(("items", "most"), [(1, 3), (9, 1)])
def test_one_item_or_one_thread_stays_with_the_caller(items, most):
    workers = in_threads(lambda _: threading.get_ident(), range(items), most)
    assert set(workers) == {threading.get_ident()}


@pytest.mark.parametrize(("arrows", "cores", "count"), [(1, 8, 1), (8, 2, 2), (64, 64, 16)])
def test_the_count_obeys_arrow_and_the_machine(monkeypatch, arrows, cores, count):
    monkeypatch.setattr(pa, "cpu_count", lambda: arrows)
    monkeypatch.setattr(threads, "machine_cores", lambda: cores)
    assert thread_count() == count


@pytest.mark.slow
def test_a_task_of_spark_keeps_to_its_own_core(spark):
    def count(batches):
        from corrclust_spark.kernels.threads import thread_count

        list(batches)
        yield pa.record_batch({"threads": [thread_count()]})

    assert spark.range(1, numPartitions=1).mapInArrow(count, "threads long").first()[0] == 1
