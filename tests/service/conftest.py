import pytest

from tests.service.serving import GIRDER, serve


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("service") / "root") as server:
        yield server


@pytest.fixture(scope="package")
def girder(server):
    """The address of a finished run."""
    return f"/api/runs/{server.finish(server.submit(GIRDER))}"


@pytest.fixture(scope="package")
def rule(server):
    return f"/api/runs/{server.finish(server.post('/api/runs', json={'name': 'abs-rule'}))}"
