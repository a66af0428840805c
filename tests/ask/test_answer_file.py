"""Answers are added to a file in its own form, and nothing in it is lost."""

import errno
import gzip
import tempfile
from unittest.mock import Mock

import pytest

from corrclust_spark.ask.answer_file import NotSaved, check, opened
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.answers import Answer

HEADER = "src,dst,answer\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "answers.csv"


def test_a_new_file_has_datasets_and_ids_that_a_spreadsheet_keeps(path):
    check(str(path))
    assert not path.exists()
    with opened(str(path), has_datasets=True) as file:
        file.add(Answer("crm-__-007", "=web-__-a-__-b", True))
        file.add(Answer('crm-__-say "x", y', "web-__-pad ", None))
    assert path.read_text() == (
        "src,dst,answer,source_dataset_l,source_dataset_r\n"
        "'007,a-__-b,yes,crm,'=web\n"
        '"say ""x"", y","pad ",unsure,crm,web\n'
    )


@pytest.mark.parametrize(
    ("encoding", "before", "added"),
    [
        ("utf-8", "\ufeffsrc,dst,answer,n_l,n_r\r\n1,2,Y,é,\r\n", "é,7,no,,\r\n"),
        ("cp1252", 'note;Answer; DST;"src"\r\n"é\n;";ja;2;1', "\r\n;no;7;é\r\n"),
        ("utf-16-le", "\ufeffsrc\tdst\tanswer\r\n1\t2\tyes\r\n", "é\t7\tno\r\n"),
        ("utf-16-be", "\ufeffsrc|dst|answer", "\né|7|no\n"),
        ("utf-8", "sep=;\rsrc;dst;answer;\r", "é;7;no;\r"),
        ("utf-8", "\ufeff", f"{HEADER}é,7,no\n"),
    ],
)
def test_a_row_takes_the_form_of_the_file(path, encoding, before, added):
    path.write_bytes(before.encode(encoding))
    with opened(str(path), has_datasets=False) as file:
        file.add(Answer("é", 7, False))
        assert path.read_bytes() == (before + added).encode(encoding)
        file.take_back(Answer("é", 7, False))
    assert path.read_bytes() == (before + added.rstrip()).rstrip("é7no,;|\t").encode(encoding)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("3,4,no,\n1,2,yes,\n", "3,4,no,\n"),
        ("1,2,no,\n1,2,,\n1,2,yes,\n", "1,2,no,\n1,2,,\n"),
        ("1,2,yes,\n3,4,,\n", "1,2,yes,\n3,4,,\n1,2,,\n"),
        ("1,2,yes,I rang them\n", "1,2,yes,I rang them\n1,2,,\n"),
        ("2,1,no,\n1,2,yes,\n", "2,1,no,\n1,2,yes,\n1,2,,\n"),
        ("1,2,yes,\n11,2,yes,\n", "1,2,yes,\n11,2,yes,\n1,2,,\n"),
    ],
)
def test_undo_cuts_a_row_only_if_that_loses_and_revives_nothing(path, before, after):
    path.write_text(f"src,dst,answer,note\n{before}")
    with opened(str(path), has_datasets=False) as file:
        file.take_back(Answer(1, 2, True))
    assert path.read_text() == f"src,dst,answer,note\n{after}"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("", None, "not a file"),
        ("missing/a.csv", None, "Cannot write"),
        ("a.parquet", None, "plain CSV"),
        ("a.csv.gz", None, "plain CSV"),
        ("a.xlsx", None, "plain CSV"),
        ("batch-*.csv", None, "is a glob"),
        ("_a.csv", None, "passes over"),
        ("a.csv", b"PAR1...", "not plain text"),
        ("a.csv", gzip.compress(HEADER.encode(), mtime=0), "not plain text"),
        ("a.csv", b"src,dst,score\n1,2,0.5\n", "no header"),
        ("a.csv", b'src,dst,answer\n1,2,"yes\n', "never closed"),
        ("a.csv", HEADER.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_a_file_that_cannot_be_added_to_is_refused(tmp_path, name, content, cause):
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        check(str(tmp_path / name))


def test_a_place_that_is_not_ours_to_write_is_refused(path, monkeypatch):
    denied = Mock(side_effect=OSError(errno.EACCES, "Permission denied"))
    monkeypatch.setattr(tempfile, "TemporaryFile", denied)
    for place, cause in [(str(path), "Permission denied"), ("table:answers", "not a file")]:
        with pytest.raises(InputError, match=cause):
            check(place)


def test_a_file_without_the_pairs_datasets_is_refused(path):
    path.write_text(HEADER)
    with pytest.raises(InputError, match="both of the columns"), opened(str(path), True):
        pass


def test_an_id_that_the_encoding_lacks_is_not_saved_as_another(path):
    path.write_bytes(before := f"{HEADER}é,2,yes\n".encode("cp1252"))
    with opened(str(path), False) as file, pytest.raises(NotSaved, match="lacks the ж"):
        file.add(Answer("ж", 2, True))
    assert path.read_bytes() == before


@pytest.mark.parametrize("is_replaced", [False, True])
def test_what_another_program_saved_meanwhile_is_left_alone(path, is_replaced):
    with opened(str(path), has_datasets=False) as file:
        file.add(Answer(1, 2, True))
        if is_replaced:
            path.unlink()
        path.write_text(f"{HEADER}8,9,yes\n")
        for change in (file.add, file.take_back):
            with pytest.raises(NotSaved, match="Another program"):
                change(Answer(1, 2, True))
    assert path.read_text() == f"{HEADER}8,9,yes\n"
