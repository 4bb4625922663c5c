import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from tools.browser import chromium
from tools.site import OUTPUT


@pytest.fixture(scope="session")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def served():
    """The address of the site, on a server of this machine."""
    handler = partial(SimpleHTTPRequestHandler, directory=OUTPUT / "html")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(params=["served", "from the disk"])
def address(request, served):
    return served if request.param == "served" else f"{OUTPUT.as_uri()}/html/"


@pytest.fixture
def visit(browser, served):
    """Open a file or an address. Console errors, failed loads and outside requests fail."""
    context, problems = browser.new_context(has_touch=True), []

    def refuse(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    def failed(request):
        # Leaving a page of search results cancels the loading of their excerpts.
        if request.resource_type != "fetch" or request.failure != "net::ERR_ABORTED":
            problems.append(f"failed: {request.url}")

    context.route(lambda url: not url.startswith(("file:", "data:", served)), refuse)

    def go(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda said: said.type == "error" and problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("requestfailed", failed)
        page.goto(path if isinstance(path, str) else path.as_uri())
        page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        return page

    yield go
    context.close()
    assert problems == []
