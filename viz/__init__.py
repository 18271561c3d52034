"""Figures and the HTML reports. The browser page is in `viz.page`, which needs the page extra."""

from .plates import figures, sweep_figure
from .report import write_report
from .reproduction import reproduce

__all__ = ["figures", "reproduce", "sweep_figure", "write_report"]
