"""The look that all figures share, and their way to a file and into the page."""

import base64
import io
import math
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
from matplotlib.cm import ScalarMappable
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from gravflow.arrays import Epochs, Floats, seconds
from gravflow.formats.output import write_bytes
from gravflow.resources import DATA

_MAKER = "gravflow"  # as each figure's file names it
# Okabe and Ito's palette, which stays distinct under the usual kinds of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
SEQUENTIAL = "cividis"
DIVERGING = "RdBu_r"
mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titley": 1.0,
        "axes.grid": True,
        "axes.formatter.use_mathtext": False,
        "axes.formatter.useoffset": False,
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
_SUPERSCRIPT = str.maketrans("-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TOP = 0.3  # inches above a panel, for its title
_BOTTOM = 0.5  # inches below it, for its axis
_TITLE_OVERHANG = 0.1  # inches by which a title may be wider than its panel
_SMALLEST_TITLE = 8  # points, which are still easy to read
_FEWEST_DECADES = 1.5  # a shorter logarithmic axis may have no label, and is widened
_MOST_POINTS = 3000  # of a line: three for each pixel
_GAP = 3  # usual steps, beyond which a line breaks
_CELL_PERCENTILE = 98  # of a grid's values, so that one large cell leaves colour for the rest
_PALENESS = 1.6  # the colour scale's end over the largest value, so that black text stays readable


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.2, left: float = 0.8, right: float = 0.25, gap: float = 0.8
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels. The margins are fixed, in inches: a layout engine would draw twice."""
    total = height * rows
    figure = Figure((_WIDTH, total), dpi=100)
    panel_width = (_WIDTH - left - right - gap * (columns - 1)) / columns
    row_gap = _TOP + _BOTTOM
    margins = {"left": left / _WIDTH, "right": 1 - right / _WIDTH, "bottom": _BOTTOM / total, "top": 1 - _TOP / total}
    spacing = {"wspace": gap / panel_width, "hspace": row_gap / (height - row_gap)}
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | spacing).ravel().tolist()


def pictures(columns: int, rows: int = 1, left: float = 0.65) -> tuple[Figure, list[Axes]]:
    """Return a figure whose panels have room for colour bars."""
    return panels(columns, rows, height=2.8, left=left, right=0.7, gap=1.3)


def picture_grid(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` panels for colour bars, in rows of at most `columns`."""
    figure, all_panels = pictures(min(count, columns), rows=math.ceil(count / columns))
    for spare in all_panels[count:]:
        spare.remove()
    return figure, all_panels[:count]


def _power_of_ten(exponent: str) -> str:
    return f"10{exponent.translate(_SUPERSCRIPT)}"


def logarithmic(axes: Axes, which: str = "y") -> None:
    """Make axes logarithmic, with plain labels and without minor ticks, which are slow to set."""
    for name in which:
        if not np.isfinite(getattr(axes.dataLim, f"minpos{name}")):  # there is nothing above zero to show
            continue
        getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
        axis = getattr(axes, f"{name}axis")
        low, high = np.log10(np.maximum(axis.get_view_interval(), np.finfo(float).tiny))
        if high - low < _FEWEST_DECADES:
            getattr(axes, f"set_{name}lim")(10 ** np.floor(low), 10 ** np.ceil(high))
        axis.set_major_formatter(lambda value, _: _power_of_ten(f"{np.log10(value):.0f}"))
        axis.set_minor_locator(mpl.ticker.NullLocator())


def legend(axes: Axes, lines: Sequence[Line2D] = (), **options: Any) -> None:
    """Add a legend of the lines with a label. Matplotlib would drop a user's name that starts with an underscore."""
    lines = lines or [line for line in axes.get_lines() if not str(line.get_label()).startswith("_child")]
    axes.legend(lines, [re.sub("^_", " _", str(line.get_label())) for line in lines], **options)


def colour_bar(axes: Axes, image: ScalarMappable) -> None:
    """Add an image's colour bar to the right of its panel."""
    box = axes.get_position()
    bar = axes.figure.add_axes((box.x1 + 0.006, box.y0, 0.012, box.height))
    labels = mpl.ticker.ScalarFormatter()
    labels.set_powerlimits((-2, 4))  # longer numbers would leave the figure
    axes.figure.colorbar(image, cax=bar, ticks=mpl.ticker.MaxNLocator(5), format=labels)
    bar.yaxis.set_offset_position("left")  # away from the title


def map_frame(axes: Axes, title: str, coast_colour: str) -> None:
    """Make the axes a map of the world, with its coasts."""
    with np.load(DATA / "coastline.npz") as coast:
        axes.plot(*coast["degrees"].T, color=coast_colour, linewidth=0.5)
    axes.set(title=title, xlabel="longitude (°)", ylabel="latitude (°)", xlim=(-180, 180), ylim=(-90, 90))
    axes.set(xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))
    axes.grid(False)


def world_map(axes: Axes, values: Floats, title: str, diverging: bool = True, limit: float | None = None) -> None:
    """Draw values (latitude, longitude) that start in the south and at 180° west, in colours up to `limit`."""
    limit = limit or float(np.abs(values).max()) or 1.0
    colours, least = (DIVERGING, -limit) if diverging else (SEQUENTIAL, 0)
    image = axes.imshow(
        values, colours, origin="lower", extent=(-180, 180, -90, 90), vmin=least, vmax=limit, aspect="auto"
    )
    map_frame(axes, title, "black" if diverging else "white")
    colour_bar(axes, image)


def labelled_grid(values: Floats, rows: list[str], columns: list[str]) -> tuple[Figure, Axes]:
    """Return a figure of cells that are coloured by their value, and show it as a whole number."""
    figure, (axes,) = panels(height=1.3 + 0.28 * len(rows), left=0.9, right=0.2)
    limit = float(np.nanpercentile(values, _CELL_PERCENTILE)) or 1.0
    axes.imshow(values.clip(None, limit), "Blues", vmin=0, vmax=_PALENESS * abs(limit), aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        if np.isfinite(value):
            axes.text(column, row, str(round(value)), ha="center", va="center", fontsize=7)
    rotation = 90 if len(columns) > _UPRIGHT_LABELS else 0
    axes.set_xticks(range(len(columns)), columns, rotation=rotation, fontsize=8)
    axes.set_yticks(range(len(rows)), rows)
    axes.grid(False)
    return figure, axes


def dates(days: Iterable[str]) -> Epochs:
    """Return the dates of days or epochs in ISO form."""
    return np.array([day[:10] for day in days], "datetime64[D]")


def date_axis(axes: Axes) -> None:
    """Label the x axis with a few short dates."""
    first, last = axes.dataLim.intervalx  # in days
    if first == last:  # Matplotlib would show four years
        axes.set_xlim(first - 2, last + 2)
    locator = AutoDateLocator(minticks=2, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def hours(time: Epochs, day: str) -> Floats:
    """Return the hours since the start of a day."""
    return seconds(time, np.datetime64(day)) / 3600


def over_the_day(axes: Axes, time: Epochs, values: Floats, day: str, **style: Any) -> None:
    """Draw a line against the hours of a day. It breaks at gaps."""
    stride = max(1, len(time) // _MOST_POINTS)
    t = hours(time[::stride], day)
    values = values[::stride].astype(float)
    steps = np.diff(t)
    gaps = np.flatnonzero(steps > _GAP * np.median(steps)) + 1 if len(steps) else np.zeros(0, int)
    style.setdefault("linewidth", 0.8)
    axes.plot(np.insert(t, gaps, np.nan), np.insert(values, gaps, np.nan), **style)
    axes.set(xlabel=f"hours of {day}, GPS time", xlim=(0, 24), xticks=range(0, 25, 6))


def _move_scale_to_label(axes: Axes) -> None:
    """Put the y axis's power of ten before its unit. Matplotlib prints it where the title is."""
    formatter = axes.yaxis.get_major_formatter()
    formatter.set_locs(axes.yaxis.get_majorticklocs().tolist())
    if scale := formatter.get_offset():
        axes.yaxis.get_offset_text().set_visible(False)
        axes.set_ylabel(f"{_power_of_ten(scale.removeprefix('1e'))} {axes.get_ylabel()}")


def _fit_title(axes: Axes) -> None:
    """Make a title smaller until it fits its panel, and then leave out its middle."""
    title = axes.title
    room = axes.bbox.width + _TITLE_OVERHANG * axes.figure.dpi
    if (width := title.get_window_extent().width) <= room:
        return
    title.set_fontsize(max(_SMALLEST_TITLE, math.floor(float(title.get_fontsize()) * room / width)))
    text = title.get_text()
    kept = len(text) // 2  # characters at each end
    while kept > 1 and (width := title.get_window_extent().width) > room:
        kept = max(1, min(kept - 1, int(kept * room / width)))
        title.set_text(f"{text[:kept]}…{text[-kept:]}")


def finished(figure: Figure) -> FigureCanvasAgg:
    """Return the figure's canvas, once no title runs into another or into an axis's power of ten."""
    canvas = FigureCanvasAgg(figure)
    for axes in figure.axes:
        if axes.get_title():
            _move_scale_to_label(axes)
            _fit_title(axes)
    return canvas


def write_figure(path: Path, figure: Figure) -> None:
    """Write a figure in the format that the path's ending names."""
    buffer = io.BytesIO()
    finished(figure).print_figure(buffer, format=path.suffix[1:].lower())
    write_bytes(path, buffer.getvalue())


@dataclass(frozen=True)
class Picture:
    """A figure in the page."""

    caption: str
    png: str  # in Base64
    path: Path


@dataclass(frozen=True)
class Table:
    """A table in the page. A folded one opens on a click."""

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
        """Add a figure, and write it to the folder under this name."""
        canvas = finished(figure)
        canvas.draw()
        # A palette makes the page a third of the size.
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        buffer = io.BytesIO()
        maker = PngInfo()
        maker.add_text("Software", _MAKER)
        picture.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png", pnginfo=maker)
        path = self.folder / f"{self.prefix}{name}.png"
        write_bytes(path, buffer.getvalue())
        self.items.append(Picture(caption, base64.b64encode(buffer.getvalue()).decode(), path))

    def table(self, caption: str, header: list[str], rows: Sequence[Sequence[object]], folded: bool = False) -> None:
        """Add a table, unless it has no rows."""
        if rows:
            self.items.append(Table(caption, header, rows, folded))


def remove_other_figures(folder: Path, sections: list[Section]) -> None:
    """Remove the figures that an earlier report had beside those of these sections. The user's own files stay."""
    drawn = {item.path for section in sections for item in section.items if isinstance(item, Picture)}
    for path in set(folder.glob("*.png")) - drawn:
        with suppress(OSError), Image.open(path) as picture:
            if picture.info.get("Software") == _MAKER:
                path.unlink()
