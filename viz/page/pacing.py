"""Keeping the thread that plays from outrunning the thread that draws."""

# Solara re-exports its API without declaring it.
# pyright: reportPrivateImportUsage=false

import time

import solara
from mesa.visualization.utils import update_counter
from reacton.core import get_render_context

_POLL_SECONDS = 0.005
_FRAME = solara.create_context(-1)


def use_shared_frames() -> None:
    """Redraw all components below the calling one together.

    Solara goes through the whole page for each component that follows the frames by itself.
    """
    _FRAME.provide(update_counter.get())


def use_frames() -> None:
    """Redraw the calling component at each frame, and hold the next back until it is drawn.

    Mesa's Play waits for a frame only if its own thread draws it. When a click has started the
    drawing, Play would go on stepping, each step would restart the drawing, and the page would
    freeze.
    """
    if solara.use_context(_FRAME) < 0:
        update_counter.get()
    drawing = get_render_context().thread_lock

    def wait(_: int) -> None:
        # Polled, because Solara leaves its drawing to whoever holds the lock.
        while drawing.locked() and get_render_context(required=False) is None:
            time.sleep(_POLL_SECONDS)

    solara.use_effect(lambda: update_counter.subscribe(wait), [])
