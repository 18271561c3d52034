"""Showing how far the work has come."""

import logging

from tqdm import tqdm

notices = logging.getLogger("beliefgraph")
"""For what a user should hear while the work goes on."""


def progress_bar(total: int, unit: str, shown: bool, initial: int = 0) -> tqdm:
    """On standard error, and only once the work has taken a moment."""
    return tqdm(
        total=total, initial=initial, unit=unit, disable=not shown, delay=1, mininterval=0.5
    )
