import pytest


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    return f"sqlite:///{tmp_path}/monitors.db" if request.param == "sqlite" else request.getfixturevalue("postgres").url
