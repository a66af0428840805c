"""Config files."""

import pytest

from tests.support import partition, written_labels, written_summary


def test_flags_override_the_config_whose_paths_start_at_its_folder(spark, corrclust, pairs):
    config = pairs.with_name("job.toml")
    config.write_text('input = "pairs.csv"\noutput = "out"\nrounds = 3\nseed = 5\ncost = false')
    corrclust("cluster", "--config", config, "--epsilon", "4").done()
    summary = written_summary(pairs.with_name("out"))
    assert (summary["rounds"], summary["seed"], summary["cost"]) == (2, 5, None)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("epsilom = 1", 'unknown key "epsilom"'),
        ('overwrite = "no"', "must be true or false"),
        ("input = pairs.csv", "not valid TOML"),
        ('input = ["a", "b"]', "takes one value"),
    ],
)
def test_a_faulty_config_is_named(corrclust, tmp_path, text, phrase):
    (tmp_path / "job.toml").write_text(text)
    corrclust("cluster", "--config", tmp_path / "job.toml").refused("job.toml", phrase)


def test_a_config_that_yarn_links_to_starts_at_the_link(corrclust, pairs, tmp_path):
    (cache := tmp_path / "filecache").mkdir()
    (cache / "job.toml").write_text('input = "pairs.csv"\noutput = "out"\nengine = "stream"')
    (tmp_path / "job.toml").symlink_to(cache / "job.toml")
    assert "warning" not in corrclust("cluster", "--config", tmp_path / "job.toml").done().err
    assert written_summary(tmp_path / "out")["vertices"] == 3

    pairs.rename(cache / "pairs.csv")
    assert "is a link" in corrclust("cluster", "--config", tmp_path / "job.toml").done().err
    assert written_summary(cache / "out")["vertices"] == 3


def test_a_greatest_distance_overrides_the_configs_threshold(corrclust, tmp_path):
    (tmp_path / "p.csv").write_text("src,dst,score\n1,2,0.1\n2,3,0.7\n3,4,0.8\n")
    (tmp_path / "job.toml").write_text('input = "p.csv"\noutput = "out"\nthreshold = 0.5')
    flags = ["--engine", "stream", "--max-distance", "0.5"]
    assert (
        "1 of 3 rows passed"
        in corrclust("cluster", "--config", tmp_path / "job.toml", *flags).done().out
    )


def test_a_config_takes_weights_rules_and_a_warm_start_from_the_first_night(corrclust, tmp_path):
    (tmp_path / "pairs.csv").write_text("src,dst,score\n1,2,0.7\n1,3,0.9\n")
    (tmp_path / "records.csv").write_text("id,source\n1,a\n2,b\n3,b\n4,c\n")
    (tmp_path / "links.csv").write_text("src,dst\n2,4\n")
    (tmp_path / "job.toml").write_text(
        'input = "pairs.csv"\nvertices = "records.csv"\nmust-link = "links.csv"\nthreshold = 0.5\n'
        'weighted = true\none-per = "source"\nduplicate-free = ["a", "b"]\nengine = "stream"\n'
        'output = "out"\nprevious = "out"\nwarm-start = true\noverwrite = true\n'
    )
    for is_warm in (False, True):
        corrclust("cluster", "--config", tmp_path / "job.toml").done()
        assert partition(written_labels(tmp_path / "out")) == {frozenset({1, 3}), frozenset({2, 4})}
        assert written_summary(tmp_path / "out")["warm_start"] is is_warm


@pytest.mark.parametrize(
    "engine", [pytest.param("spark", marks=pytest.mark.slow), "stream"], indirect=True
)
def test_a_colon_does_not_make_a_path_a_url(engine, corrclust, pairs, tmp_path):
    (tmp_path / "at=09:30").mkdir()
    pairs.rename(tmp_path / "at=09:30/p.csv")
    (tmp_path / "job.toml").write_text('input = "at=09:30/p.csv"\noutput = "night-09:30"')
    corrclust("cluster", *engine, "--config", tmp_path / "job.toml", "--no-cost").done()
    assert written_summary(tmp_path / "night-09:30")["vertices"] == 3


def test_a_url_is_no_config_and_its_login_is_not_shown(corrclust):
    told = corrclust("cluster", "--config", "ftp://me:hunter2@127.0.0.1/job.toml")
    told.refused("Copy it here")
    assert "hunter2" not in told.err
