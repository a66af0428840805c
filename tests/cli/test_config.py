"""Config files."""

import pytest

from tests.support import written_summary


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
