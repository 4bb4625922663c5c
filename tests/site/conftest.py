import pytest
from tools.browser import chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Open a file. Console errors, failed loads and outside requests fail the test."""
    context, problems = browser.new_context(), []

    def refuse(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(lambda url: not url.startswith(("file:", "data:")), refuse)

    def go(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda said: said.type == "error" and problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("requestfailed", lambda request: problems.append(f"failed: {request.url}"))
        page.goto(path.as_uri())
        page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        return page

    yield go
    context.close()
    assert problems == []
