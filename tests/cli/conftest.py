"""The input that the tests of flags share."""

import pytest

from tests.graphs import TRIANGLE
from tests.support import write_pairs


@pytest.fixture
def pairs(tmp_path):
    return write_pairs(tmp_path / "pairs.csv", TRIANGLE)
