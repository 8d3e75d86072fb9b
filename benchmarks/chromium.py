"""Opens a report in the Chromium on PATH, and notes all that goes wrong in it."""

import shutil
from contextlib import contextmanager

_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1100, **settings):
    """The page, once its charts are drawn, and a list of its complaints and other requests."""
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **settings)
    page.set_default_timeout(120_000)
    address, trouble = path.resolve().as_uri(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    page.goto(address)
    page.wait_for_selector("body.drawn")
    try:
        yield page, trouble
    finally:
        page.close()
