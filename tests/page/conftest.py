import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from werkzeug.test import Client

from fitting.page.app import create_app
from fitting.page.guard import Guard


@pytest.fixture
def client(tmp_path):
    """Requests with no socket, to a page whose token is `secret`."""
    (out := tmp_path / "runs").mkdir()
    app = create_app(out)
    client = Client(Guard(app, "secret"))

    def ask(path, data=None, **options):
        options |= {"base_url": "http://127.0.0.1:8000", "follow_redirects": True, "buffered": True}
        return client.open(path, method="GET" if data is None else "POST", data=data, **options)

    yield SimpleNamespace(ask=ask, app=app, out=out)
    for fit in app.fits.values():
        fit.cancel()


@pytest.fixture
def server(spawn, tmp_path):
    """Starts the real command, whose temporary files can be searched too."""
    (tmp_path / "temporary").mkdir()

    def start():
        settings = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
        process = spawn("serve", "--port", 0, "--out", "runs", "--no-browser", env=settings)
        return process, process.stdout.readline().strip()

    return start


@pytest.fixture
def tab(browser):
    """Opens an address. With ALLERFIT_SHOTS, `shot` saves a screenshot in that folder."""
    context, trouble = browser.new_context(), []
    context.set_default_timeout(int(os.environ.get("TT", 180_000)))

    def open_tab(address, width=1280):
        page, origin = context.new_page(), address.partition("/?")[0]
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda x: x.url.startswith((origin, "data:")) or trouble.append(x.url))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)

        def shot(name):
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            if folder := os.environ.get("ALLERFIT_SHOTS"):
                page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)

        page.shot = shot
        return page

    yield open_tab
    context.close()
    assert trouble == []
