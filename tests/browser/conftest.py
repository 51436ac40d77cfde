import pytest
from driving import scored


@pytest.fixture(scope="module")
def server(start_dashboard):
    dashboard = start_dashboard()
    yield dashboard
    assert dashboard.stop() == 0
    assert "Traceback" not in dashboard.output() and "Warning" not in dashboard.output(), dashboard.output()


@pytest.fixture
def page(server, open_page):
    return scored(open_page(server.url))
