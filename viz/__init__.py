"""Figures and the HTML reports. The browser page is in `viz.page`, which needs the page extra."""

from .report import write_report
from .reproduction import reproduce
from .result_figures import figures
from .sweep_figures import sweep_figure

__all__ = ["figures", "reproduce", "sweep_figure", "write_report"]
