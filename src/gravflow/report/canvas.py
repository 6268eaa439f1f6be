"""The look that all figures share, and their way to a file and into the page."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from gravflow.arrays import Epochs, Floats, seconds
from gravflow.formats.output import write_bytes
from gravflow.resources import DATA
from gravflow.series import sampling

_MAKER = "gravflow"  # as each figure's file names it
# Okabe and Ito's palette, which stays distinct under the usual kinds of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
SEQUENTIAL, DIVERGING = "cividis", "RdBu_r"
mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titley": 1.0,
        "axes.grid": True,
        "axes.formatter.use_mathtext": False,
        "grid.alpha": 0.25,
        "lines.linewidth": 1.1,
        "legend.fontsize": 8,
        "legend.loc": "upper right",
        "text.parse_math": False,  # names from the user stay text
    }
)
warnings.filterwarnings("ignore", "Glyph .* missing from font")
_WIDTH = 10.0  # inches
_UPRIGHT_LABELS = 20  # that fit side by side
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.2, left: float = 0.8, right: float = 0.25, gap: float = 0.8
) -> tuple[Figure, list[Axes]]:
    """Fixed margins, in inches: a layout engine would draw everything twice."""
    total = height * rows
    figure = Figure((_WIDTH, total), dpi=100)
    inner = (_WIDTH - left - right - gap * (columns - 1)) / columns
    margins = {"left": left / _WIDTH, "right": 1 - right / _WIDTH, "bottom": 0.5 / total, "top": 1 - 0.3 / total}
    spacing = {"wspace": gap / inner, "hspace": 0.8 / (height - 0.8)}
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | spacing).ravel().tolist()


def pictures(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """Panels with room for colour bars."""
    return panels(columns, rows, height=2.8, left=0.65, right=0.7, gap=1.3)


def logarithmic(axes: Axes, which: str = "y") -> None:
    """With plain labels and no minor ticks, which are slow to set."""
    for name in which:
        getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
        axis = getattr(axes, f"{name}axis")
        low, high = np.log10(np.maximum(axis.get_view_interval(), 1e-300))
        if high - low < 1.5:
            getattr(axes, f"set_{name}lim")(10 ** np.floor(low), 10 ** np.ceil(high))
        axis.set_major_formatter(lambda value, _: f"10{f'{np.log10(value):.0f}'.translate(_SUPERSCRIPT)}")
        axis.set_minor_locator(mpl.ticker.NullLocator())


def legend(axes: Axes, **options: Any) -> None:
    """Matplotlib would drop a user's name that starts with an underscore."""
    lines = [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]
    axes.legend(lines, [re.sub("^_", " _", str(line.get_label())) for line in lines], **options)


def colour_bar(axes: Axes, image: AxesImage) -> None:
    box = axes.get_position()
    bar = axes.figure.add_axes((box.x1 + 0.006, box.y0, 0.012, box.height))
    axes.figure.colorbar(image, cax=bar, ticks=mpl.ticker.MaxNLocator(5))


def map_frame(axes: Axes, title: str, coast_colour: str) -> None:
    """Make the axes a map of the world, with its coasts."""
    with np.load(DATA / "coastline.npz") as coast:
        axes.plot(*coast["degrees"].T, color=coast_colour, linewidth=0.5)
    axes.set(title=title, xlabel="longitude (°)", ylabel="latitude (°)", xlim=(-180, 180), ylim=(-90, 90))
    axes.set(xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))
    axes.grid(False)


def world_map(axes: Axes, values: Floats, title: str, diverging: bool = True) -> None:
    """`values` (latitude, longitude) start in the south and at 180° west."""
    limit = float(np.abs(values).max()) or 1.0
    colours, least = (DIVERGING, -limit) if diverging else (SEQUENTIAL, 0)
    image = axes.imshow(
        values, colours, origin="lower", extent=(-180, 180, -90, 90), vmin=least, vmax=limit, aspect="auto"
    )
    map_frame(axes, title, "black" if diverging else "white")
    colour_bar(axes, image)


def labelled_grid(values: Floats, rows: list[str], columns: list[str]) -> tuple[Figure, Axes]:
    """Cells that are coloured by their value, and show it as a whole number."""
    figure, (axes,) = panels(height=1.3 + 0.28 * len(rows), left=0.9, right=0.2)
    limit = float(np.nanpercentile(values, 98)) or 1.0
    axes.imshow(values.clip(None, limit), "Blues", vmin=0, vmax=1.6 * abs(limit), aspect="auto")  # pale behind text
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            axes.text(column, row, str(round(value)), ha="center", va="center", fontsize=7)
    axes.set_xticks(range(len(columns)), columns, rotation=90 * (len(columns) > _UPRIGHT_LABELS), fontsize=8)
    axes.set_yticks(range(len(rows)), rows)
    axes.grid(False)
    return figure, axes


def dates(days: Iterable[str]) -> Epochs:
    return np.array([day[:10] for day in days], "datetime64[D]")


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def hours(time: Epochs, day: str) -> Floats:
    return seconds(time, np.datetime64(day)) / 3600


def over_the_day(axes: Axes, time: Epochs, values: Floats, day: str, **style: Any) -> None:
    """A line that breaks at gaps."""
    stride = max(1, len(time) // 3000)
    t, values = hours(time[::stride], day), values[::stride].astype(float)
    gaps = np.flatnonzero(np.diff(t) > 3 * np.median(np.diff(t))) + 1 if len(t) > 1 else np.zeros(0, int)
    style.setdefault("linewidth", 0.8)
    axes.plot(np.insert(t, gaps, np.nan), np.insert(values, gaps, np.nan), **style)
    axes.set(xlabel=f"hours of {day}, GPS time", xlim=(0, 24), xticks=range(0, 25, 6))


def amplitude_spectrum(time: Epochs, values: Floats, longest: float = 21600.0) -> tuple[Floats, Floats] | None:
    """Welch's one-sided amplitude density, averaged in bands. Gaps are bridged by lines: give residuals, not orbits."""
    if len(time) < 128:
        return None
    t, step = seconds(time), sampling(time)
    grid = np.arange(0, t[-1], step)
    after = np.searchsorted(t, grid).clip(1, len(t) - 1)
    present, even = t[after] - t[after - 1] < 3.5 * step, np.interp(grid, t, values)
    calm = np.convolve(np.pad(values, 7, "edge"), np.ones(15) / 15, "valid")  # so that a bridge is not noise writ large
    even[~present] = np.interp(grid[~present], t, calm)
    length = int(min(longest / step, len(time) / 2))
    while length >= 64:
        starts = [at for at in range(0, len(grid) - length + 1, length // 2) if present[at : at + length].mean() > 0.9]
        if starts:
            window = np.kaiser(length, 22 if np.abs(values).max() > 3000 else 8)  # an orbit towers over its noise
            pieces = np.array([even[at : at + length] - even[at : at + length].mean() for at in starts])
            power = (np.abs(np.fft.rfft(pieces * window)) ** 2).mean(axis=0) * 2 * step / (window @ window)
            edges = np.unique(np.geomspace(2, len(power), 400).astype(int))
            frequency = (edges[1:] + edges[:-1] - 1) / (2 * length * step)
            return frequency, np.sqrt(np.add.reduceat(power, edges[:-1]) / np.diff(edges))
        length //= 2
    return None


def spectra(axes: Axes, curves: dict[str, tuple[Epochs, Floats]], title: str, unit: str) -> None:
    for label, (time, values) in curves.items():
        if (spectrum := amplitude_spectrum(time, values)) is not None and spectrum[1].any():
            axes.plot(*spectrum, label=label)
    axes.set(title=title, xlabel="frequency (Hz)", ylabel=f"{unit}/√Hz")
    if axes.get_lines():
        logarithmic(axes, "xy")
        legend(axes)


@dataclass(frozen=True)
class Picture:
    caption: str
    png: str  # in Base64
    path: Path


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: Sequence[Sequence[object]]
    folded: bool


@dataclass
class Section:
    """A part of the page, whose figures are also written to `folder`."""

    title: str
    folder: Path
    prefix: str = ""
    text: str = ""
    items: list[Picture | Table] = field(default_factory=list)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
        canvas.draw()
        # A palette makes the page a third of the size.
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        maker = PngInfo()
        maker.add_text("Software", _MAKER)
        picture.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png", pnginfo=maker)
        path = self.folder / f"{self.prefix}{name}.png"
        write_bytes(path, buffer.getvalue())
        self.items.append(Picture(caption, base64.b64encode(buffer.getvalue()).decode(), path))

    def table(self, caption: str, header: list[str], rows: Sequence[Sequence[object]], folded: bool = False) -> None:
        if rows:
            self.items.append(Table(caption, header, rows, folded))


def remove_other_figures(folder: Path, sections: list[Section]) -> None:
    """Remove the figures that an earlier report had beside those of these sections. The user's own files stay."""
    drawn = {item.path for section in sections for item in section.items if isinstance(item, Picture)}
    for path in set(folder.glob("*.png")) - drawn:
        with suppress(OSError), Image.open(path) as picture:
            if picture.info.get("Software") == _MAKER:
                path.unlink()
