"""A page takes seconds to load, so the tests of one file share one, unless they call `open_page`."""

import pytest
from driving import follow, scored, tidy


@pytest.fixture(scope="session")
def server(start_dashboard):
    dashboard = start_dashboard()
    yield dashboard
    assert dashboard.stop() == 0
    assert "Traceback" not in dashboard.output() and "Warning" not in dashboard.output(), dashboard.output()


@pytest.fixture(scope="module")
def kept():
    """The page that the last test left, if that test passed."""
    return []


@pytest.fixture
def visit(server, lasting_visitors, kept, request):
    """Gives the shared page at the link with this query, once it is scored."""
    failures, used = request.session.testsfailed, []

    def visit(query=""):
        if kept:
            used.append(follow(tidy(kept.pop()), query))
        else:
            lasting_visitors.close()
            used.append(lasting_visitors.open(f"{server.url}?{query}"))
        return scored(used[0])

    yield visit
    lasting_visitors.check()
    if request.session.testsfailed == failures:
        kept.extend(used)


@pytest.fixture
def page(visit):
    return visit()
