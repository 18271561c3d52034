"""Choosing a listener's sources one at a time, and testing each against the others.

A fit of all sources at once cannot be tested fairly: copying anybody is then the same as copying
each a little, and every source would be compared with the one that happens to fit worst.
"""

import numpy as np

from .mixture import Mixture

_WORTH_ADDING = 4.0  # a likelihood ratio; one in forty idle sources reaches it
_WORTH_FITTING = 0.8  # a z-score; a single shared word scores about 1, however rare the word


def select(mixture: Mixture, sources: np.ndarray) -> Mixture:
    """Add the most promising of these parts for as long as that pays."""
    while (better := _with_best(mixture, sources)) is not None:
        mixture = better
    return mixture


def likelihood_ratios(selected: Mixture, sources: np.ndarray) -> np.ndarray:
    """What each of these parts adds to the ones that would be selected without it."""
    promise = selected.promise()[sources]
    ratios = np.maximum(promise, 0) ** 2
    for place, source in enumerate(sources):
        if selected.weights[source]:
            without, with_it = selected.allowing(source, False), selected
            # Of two sources who say the same, neither may take the credit.
            if (swapped := _with_best(without, np.delete(sources, place))) is not None:
                without, with_it = swapped, swapped.allowing(source)
            ratios[place] = with_it.ratio_to(without)
        elif promise[place] > _WORTH_FITTING:
            ratios[place] = selected.allowing(source).ratio_to(selected)
    return ratios


def _with_best(mixture: Mixture, sources: np.ndarray) -> Mixture | None:
    waiting = sources[~mixture.allowed[sources]]
    promise = mixture.promise()[waiting]
    if promise.max(initial=0) <= _WORTH_FITTING:
        return None
    # Sources who say the same enter together, so that their numbering decides nothing.
    larger = mixture.allowing(waiting[promise > promise.max() * (1 - 1e-6)])
    return larger if larger.ratio_to(mixture) > _WORTH_ADDING else None
