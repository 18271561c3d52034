"""The page's colours. Each keeps its meaning for as long as the page is open."""

from collections.abc import Sequence

from ..style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY

TRUTH, RIGHT, FALSE, MISSING, FLAGGED, INK = GREEN, BLUE, "#c1121f", "#e8a400", "#c1121f", "#222222"
# None is green, which is the truth's.
_OPTIONS = (BLUE, ORANGE, PINK, "#6a3d9a", SKY, RED, "#8c564b", "#d4c400", "#1b2a6b", "#e7298a")
NAMED_OPTIONS = len(_OPTIONS)
_OBSERVERS = {"ml": BLUE, "ogl": ORANGE, "ogl-known": PINK, "pull": "#6a3d9a", "copying": RED}
_OWN_OBSERVERS = (INK, SKY, "#8c564b", GREY)


def of_option(position: int) -> str:
    """Of a hypothesis or a choice. More than can be told apart share one grey."""
    return _OPTIONS[position] if position < NAMED_OPTIONS else GREY


def of_observer(name: str, names: Sequence[str]) -> str:
    own = [other for other in names if other not in _OBSERVERS]
    return _OBSERVERS.get(name) or _OWN_OBSERVERS[own.index(name) % len(_OWN_OBSERVERS)]


def shade(colour: str, strength: float) -> str:
    """From white at 0 to the colour itself at 1."""
    strength = min(max(strength, 0), 1)
    return "#" + bytes(round(255 - strength * (255 - part)) for part in _rgb(colour)).hex()


def ink_on(colour: str) -> str:
    red, green, blue = _rgb(colour)
    return "#ffffff" if 0.3 * red + 0.6 * green + 0.1 * blue < 128 else INK


def _rgb(colour: str) -> bytes:
    return bytes.fromhex(colour[1:])
