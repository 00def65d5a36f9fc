"""The page's addresses. Each calls the Python interface, and fills a template."""

from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

from flask import (
    Blueprint,
    Flask,
    Request,
    abort,
    current_app,
    redirect,
    request,
    send_file,
    send_from_directory,
    url_for,
)
from jinja2 import ChoiceLoader, PackageLoader, PrefixLoader
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response

from fitting.errors import InputError
from fitting.files.toml_files import as_toml
from fitting.loaders import Upload
from fitting.messages import Message
from fitting.page import scenarios, uploads
from fitting.page.drafts import Draft, Drafts, Reading
from fitting.page.fits import FINISHED, RUNNING, Fit
from fitting.page.shelf import Shelf
from fitting.report import drawing, pages
from fitting.report.figures import read
from fitting.report.run_figures import plot
from fitting.report.workbook import workbook
from fitting.results.run import Run
from fitting.store.files import as_run
from fitting.store.opening import load_run
from fitting.store.overview import INDEX

MAX_UPLOAD = 50_000_000
POLICY = (
    "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'; script-src 'self'; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)
REFUSALS = {
    404: "There is nothing here. Files that you added are forgotten after half an hour, or once "
    "they are fitted; add them again.",
    413: f"The files are larger than the limit of {MAX_UPLOAD // 10**6} MB. Keep only the rows and "
    "columns that you need, or use the command `allerfit fit`.",
}
# The page's own templates are named "page/...", and may use the report's.
OWN_TEMPLATES = PrefixLoader({"page": PackageLoader("fitting.page")})
templates = pages.environment().overlay(loader=ChoiceLoader([OWN_TEMPLATES, pages.TEMPLATES]))
templates.filters = templates.filters | {"on_page": lambda text: Message.of(text).on_page}
views = Blueprint("views", __name__)


class _InMemory(Request):
    def _get_file_stream(self, *_: Any, **__: Any) -> BytesIO:
        return BytesIO()


class Page(Flask):
    request_class = _InMemory
    shelf: Shelf
    drafts: Drafts
    fits: dict[str, Fit]


page: Page = current_app  # type: ignore[assignment]


def create_app(out: Path) -> Flask:
    app = Page(__name__, static_folder=None)
    app.shelf, app.drafts, app.fits = Shelf(out), Drafts(), {}
    app.config["MAX_CONTENT_LENGTH"] = MAX_UPLOAD
    app.register_blueprint(views)
    return app


def _render(template: str, **context: Any) -> str:
    def at(view: str, **values: Any) -> str:
        return url_for(f"views.{view}", **values)

    context |= {"at": at, "limit": MAX_UPLOAD}
    return templates.get_template(f"page/{template}.html").render(context)


def _folder(name: str) -> Path:
    return page.shelf.top / name if name in page.shelf.names() else abort(404)


def _added() -> list[Upload]:
    chosen = request.files.getlist("file")
    if not (files := [uploads.upload(f.filename, f.read()) for f in chosen if f.filename]):
        raise InputError("Choose a file first.")
    return files


def _draft_page(key: str, draft: Draft, reading: Reading) -> str:
    chart = None
    if checked := reading.checked:
        with drawing.styled():
            drawn = read.draw(checked.observations)
            chart = drawing.picture(drawing.stamped(drawn, checked.simulated, True))
    return _render("draft", key=key, draft=draft, reading=reading, chart=chart)


@views.after_app_request
def _headers(response: Response) -> Response:
    saved = request.endpoint == "views.saved"  # a report has its own policy
    response.headers["Content-Security-Policy"] = "frame-ancestors 'none'" if saved else POLICY
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
    return response


@views.app_errorhandler(InputError)
def _bad_input(error: InputError) -> tuple[str, int]:
    return _render("problem", faults=error.faults), 400


@views.app_errorhandler(HTTPException)
def _refused(error: HTTPException) -> tuple[str, int]:
    fault = REFUSALS.get(error.code or 0, error.description)
    return _render("problem", faults=[fault]), error.code or 500


@views.get("/")
def home() -> str:
    return _render("home", entries=page.shelf.entries(), fits=page.fits)


@views.get("/page.js")
def script() -> Response:
    return Response(templates.get_template("page/page.js").render(), mimetype="text/javascript")


@views.post("/files")
def add() -> Response:
    return redirect(url_for(".draft", key=page.drafts.add(Draft(_added()))), 303)


@views.route("/files/<key>", methods=["GET", "POST"])
def draft(key: str) -> str:
    found = page.drafts.get(key) or abort(404)
    return _draft_page(key, found, found.read(request.form or found.chosen))


@views.post("/files/<key>/fit")
def start(key: str) -> str | Response:
    found = page.drafts.get(key) or abort(404)
    if not (reading := found.read(request.form)).checked:
        return _draft_page(key, found, reading)
    if found.run in page.fits and page.fits[found.run].state == RUNNING:
        raise InputError("This run is being fitted already; wait for that to end.")
    page.drafts.pop(key, None) or abort(404)
    name = found.run or page.shelf.reserve()
    keep = partial(page.shelf.keep, name, reading.document)
    if not found.run:  # an earlier run keeps its study until the new fit has finished
        keep()
    page.fits[name] = Fit(reading.document, reading.files, page.shelf.top / name, keep)
    return redirect(url_for(".run", name=name), 303)


@views.get("/runs/<name>")
def run(name: str) -> str:
    folder, fit = _folder(name), page.fits.get(name)
    if fit and fit.state == RUNNING:
        return _render("running", name=name, fit=fit)
    stopped = fit if fit and fit.state != FINISHED else None
    try:
        found = load_run(folder)
    except InputError as error:
        resumable = (folder / INDEX).exists() and page.shelf.study(name)
        faults = error.faults if folder.exists() and not resumable else ()
        return _render("stopped", name=name, fit=stopped, faults=faults, resumable=resumable)
    context = {"name": name, "run": found, "fit": stopped, "study": page.shelf.study(name)}
    if not isinstance(found, Run):
        charts = sorted(path.name for path in folder.glob("figures/overview-*-1.png"))
        return _render("groups", charts=charts[::-1], **context)
    chart, levers = drawing.picture(plot(found, "outlook")), scenarios.levers(found)
    return _render("answer", chart=chart, levers=levers, most=scenarios.MOST, **context)


@views.get("/runs/<name>/progress")
def progress(name: str) -> dict[str, Any]:
    fit = page.fits.get(name) or abort(404)
    return fit.news | {"running": fit.state == RUNNING}


@views.post("/runs/<name>/cancel")
def cancel(name: str) -> Response:
    (page.fits.get(name) or abort(404)).cancel()
    return redirect(url_for(".run", name=name), 303)


@views.get("/runs/<name>/scenario")
def scenario(name: str) -> str:
    lever, percent = request.args.get("lever", ""), request.args.get("percent", -1, int)
    found = scenarios.scaled(as_run(_folder(name)), lever, percent)
    chart = drawing.picture(plot(found, "scenario-1"))
    return _render("scenario", summary=found.results, chart=chart)


@views.post("/runs/<name>/files")
def extend(name: str) -> Response:
    study = page.shelf.study(_folder(name).name) or abort(404)
    earlier = page.shelf.earlier_data(name, study), page.shelf.earlier_people(name, study)
    key = page.drafts.add(Draft(_added(), name, study, *earlier))
    return redirect(url_for(".draft", key=key), 303)


@views.get("/runs/<name>/tables.xlsx")
def tables(name: str) -> Response:
    content = BytesIO(workbook(load_run(_folder(name))))
    return send_file(content, as_attachment=True, download_name="tables.xlsx")


@views.get("/runs/<name>/study.toml")
def study(name: str) -> Response:
    document = page.shelf.study(_folder(name).name) or abort(404)
    content = BytesIO(as_toml(document, name).encode())
    return send_file(content, "text/plain", as_attachment=True, download_name="study.toml")


@views.get("/runs/<name>/saved/<path:file>")
def saved(name: str, file: str) -> Response:
    return send_from_directory(_folder(name), file)
