"""A viser server that answers only its own page, and never opens a public tunnel.

Any page in the user's browser may open a websocket to loopback, or point its own host name there.
"""

import re
import threading
from http import HTTPStatus
from typing import Any

import viser
import websockets.asyncio.server as sockets
from viser._messages import GuiUpdateMessage
from viser.infra import ClientId
from websockets import Headers
from websockets.http11 import Request, Response

HOST = "127.0.0.1"
# Any port, since SSH may forward another one to ours.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
_starting = threading.Lock()


class PrivateServer(viser.ViserServer):
    """Serves on loopback, at `port` or the next free one."""

    def __init__(self, port: int, label: str) -> None:
        guarded = threading.Event()

        def serve(*args: Any, process_request: Any, **options: Any) -> Any:
            def answer(connection: sockets.ServerConnection, request: Request) -> Response | None:
                if not _is_own(request.headers):
                    words = f"The viewer answers only its own page, at {HOST} or localhost.\n"
                    return connection.respond(HTTPStatus.FORBIDDEN, words)
                if response := process_request(connection, request):
                    response.headers["X-Frame-Options"] = "DENY"
                return response

            guarded.set()
            return plain(*args, process_request=answer, **options)

        # Viser has no hook for requests, so the function that it starts its server with is wrapped.
        with _starting:
            plain, sockets.serve = sockets.serve, serve
            try:
                super().__init__(HOST, port, label, verbose=False)
            finally:
                sockets.serve = plain
        if not guarded.is_set():
            self.stop()
            raise RuntimeError(f"viser {viser.__version__} cannot be kept private; install 1.1")
        self._keep_early_input()

    def _keep_early_input(self) -> None:
        """Hold what is ticked, typed or pressed on a page until that page has drawn its scene.

        The controls come first, and viser calls no callback for a page without a camera.
        """
        handle, early = self.gui._handle_gui_updates, dict[int, list[GuiUpdateMessage]]()

        async def receive(client: ClientId, message: GuiUpdateMessage) -> None:
            if client in early or client not in self.get_clients():
                early.setdefault(client, []).append(message)
            else:
                await handle(client, message)

        async def catch_up(client: viser.ClientHandle) -> None:
            while waiting := early.get(client.client_id):
                await handle(ClientId(client.client_id), waiting.pop(0))
            early.pop(client.client_id, None)

        self._websock_server.unregister_handler(GuiUpdateMessage, handle)
        self._websock_server.register_handler(GuiUpdateMessage, receive)
        self.on_client_connect(catch_up)

    def request_share_url(self, verbose: bool = True) -> None:
        """Do nothing. Viser would publish the scene at any client's word."""

    def disconnect_share_url(self) -> None:
        """Do nothing, as there is no tunnel."""


def _is_own(headers: Headers) -> bool:
    """A browser names the page that asks in `Origin`, always for a websocket."""
    hosts, origins = headers.get_all("Host"), headers.get_all("Origin")
    if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0]):
        return False
    return all(origin.lower() == f"http://{hosts[0].lower()}" for origin in origins)
