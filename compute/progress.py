"""Showing how far the work has come."""

from tqdm import tqdm


def progress_bar(total: int, unit: str, shown: bool, initial: int = 0) -> tqdm:
    """On standard error, and only once the work has taken a moment."""
    return tqdm(
        total=total, initial=initial, unit=unit, disable=not shown, delay=1, mininterval=0.5
    )
