"""Make a product and write its files, each complete or absent."""

import io
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path

from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ptaselect.store.whole_files import write_whole
from ptaselect.study.study_file import read_study

PNG_DPI = 200
FRAME_MS, LAST_FRAME_MS = 400, 2500


def make(function: str, studies: Mapping[str, str], by_name: bool, outputs: Sequence[str]) -> None:
    """Call "module:function" on the study files. It gives a figure, frames, or a text for each suffix."""
    module, _, name = function.partition(":")
    read = {study: read_study(path) for study, path in studies.items()}
    made = getattr(import_module(f"ptaselect.{module}"), name)(*([read] if by_name else read.values()))
    for path in map(Path, outputs):
        if isinstance(made, Mapping):
            content = made[path.suffix].encode()
        else:
            content = animated(made) if path.suffix == ".gif" else rendered(made, path.suffix)
        write_whole(path, content)


def rendered(figure: Figure, suffix: str) -> bytes:
    """A PNG, or a PDF with TrueType text and no date. The layout is solved once, for both."""
    figure.set_dpi(PNG_DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    stream, metadata = io.BytesIO(), {"CreationDate": None} if suffix == ".pdf" else None
    with rc_context({"pdf.fonttype": 42, "savefig.bbox": "standard"}):
        figure.savefig(stream, format=suffix[1:], dpi=PNG_DPI, metadata=metadata)
    return stream.getvalue()


def animated(frames: Iterable[Figure]) -> bytes:
    """A GIF that loops, and rests on its last frame."""
    images = []
    for figure in frames:
        canvas = figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
        pixels, size = canvas.print_to_buffer()
        image = Image.frombytes("RGBA", size, pixels).convert("RGB")
        images.append(image.quantize(64, Image.Quantize.MAXCOVERAGE))
    stream, durations = io.BytesIO(), [FRAME_MS] * (len(images) - 1) + [LAST_FRAME_MS]
    images[0].save(stream, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
    return stream.getvalue()
