"""An option is declared once, and the functions, the flags and the manual follow."""

import inspect
from dataclasses import asdict, dataclass
from unittest.mock import Mock

import numpy as np
import pytest

import corrclust_spark
from corrclust_spark import InputError
from corrclust_spark.cli.commands import cluster, evaluate, tune
from corrclust_spark.cli.flags import Parser, add_options
from corrclust_spark.core.options.clustering import (
    ClusterOptions,
    PivotOptions,
    RefineOptions,
    ScratchOptions,
)
from corrclust_spark.core.options.declarations import option, whole_number
from corrclust_spark.core.options.judging import (
    OBJECTIVE_OPTIONS,
    RULE_OPTIONS,
    EvaluateOptions,
    MetricOptions,
    TuneOptions,
    tune_options,
)
from corrclust_spark.core.options.nightly import NightlyOptions
from corrclust_spark.core.options.reading import LabelOptions, ReadOptions
from corrclust_spark.core.options.tables import OPTIONAL_TABLES


def declared(*groups):
    return {name for group in groups for name in group.declarations()}


def defaults(function):
    parameters = inspect.signature(getattr(corrclust_spark, function)).parameters
    return {name: each.default for name, each in parameters.items()}


def parsed(command, *flags):
    parser = Parser()
    command.add_flags(parser)
    return vars(parser.parse_args(flags))


CLUSTER = {"edges", "cluster_col", "previous_summary", "previous_redirects", *OPTIONAL_TABLES}
CLUSTER |= declared(PivotOptions, RefineOptions, ReadOptions, ScratchOptions, NightlyOptions)
JUDGE = {"edges", "truth", "vertices", "must_link", "cannot_link", "answers"}
JUDGE |= declared(ReadOptions, LabelOptions, ScratchOptions) - {"rank", "rank_descending"}
EVALUATE = JUDGE | {"clusters", *OBJECTIVE_OPTIONS} | declared(MetricOptions)
TUNE = (
    JUDGE - {"threshold", "max_distance", "cluster_col"} | {*RULE_OPTIONS} | declared(TuneOptions)
)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        ("cluster", CLUSTER - {"memory"}),
        ("cluster_stream", CLUSTER - {"block_edges"}),
        ("evaluate", EVALUATE - {"memory"}),
        ("evaluate_stream", EVALUATE - {"block_edges"}),
        ("tune", TUNE - {"memory"}),
        ("tune_stream", TUNE),
        ("explain", {"vertex", "neighbours", "rank"} | declared(PivotOptions)),
    ],
)
def test_a_function_takes_just_the_declared_options(function, keywords):
    # Arguments are picked by name, so one that nothing declares would be ignored without a word.
    assert set(defaults(function)) == keywords


@pytest.mark.parametrize(
    ("function", "command", "options"),
    [
        ("cluster", cluster, ClusterOptions),
        ("cluster_stream", cluster, ClusterOptions),
        ("evaluate", evaluate, EvaluateOptions),
        ("evaluate_stream", evaluate, EvaluateOptions),
    ],
)
def test_a_function_and_its_command_have_the_declared_defaults(function, command, options):
    assert options.of(defaults(function)) == options.of(parsed(command)) == options.of({})


@pytest.mark.parametrize("function", ["tune", "tune_stream"])
def test_tune_and_its_command_have_the_same_defaults(function):
    keywords = defaults(function) | {"truth": "t"}
    assert tune_options(keywords) == tune_options(parsed(tune, "--truth", "t"))


def test_flags_and_keywords_give_the_same_options():
    flags = "--rounds 3 --effort high --src-col a --rank-col b --memory 1k --skip-bad-rows"
    keywords = {"rounds": 3, "effort": "high", "src": "a", "rank": "b", "memory": 1024}
    options = ClusterOptions.of(parsed(cluster, *flags.split()))
    assert options == ClusterOptions.of(keywords | {"skip_bad_rows": True})
    assert asdict(options.pivot) == {"epsilon": None, "rounds": 3, "seed": 0}
    assert (options.refinement.effort, options.refinement.resolution) == ("high", 0.5)


def test_one_declaration_gives_a_flag_its_default_its_check_and_what_it_implies():
    @dataclass(frozen=True, kw_only=True)
    class Extended(RefineOptions):
        max_tries: int = option("", default=3, type=int, check=whole_number(1, 9), implies="refine")

    def options(*flags):
        parser = Parser()
        add_options(parser, Extended)
        return Extended.of(vars(parser.parse_args(flags)))

    assert options() == Extended(max_tries=3, refine=False)
    assert options("--max-tries", "5") == Extended(max_tries=5, refine=True)
    with pytest.raises(InputError, match="max-tries must be a whole number from 1 to 9"):
        options("--max-tries", "0")
    with pytest.raises(InputError, match=r"max-tries needs --refine .* which is turned off"):
        options("--max-tries", "5", "--no-refine")


@pytest.mark.parametrize(
    ("keywords", "phrase"),
    [
        ({"seed": None}, "seed must be a whole number"),
        ({"rounds": True}, "rounds must be a whole number"),
        ({"id_type": None}, "id-type must be one of"),
        ({"effort": "low"}, "effort must be one of normal, high"),
        ({"src": 0}, "by its name"),
        ({"threshold": "0.9"}, "threshold must be a finite number"),
        ({"threshold": 0.9, "max_distance": 0.1}, "Give one"),
        ({"src_dataset": "a"}, "datasets of both ends"),
        ({"src_dataset": "a-__", "dst_dataset": "b"}, "with no -__- in it"),
        ({"src_dataset": "a", "dst_dataset": "b", "dataset_col": "c"}, "Give one"),
        ({"memory": "512"}, "a size with its unit"),
        ({"weighted": True}, "Add --threshold"),
        ({"weight_col": "w", "threshold": 0}, "Leave out --threshold 0"),
        ({"weight_col": "w", "resolution": 0.5}, "an unlisted pair weighs 0"),
        ({"weight_col": "w", "weighted": True}, "Leave out --weighted"),
        ({"duplicate_free": "a"}, "Name its column in --one-per"),
        ({"one_per": "s", "duplicate_free": "a,"}, "must list some values"),
        ({"warm_start": True}, "Give --previous"),
        ({"must_link": "links", "refine": False}, "must-link needs --refine"),
    ],
)
def test_a_keyword_of_the_wrong_kind_is_refused(keywords, phrase):
    with pytest.raises(InputError, match=phrase):
        ClusterOptions.of(keywords)


@pytest.mark.parametrize("wrong", ["false", 2, 0.0, [], b"x", object(), np.array([1, 2])])
def test_every_option_refuses_a_value_of_another_type(wrong):
    groups = PivotOptions, RefineOptions, ReadOptions, ScratchOptions
    for group in (*groups, LabelOptions, MetricOptions, TuneOptions):
        for name, own in group.declarations().items():
            if own.type is bool or not isinstance(wrong, str | int | float):
                with pytest.raises(InputError):
                    own.validate(name, wrong)


def test_a_switch_is_checked_also_where_another_option_implies_it():
    for keywords in ({"skip_bad_rows": "false"}, {"refine": "no", "must_link": "links"}):
        with pytest.raises(InputError, match="must be True or False"):
            corrclust_spark.cluster_stream(None, **keywords)
    with pytest.raises(InputError, match="cost must be True or False"):
        corrclust_spark.Clustering(Mock(), Mock()).summary(cost="false")
    with pytest.raises(InputError, match="rank must be a function"):
        corrclust_spark.explain(1, lambda _: [], rank={1: 0})


@pytest.mark.parametrize("value", [True, False, 1, 0, np.True_, np.False_, np.int8(1)], ids=repr)
def test_a_switch_takes_numpys_booleans_and_1_and_0(value):
    assert ReadOptions.of({"skip_bad_rows": value}).skip_bad_rows is bool(value)
