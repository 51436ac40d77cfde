import asyncio
import socket

import numpy as np
import pytest
from driving import scored, until_drawn, upload, whisker_fit
from tornado.httpclient import AsyncHTTPClient, HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from gpcdl_dashboard.serve import announce


@pytest.fixture(scope="module")
def guarded(start_dashboard):
    dashboard = start_dashboard(env={"GPCDL_PASSWORD": "open sesame", "GPCDL_VISITOR_MB": "40"})
    yield dashboard
    dashboard.stop()


def answer(url, **options):
    async def ask():
        try:
            await (
                websocket_connect(HTTPRequest(url, **options), subprotocols=["bokeh", "x"])
                if url.startswith("ws")
                else AsyncHTTPClient().fetch(url, **options)
            )
        except HTTPClientError as error:
            return error.code
        return 200

    return asyncio.run(ask())


def test_no_password_gets_neither_the_page_nor_its_websocket(guarded):
    assert answer(guarded.url) == answer(f"{guarded.url}?token=guess") == 401
    assert (
        answer(guarded.url.replace("http", "ws") + "ws")
        == answer(f"{guarded.url}static/js/bokeh.min.js")
        == 403
    )


def test_an_address_beyond_loopback_always_gets_a_token(capsys):
    assert announce("127.0.0.1", 5006, None)[0] is None
    token, _ = announce("0.0.0.0", 5006, None)
    assert len(token) >= 16 and token in capsys.readouterr().out


def test_a_busy_port_is_passed_over_and_another_site_is_refused(start_dashboard):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        dashboard = start_dashboard("--port", port := taken.getsockname()[1])
        assert dashboard.url.startswith("http://127.0.0.1:") and f":{port}/" not in dashboard.url
    assert (
        answer(dashboard.url) == 200
        and answer(dashboard.url, headers={"Origin": "http://example.org"}) == 403
    )
    dashboard.stop()


def test_the_password_opens_the_page_with_its_link_and_its_memory_is_limited(guarded, open_page, tmp_path):
    page = open_page(f"{guarded.url}?lengthscale=5")
    page.get_by_label("Password").fill("open sesame")
    page.keyboard.press("Enter")
    until_drawn(scored(page), "template 1", whisker_fit(lengthscale=5).templates[0])
    np.save(tmp_path / "large.npy", np.random.default_rng(0).standard_normal((10, 50_000)))
    upload(page, tmp_path / "large.npy")
    page.get_by_role("alert").filter(has_text="more than the 40 MB of memory").wait_for()
    until_drawn(page, "template 1", whisker_fit(lengthscale=5).templates[0])
