"""How finely a log was recorded, and which of its values were only carried forward."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

_SAMPLE = 50_000
_MOST_DIGITS = 12  # beyond this, rounding is lost in the estimator's own arithmetic
_LEAST_LEVELS = 3  # two numbers share a factor by chance
_LARGEST_LEVEL = 1e12  # beyond it, every float is near a whole number
_MOST_LEVELS = 2000  # a grid with more is too fine to matter


@dataclass(frozen=True)
class Rounding:
    name: str | None = None
    absolute: float = 0.0
    relative: float = 0.0

    def errors(self, values: np.ndarray) -> np.ndarray:
        """The most that each value can be off."""
        if self.relative:
            return self.relative * abs(values)
        return np.broadcast_to(self.absolute, values.shape)


def find_rounding(values: np.ndarray) -> Rounding:
    """Judge from the numbers themselves, so that it works for every file format."""
    flat = values.reshape(-1)
    sample = flat[:: len(flat) // _SAMPLE | 1]
    sample = sample[np.isfinite(sample) & (sample != 0)]
    if not len(sample):
        return Rounding()
    if grid := _grid(sample):
        return grid
    options = []
    if (decimals := _decimals(sample)) is not None:
        name = f"{decimals} decimal{'s' * (decimals > 1)}" if decimals else "whole numbers"
        options.append(Rounding(name, absolute=0.5 * 10.0**-decimals))
    with np.errstate(all="ignore"):
        if (digits := _decimals(sample / 10 ** np.floor(np.log10(abs(sample))))) is not None:
            name = f"{digits + 1} significant digits"
            options.append(Rounding(name, relative=0.5 * 10.0**-digits))
        if (sample.astype(np.float32) == sample).all():
            options.append(Rounding("single precision", relative=2.0**-24))
    if len(options) > 1 and decimals is not None and digits is not None:
        # The last decimal is in use throughout if rounding was to decimals, and seldom otherwise.
        large = sample[abs(sample) >= np.quantile(abs(sample), 0.9)]
        return options[0] if _decimals(large) == decimals else options[1]
    return options[0] if options else Rounding()


def _grid(sample: np.ndarray) -> Rounding | None:
    """A step such as 5, a half or a sixth, of which all values are multiples."""
    levels = np.unique(abs(sample))
    if not _LEAST_LEVELS <= len(levels) <= _MOST_LEVELS or levels[-1] > _LARGEST_LEVEL:
        return None
    scaled = np.arange(1, 101)[:, None] * levels
    fits = (abs(scaled - scaled.round()) <= np.minimum(2**-23 * scaled, 1e-4)).all(axis=1)
    parts = int(fits.argmax()) + 1  # the tolerance lets single precision pass
    step = Fraction(int(np.gcd.reduce(scaled[parts - 1].round().astype(int))), parts)
    if not fits.any() or step in (1, Fraction(1, 10), Fraction(1, 100)):
        return None
    spelled = f"{float(step):g}" if 100 % parts == 0 else str(step)
    name = "halves" if 2 * step == 1 else f"multiples of {spelled}"
    return Rounding(name, absolute=float(step) / 2)


def _decimals(sample: np.ndarray) -> int | None:
    for decimals in range(_MOST_DIGITS + 1):
        if (abs(sample - sample.round(decimals)) <= 1e-15 * abs(sample)).all():
            return decimals
    return None


def carried_forward(values: np.ndarray, rounding: Rounding) -> np.ndarray | None:
    """(T, N): the exact repeats, if there are more of them than rounding would give."""
    repeats = np.zeros(values.shape[:2], bool)
    repeats[1:] = (values[1:] == values[:-1]).all(axis=2)
    moves = ~repeats[1:] & np.isfinite(values[1:, :, 0] + values[:-1, :, 0])
    repeats[:, ~moves.any(axis=0)] = False  # an agent that never moves is reported as such
    if not repeats.any():
        return None
    # Rounding gives about as many repeats as moves by one unit up, or by one unit down.
    smallest = (abs(values[1:] - values[:-1]) < 3 * rounding.errors(values)[1:]).all(axis=2)
    return repeats if repeats.sum() > 2 * (smallest & moves).sum() else None
