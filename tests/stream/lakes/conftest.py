import pytest

from tests.outputs import Delta, Iceberg, catalog_variables


@pytest.fixture
def delta(tmp_path):
    return Delta(tmp_path / "my lake")


@pytest.fixture
def iceberg(tmp_path, monkeypatch):
    for name, value in catalog_variables(tmp_path).items():
        monkeypatch.setenv(name, value)
    return Iceberg(tmp_path / "db")


@pytest.fixture(params=["delta", "iceberg"])
def lake(request):
    return request.getfixturevalue(request.param)
