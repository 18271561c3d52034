"""Keeping the thread that plays from outrunning the thread that draws."""

# Solara re-exports its API without declaring it.
# pyright: reportPrivateImportUsage=false

import time

import solara
from mesa.visualization.utils import update_counter
from reacton.core import get_render_context

_POLL_SECONDS = 0.005


def use_frames() -> None:
    """Redraw the calling component at each frame, and hold the next back until it is drawn.

    Mesa's Play waits for a frame only if its own thread draws it. When a click has started the
    drawing, Play would go on stepping, each step would restart the drawing, and the page would
    freeze.
    """
    update_counter.get()
    drawing = get_render_context().thread_lock

    def wait(_: int) -> None:
        # Polled, because Solara leaves its drawing to whoever holds the lock.
        while drawing.locked() and get_render_context(required=False) is None:
            time.sleep(_POLL_SECONDS)

    solara.use_effect(lambda: update_counter.subscribe(wait), [])
