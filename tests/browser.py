"""Headless Chromium, which records a page's errors and requests."""

from contextlib import contextmanager

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def opened(browser, path, width=1280, height=900):
    """The page once its figures are drawn. Leaving the block asserts that it stayed clean."""
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    try:
        page.goto(path.as_uri(), timeout=180_000)
        page.wait_for_selector("body[data-ready]", timeout=180_000)
        yield page
    finally:
        page.close()
        assert errors == []
    assert requests == [path.as_uri()]
