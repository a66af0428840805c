"""A directive that the JVM refuses would only make jobs slower, without a word."""

from corrclust_spark.cli.jit import spare_the_planner


def test_the_jvm_takes_the_compiler_directives(spark):
    assert spare_the_planner(spark.sparkContext._gateway)


def test_a_jvm_without_directives_is_no_error():
    class Gateway:
        jvm = None

    assert not spare_the_planner(Gateway())
