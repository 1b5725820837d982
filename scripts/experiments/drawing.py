"""What the figures share."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

BLUE, ORANGE, GREY = "#1f77b4", "#e6750e", "#777777"


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    figure.savefig(path)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(128, method=Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)
