"""A figure with sliders that works in Jupyter, in a static page and on paper."""

import base64
import copy
import gc
import inspect
import io
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from importlib import resources
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from wcvar.errors import InputError

MAX_FRAMES = 64
DPI = 160

# Draws the figure with each slider at the given position.
Render = Callable[[Sequence[int]], Image.Image]


class Slider:
    """One control of :func:`explore`.

    Parameters
    ----------
    values
        The values that the slider steps through, numbers or anything else.
    label
        Plain text beside the slider. The default is the argument's name.
    start
        The value shown first, and in print. The default is the middle one.
    format
        How to write a value: a format such as ``".0%"`` or ``"{:.0f} days"``, or a
        function such as :func:`percent`.
    """

    def __init__(
        self,
        values: Iterable[Any],
        label: str | None = None,
        start: Any = None,
        format: str | Callable[[Any], str] | None = None,
    ) -> None:
        many = isinstance(values, Iterable) and not isinstance(values, str)
        self.values = list(values) if many else []
        if len(self.values) < 2:
            raise InputError(f"A slider needs a list of two or more values: {values!r}")
        self.label = label
        self.texts = [_write(value, format) for value in self.values]
        self.position = (len(self.values) - 1) // 2
        if start is not None:
            matches = [_same(value, start) for value in self.values]
            if not any(matches):
                choices = ", ".join(_write(value, None) for value in self.values)
                raise InputError(f"start={start!r} must be one of {choices}.")
            self.position = matches.index(True)


def explore(
    draw: Callable[..., Figure], *, alt: str, **controls: Slider | Iterable[Any]
) -> None:
    """Show a figure that one or two sliders redraw.

    In Jupyter the sliders are live. While the book builds, every position (64 at
    most) is drawn in advance, so the page needs no kernel. The figure keeps the
    notebook's variables as they are now, whatever later cells assign to them.

    Parameters
    ----------
    draw
        Takes one keyword argument for each control and returns a matplotlib figure.
    alt
        What the figure shows, for readers who cannot see it.
    **controls
        For each argument of ``draw``, its values or a :class:`Slider`.
    """
    if len(controls) not in (1, 2):
        raise InputError(
            f"explore takes one or two controls, such as eps=[0.01, 0.05], "
            f"but got {len(controls)}."
        )
    sliders = {
        name: control if isinstance(control, Slider) else Slider(control)
        for name, control in controls.items()
    }
    notebook = inspect.stack(context=0)[1].frame.f_globals
    snapshot = _snapshot(notebook)

    def render(positions: Sequence[int]) -> Image.Image:
        chosen = zip(sliders.items(), positions, strict=True)
        with _restored(notebook, snapshot):
            return _rasterize(draw(**{name: s.values[i] for (name, s), i in chosen}))

    still = render([slider.position for slider in sliders.values()])
    bundle: dict[str, Any] = {
        "text/plain": f"<Interactive figure: {alt}>",
        "image/png": _encode(still, "png"),
    }
    if os.environ.get("WCVAR_STATIC_SLIDERS"):
        bundle["text/html"] = _static(render, still, sliders, alt)
    else:
        widget = _live(render, still, sliders, alt)
        # Written out, because ipywidgets 7 and 8 share no method that gives it.
        view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
        bundle["application/vnd.jupyter.widget-view+json"] = view
    size = {"width": 100 * still.width // DPI}
    display(bundle, raw=True, metadata={"image/png": size})


def _live(
    render: Render, still: Image.Image, sliders: dict[str, Slider], alt: str
) -> ipywidgets.VBox:
    picture = ipywidgets.HTML(_img(still, alt))
    inputs = [
        ipywidgets.SelectionSlider(
            options=[(text, i) for i, text in enumerate(slider.texts)],
            value=slider.position,
            description=slider.label or name,
            continuous_update=False,
            style={"description_width": "initial"},
            layout={"width": "95%", "max_width": "36em"},
        )
        for name, slider in sliders.items()
    ]

    def redraw(_change: object) -> None:
        # Collecting garbage among all of Python's objects takes longer than drawing.
        gc.freeze()
        try:
            picture.value = _img(render([each.value for each in inputs]), alt)
        except Exception as error:  # Jupyter would hide it and keep a stale figure.
            picture.value = f"<pre>{escape(f'{type(error).__name__}: {error}')}</pre>"
        finally:
            gc.collect()
            gc.unfreeze()

    for each in inputs:
        each.observe(redraw, "value")
    return ipywidgets.VBox([*inputs, picture])


def _static(
    render: Render, still: Image.Image, sliders: dict[str, Slider], alt: str
) -> str:
    grid = list(itertools.product(*(range(len(s.values)) for s in sliders.values())))
    if len(grid) > MAX_FRAMES:
        raise InputError(
            f"These sliders have {len(grid)} positions, and a page holds at most "
            f"{MAX_FRAMES}. Give them fewer values."
        )
    frames = [_webp_url(render(positions)) for positions in grid]
    inputs = "".join(
        f"<label><span>{escape(s.label or name)}</span>"
        '<input type="range" autocomplete="off" '
        f'min="0" max="{len(s.values) - 1}" value="{s.position}" '
        f'data-texts="{escape(json.dumps(s.texts))}"><output></output></label>'
        for name, s in sliders.items()
    )
    script = (resources.files(__package__) / "sliders.js").read_text(encoding="utf-8")
    return (
        f'<div class="explore" data-frames="{" ".join(frames)}">'
        f"{inputs}{_img(still, alt)}<script>{script}</script></div>"
    )


def _snapshot(namespace: dict[str, Any]) -> dict[str, Any]:
    """Copy the variables, and also the data that later cells could edit in place."""
    editable = (np.ndarray, pd.DataFrame, pd.Series, list, dict)
    return {
        name: copy.copy(value) if isinstance(value, editable) else value
        for name, value in namespace.items()
        if not name.startswith("__")
    }


@contextmanager
def _restored(namespace: dict[str, Any], snapshot: dict[str, Any]) -> Iterator[None]:
    """Put the old variables back for a moment, for ``draw`` and all that it calls."""
    present = dict(namespace)
    namespace.update(snapshot)
    try:
        yield
    finally:
        for name in snapshot.keys() - present.keys():
            del namespace[name]
        namespace.update(present)


def _rasterize(figure: Figure) -> Image.Image:
    if not isinstance(figure, Figure):
        raise InputError(
            f"draw must end with `return fig`, but it returned {type(figure).__name__}."
        )
    plt.close(figure)
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _encode(image: Image.Image, kind: str, **options: Any) -> str:
    file = io.BytesIO()
    image.save(file, kind, **options)
    return base64.b64encode(file.getvalue()).decode()


def _webp_url(image: Image.Image) -> str:
    data = _encode(image, "webp", lossless=True, method=1, quality=20)
    return f"data:image/webp;base64,{data}"


def _img(image: Image.Image, alt: str) -> str:
    return (
        f'<img src="{_webp_url(image)}" alt="{escape(alt)}" '
        f'width="{100 * image.width // DPI}" style="max-width: 100%">'
    )


def _write(value: Any, style: str | Callable[[Any], str] | None) -> str:
    if callable(style):
        return str(style(value))
    if style is None:
        return f"{value:g}" if isinstance(value, float) else str(value)
    return style.format(value) if "{" in style else format(value, style)


def _same(value: Any, start: Any) -> bool:
    if isinstance(value, float) and isinstance(start, int | float):
        return math.isclose(value, start, abs_tol=1e-12)
    return bool(value == start)
