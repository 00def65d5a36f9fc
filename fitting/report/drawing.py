"""What all figures share: the style, the mark of simulated data, and the files."""

import base64
import gc
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from threading import RLock
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

from fitting.errors import shorten
from fitting.report import readings

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
INK, GREY = "#1d2733", "#7a8591"
DASHES = ("-", "--", "-.", ":")
DPI = 130

STYLE: Any = {
    "text.parse_math": False,  # a user's `$` stays a dollar sign
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=[*COLOURS, INK, GREY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.autolayout": False,  # whatever the user's own settings
    "figure.constrained_layout.use": False,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "savefig.dpi": DPI,
    "svg.fonttype": "none",
    "svg.hashsalt": "allerfit",
}
_STYLE_LOCK = RLock()  # matplotlib's settings are global

Drawn = tuple[Figure, str]  # with its text alternative


@dataclass(frozen=True)
class Picture:
    """A saved figure, ready for a page."""

    name: str
    alt: str
    png: bytes
    readings: list[dict[str, Any]]  # for the pointer to show

    @property
    def uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


class Canvas(Figure):
    def _repr_png_(self) -> bytes:
        """For a notebook, which otherwise shows only pyplot's figures."""
        with styled():
            return _png(self)


@contextmanager
def styled() -> Iterator[None]:
    """Make and save figures inside this block."""
    with _STYLE_LOCK, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Each collection would search all that sympy and numba hold: a sixth of the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def canvas(width: float = 6.4, height: float = 3.8, fixed: bool = False) -> Figure:
    """An empty figure, in inches. It lays itself out, unless its margins are `fixed` by hand."""
    figure = Canvas((width, height), DPI, layout=None if fixed else "constrained")
    FigureCanvasAgg(figure)
    return figure


def label(text: str, width: int = 48) -> str:
    """A user's text, short enough for a title or a legend. A legend hides what begins with _."""
    return re.sub("^_", " _", shorten(text, width))


def stamped(drawn: Drawn, simulated: bool, converged: bool) -> Drawn:
    """With the warnings that must go wherever the figure does."""
    figure, alt = drawn
    warned = {"SIMULATED DATA, not real observations": simulated, "NOT CONVERGED": not converged}
    if stamps := [text for text, applies in warned.items() if applies]:
        top = None if figure.get_layout_engine() else 1 - 0.05 / figure.get_figheight()
        figure.suptitle("; ".join(stamps), y=top, color=RED, weight="bold", size=10)
    return figure, f"Simulated data. {alt}" if simulated else alt


@styled()
def picture(drawn: Drawn, name: str = "") -> Picture:
    figure, alt = drawn
    if engine := figure.get_layout_engine():  # once, not once for each file
        engine.execute(figure)
        figure.set_layout_engine(None)
    return Picture(name, alt, _png(figure), readings.of(figure))


def save(
    drawn: Drawn, folder: Path, name: str, simulated: bool = False, converged: bool = True
) -> Picture:
    """Write `name.png` and `name.svg`. `name` is ours, never a user's text."""
    found = picture(stamped(drawn, simulated, converged), name)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.png").write_bytes(found.png)
    (folder / f"{name}.svg").write_bytes(_svg(drawn[0]))
    return found


def _png(figure: Figure) -> bytes:
    """In 256 colours, which take a third of the space and less time than all of them."""
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    # Each colour is an average of near ones, which would leave the background a little grey.
    image.putpalette([255 if part > 252 else part for part in image.getpalette() or ()])
    image.save(file := BytesIO(), "png", dpi=(DPI, DPI))
    return file.getvalue()


def _svg(figure: Figure) -> bytes:
    """With its paths to a tenth of a point, and no indentation: half the size."""

    def shortened(path: re.Match[bytes]) -> bytes:
        return re.sub(rb"(\.\d)\d+", rb"\1", re.sub(rb"\s*([MLCQz])\s*", rb"\1", path[0]))

    figure.savefig(file := BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return re.sub(rb">\n\s+<", b"><", re.sub(rb'(?<=<path d=")[^"]*', shortened, file.getvalue()))
