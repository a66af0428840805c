"""The graphs that both models are tried on."""

import pytest

from tests import graphs


@pytest.fixture(params=["integer", "text", "tied", "tied text"])
def graph(request):
    pairs = graphs.assorted(len(request.param), count=25)
    pairs = graphs.as_text(pairs) if "text" in request.param else pairs
    return pairs, graphs.tied_ranks(pairs, 1) if "tied" in request.param else None
