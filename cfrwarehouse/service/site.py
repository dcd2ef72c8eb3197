"""The web site: bulletins/ and /healthz, and nothing else."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from cfrwarehouse.errors import InputError

# A bulletin can be withdrawn, so a browser must ask again each time.
_HEADERS = [("cache-control", "no-cache"), ("x-content-type-options", "nosniff")]


class _Bulletins(StaticFiles):
    """StaticFiles keeps paths and links inside the folder. This also hides dotfiles, such as drafts."""

    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        if "\0" in path or any(part.startswith(".") for part in Path(path).parts):
            return "", None
        return super().lookup_path(path)

    async def check_config(self) -> None:
        """The folder need not exist until the first bulletin does."""


def _site(bulletins: Path) -> Starlette:
    async def health(request: Request) -> Response:
        return JSONResponse({"status": "ok"})

    async def not_found(request: Request, error: Exception) -> Response:
        empty = request.url.path == "/"
        return PlainTextResponse("No bulletin has been published yet." if empty else "Not found.", 404)

    pages = _Bulletins(directory=bulletins, html=True, check_dir=False)
    return Starlette(
        routes=[Route("/healthz", health), Mount("/", pages)], exception_handlers={404: not_found}
    )


@contextmanager
def serving(bulletins: Path, host: str, port: int) -> Iterator[str]:
    """Serve from another thread for as long as the block lasts. Gives the site's address."""
    config = uvicorn.Config(
        _site(bulletins),
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="error",
        access_log=False,
        server_header=False,
        headers=_HEADERS,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    with _listen(host, port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="site", daemon=True)
        thread.start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        finally:
            server.should_exit = True
            thread.join()


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():
        raise InputError("--host is empty. Give an address of this machine, such as 127.0.0.1.")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(
            f"Cannot serve on {host} port {port}: {cause.split(' (')[0].lower()}. Stop the program that is using "
            "the port, or choose another with --port or --host."
        ) from None
