"""Two runs to one output, of which either stalls at any step."""

import os
import threading
from importlib import import_module
from itertools import count, product

import pytest

from corrclust_spark.core.errors import InputError, RunError
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.publish import Publication
from tests.support import write_pairs, written_labels

SYSTEMS = ("swap", "renames", "file by file")
CASES = list(product(SYSTEMS, [True, False], [False, True]))
# With 1, every pair of steps is tried, which takes minutes.
STRIDE = 13
# As on Spark, the names of the parts tell runs apart; but one is the same, as on the stream engine.
NAMES = ("part-0", "part-{}", "_SUCCESS", "_summary.json")


def text_of(run):
    return f'{{"format_version": 1, "run": "{run}"}}'


def result(run):
    return {name.format(run): text_of(run) for name in NAMES}


def held(folder):
    return {path.name: path.read_text() for path in folder.glob("*")}


class Run(threading.Thread):
    """A run that makes only as many calls to its file system as it is told to."""

    def __init__(self, name, out, system, fails=False):
        super().__init__(name=name, daemon=True)
        self.out, self.system, self.fails = out, system, fails
        self.has_atomic_rename = system != "file by file"
        self.turn, self.back = threading.Semaphore(0), threading.Semaphore(0)
        self.steps, self.ended, self.error, self.seen = 0, False, None, []

    def __getattr__(self, operation):
        def call(*paths):
            if self.steps == 0:
                self.back.release()
                self.turn.acquire()
            self.steps -= 1
            if operation == "exchange" and self.system != "swap":
                return False
            if operation == "rename" and not self.has_atomic_rename:
                assert not os.path.isdir(paths[0])
                if os.path.exists(paths[0]):  # An object store has no folders that could be gone.
                    os.makedirs(os.path.dirname(paths[1]), exist_ok=True)
            found = getattr(LocalFiles(), operation)(*paths)
            if operation in ("rename", "exchange") and (self.out / "_SUCCESS").exists():
                self.seen.append(held(self.out))
                assert len({*self.seen[-1].values()}) == 1, "two results are mixed under _SUCCESS"
            return found

        return call

    def run(self):
        try:
            with Publication("out", self, str(self.out)).claimed(True) as target:
                assert not target.has_log()
                folder = target.staging
                for name in NAMES[:-1]:
                    self.write(f"{folder}/{name.format(self.name)}", text_of(self.name))
                if self.fails:
                    raise InputError("bad rows")
                target.commit(text_of(self.name))
        except BaseException as error:
            self.error = error
        self.ended = True
        self.back.release()

    def go(self, steps=-1):
        if not self.ended:
            self.steps = steps
            self.turn.release() if self.ident else self.start()
            self.back.acquire()
        return self

    def check(self, seen=()):
        """It has published, or says why not."""
        if self.error is None:
            assert result(self.name) in seen
        elif not (self.fails and str(self.error) == "bad rows"):
            assert isinstance(self.error, RunError), repr(self.error)
            assert "A later run took over" in str(self.error)


def output_in(folder, has_old):
    folder.mkdir()
    for name, text in result("old").items() if has_old else ():
        LocalFiles().write(f"{folder}/out/{name}", text)
    return folder / "out"


def check_the_end(out, runs, has_old):
    for run in runs:
        run.check([folder for each in runs for folder in each.seen])
    whole = [result(run.name) for run in runs if not run.fails]
    if all(run.error for run in runs):
        whole.append(result("old") if has_old else {})
    assert held(out) in whole
    assert os.listdir(out.parent) in (["out"], [])


@pytest.mark.parametrize(("system", "has_old", "fails"), CASES)
def test_a_second_run_comes_and_goes_at_each_step_of_the_first(tmp_path, system, has_old, fails):
    for step in count():
        out = output_in(tmp_path / str(step), has_old)
        first = Run("a", out, system).go(step)
        if first.ended:
            break
        second = Run("b", out, system, fails).go()
        assert (second.error is not None) == fails
        left = held(out)
        before = result("old") if has_old else {}
        assert left in ([before, result("a")] if fails else [result("b")]), step
        first.go()
        check_the_end(out, [first, second], has_old)
        # Only a run that had not yet made its claim comes later, and replaces the second's result.
        assert held(out) == (left if step else result("a")), step
    assert step > 20


@pytest.mark.slow
@pytest.mark.parametrize(("system", "has_old", "fails"), CASES)
def test_both_runs_stall(tmp_path, system, has_old, fails):
    """The first stalls, the second stalls, the first ends, and the second ends."""
    for one in count():
        for other in count(one % STRIDE, STRIDE):
            out = output_in(tmp_path / f"{one}-{other}", has_old)
            first = Run("a", out, system).go(one)
            second = Run("b", out, system, fails).go(other)
            ended = first.ended, second.ended
            first.go()
            second.go()
            try:
                check_the_end(out, [first, second], has_old)
            except AssertionError as error:
                raise AssertionError(f"at the steps {one} and {other}") from error
            if any(ended):
                break
        if ended[0]:
            return


def test_a_run_that_is_refused_does_not_stop_another(tmp_path):
    out = output_in(tmp_path / "lake", has_old=True)
    first = Run("a", out, "swap").go(10)
    with pytest.raises(InputError), Publication("out", LocalFiles(), str(out)).claimed(False):
        pass
    assert (first.go().error, held(out)) == (None, result("a"))


@pytest.mark.parametrize("system", ["renames", "file by file"])
@pytest.mark.parametrize(
    ("notes", "places", "wanted"),
    [
        ("running", {"out": "old", "new": "a"}, "old"),
        ("running ready", {"old": "old", "new": "a"}, "old"),
        ("running ready vacated", {"old": "old", "new": "a"}, "a"),
        ("ready vacated", {"old": "old", "out": "a"}, "a"),
        ("ready vacated", {"old": "old"}, "old"),
        ("vacated", {"old": "old"}, None),
        ("", {"old": "old", "out": "a"}, "a"),
    ],
)
def test_what_release_0_3_0_left_is_recovered(tmp_path, system, notes, places, wanted):
    out, work = tmp_path / "out", tmp_path / f".out.corrclust-{'0' * 32}"
    for note in notes.split():
        LocalFiles().write(f"{work}/{note}", "")
    for place, run in places.items():
        for name, text in result(run).items():
            is_beside = system == "file by file" and name.startswith("_")
            own = f"{out}/{name}" if place == "out" else f"{work}/{place}{'/.'[is_beside]}{name}"
            LocalFiles().write(own, text)
    Run("b", out, system, fails=True).go().check()
    assert held(out) == (result(wanted) if wanted else {})
    assert not work.exists()


@pytest.mark.parametrize("step", ["solve", "write_folder"])
@pytest.mark.parametrize(
    "engine", [pytest.param("spark", marks=pytest.mark.slow), "stream"], indirect=True
)
def test_the_earlier_command_exits_1_and_says_why(engine, corrclust, tmp_path, monkeypatch, step):
    out, scratch = tmp_path / "lake/out", tmp_path / "scratch"
    command = ["cluster", "--output", out, "--overwrite", "--no-cost", "--input"]
    module = import_module(f"corrclust_spark.{engine[1]}.engine")
    owner = getattr(module, f"{engine[1].title()}Engine") if step == "solve" else module
    original = getattr(owner, step)

    def overtaken(*arguments):
        monkeypatch.undo()
        later = write_pairs(tmp_path / "later.csv", [(7, 8)])
        corrclust(*command, later, "--engine", "stream").done()
        LocalFiles().delete(str(scratch))  # As a later run on Spark does.
        return original(*arguments)

    monkeypatch.setattr(owner, step, staticmethod(overtaken))
    earlier = write_pairs(tmp_path / "earlier.csv", [(1, 2)])
    told = corrclust(*command, earlier, *engine, "--checkpoint-dir", scratch)
    told.failed("A later run took over")
    assert (sorted(written_labels(out)), os.listdir(out.parent)) == ([7, 8], ["out"])
