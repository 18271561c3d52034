"""Starting the page's server in this process, so that Ctrl-C leaves nothing behind."""

import contextlib
import os
import socket
import sys
import threading
import warnings
import webbrowser
from pathlib import Path

from ..scenarios.scenario import Scenario

SERVED: dict[str, Scenario] = {}
"""The scenario that the page opens with, by its name."""
STOPPING = threading.Event()
"""Ends the threads of tabs that are still playing."""


def serve(scenario: Scenario, name: str, host: str, port: int, open_browser: bool) -> None:
    scenario.world()  # a wrong scenario is reported here, not in the browser
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise ValueError(
            f"cannot listen on {host}, port {port} ({error}); choose another with --port"
        ) from None
    SERVED[Path(name).name] = scenario
    _configure_solara()
    import uvicorn

    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    print(f"The page is at {address} (Ctrl-C stops it)", flush=True)
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if open_browser and has_screen:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    config = uvicorn.Config(
        "solara.server.starlette:app", log_level="warning", timeout_graceful_shutdown=2
    )
    with listener, contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
    STOPPING.set()


def _configure_solara() -> None:
    warnings.filterwarnings("ignore", module="solara")  # its remarks on Mesa's hooks and on https
    os.environ["SOLARA_APP"] = f"{__package__}.page.app"
    from solara.server import settings

    settings.main.mode = "production"
    settings.telemetry.mixpanel_enable = False
    settings.theme.show_banner = False
    settings.kernel.cull_timeout = "60s"  # frees the model of a closed tab
