"""Listen on the loopback address until the user stops the command."""

import secrets
import tempfile
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import waitress

from fitting.errors import InputError
from fitting.page.app import MAX_UPLOAD, create_app
from fitting.page.guard import HOST, Guard


def serve(port: int, out: Path, browser: bool) -> None:
    """Prints the address first."""
    token = secrets.token_hex(16)
    try:
        out.mkdir(parents=True, exist_ok=True)
        # Twice the limit, so that a file just over it gets a page that says so.
        limits = {"max_request_body_size": 2 * MAX_UPLOAD, "inbuf_overflow": 2 * MAX_UPLOAD}
        app = Guard(create_app(out.resolve()), token)
        server = waitress.create_server(app, host=HOST, port=port, threads=8, **limits)
    except OSError as error:
        what = f"--out {out}" if error.filename else f"--port {port}"
        raise InputError(f"{what}: {error.strerror}; choose another") from None
    address = f"http://{HOST}:{server.effective_port}/?token={token}"
    print(address, flush=True)
    with tempfile.TemporaryDirectory() as private, suppress(KeyboardInterrupt):
        if browser:  # through a file, since any user can read a command's arguments
            (door := Path(private, "allerfit.html")).write_text(
                f'<meta http-equiv="refresh" content="0; url={address}">', encoding="utf-8"
            )
            threading.Thread(target=webbrowser.open, args=[door.as_uri()], daemon=True).start()
        server.run()
