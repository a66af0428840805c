"""A batch of questions for a spreadsheet."""

import pytest

from corrclust_spark.ask.questions import as_csv
from corrclust_spark.files.formulas import guarded, unguarded
from tests.ask.support import Fake


def test_a_batch_has_the_fields_side_by_side_on_one_line_and_inert():
    records = {"a-__-007": ["Zoë,\r\nLtd", "=1+1"], "b-__-2": ["x;=2", ""]}
    interview = Fake(fields=("name", "@sum"), records=records, has_datasets=True)
    assert as_csv(interview, [("a-__-007", "b-__-2")]) == (
        "\ufeffsrc,dst,answer,source_dataset_l,source_dataset_r,name_l,name_r,'@sum_l,'@sum_r\n"
        '\'007,2,,a,b,"Zoë, Ltd","x;\'=2",\'=1+1,\n'
    )


def test_a_batch_with_no_fields_has_just_the_ids():
    assert as_csv(Fake(), [(1, 2**53 + 1)]) == "\ufeffsrc,dst,answer\n1,'9007199254740993,\n"


def test_names_that_clash_are_numbered():
    names = as_csv(Fake(fields=("source_dataset", "n", "N", "n_2")), []).strip().split(",")
    assert names[3::2] == ["source_dataset_2_l", "n_l", "N_2_l", "n_2_2_l"]


@pytest.mark.parametrize(
    ("texts", "mark"),
    [
        ("=1|-5|'a|007|123456789012|1e5|.5|$5|(5)|1-2|MAR1|Sept 2|1-Mar|3 pm|True|#N/A| a", "'"),
        ("0|12345678901|a1|e1|rec-7|may|mark1|truest|O'Neil|", ""),
    ],
)
def test_just_what_a_spreadsheet_would_alter_is_guarded(texts, mark):
    for text in texts.split("|"):
        assert (guarded(text), unguarded(mark + text)) == (mark + text, text)
