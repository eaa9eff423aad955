"""One tab of Chromium and one of Firefox, which answer to the same few calls.

Playwright cannot drive a stock Firefox, so that is spoken to in WebDriver BiDi.
"""

import base64
import contextlib
import io
import itertools
import json
import os
import subprocess
import time

import numpy as np
import pytest
from PIL import Image
from websockets.sync.client import connect

HEIGHT = 640
PATIENCE = 90  # s
# With no names resolved and no proxy, Firefox can reach none of its services. The rest keeps it
# from trying, and allows software WebGL.
FIREFOX_PREFERENCES = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "app.normandy.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.startup.page": 0,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "webgl.force-enabled": True,
}


class Tab:
    """What the two share. Each has `open`, `resize`, `evaluate` and `capture`."""

    def run(self, function, *arguments):
        """Call a JavaScript function, and wait for its result."""
        call = f"({function})(...{json.dumps(arguments)})"
        return json.loads(self.evaluate(f"(async () => JSON.stringify(await {call} ?? null))()"))

    def wait(self, function):
        deadline = time.monotonic() + PATIENCE
        while not self.run(function):
            assert time.monotonic() < deadline, f"never true: {function}"
            time.sleep(0.03)

    def photograph(self):
        """Return the window as (height, width, 3) integers."""
        return np.array(
            Image.open(io.BytesIO(base64.b64decode(self.capture()))).convert("RGB"), int
        )


class Chromium(Tab):
    def __init__(self, visit):
        self.visit, self.page = visit, None

    def open(self, url, width):
        if self.page:
            self.page.close()
        self.page = self.visit(url, "footer")
        self.session = self.page.context.new_cdp_session(self.page)
        self.resize(width)

    def resize(self, width, ratio=1):
        size = {"width": width, "height": HEIGHT, "deviceScaleFactor": ratio, "mobile": False}
        self.session.send("Emulation.setDeviceMetricsOverride", size)

    def evaluate(self, expression):
        return self.page.evaluate(expression)

    def capture(self):
        return self.session.send("Page.captureScreenshot", {"optimizeForSpeed": True})["data"]


class Firefox(Tab):
    def __init__(self, socket):
        self.socket, self.numbers, self.faults = socket, itertools.count(), []
        self.send("session.new", capabilities={})
        self.context = self.send("browsingContext.getTree")["contexts"][0]["context"]
        self.send("session.subscribe", events=["log.entryAdded"])

    def send(self, method, **parameters):
        number = next(self.numbers)
        self.socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (answer := json.loads(self.socket.recv(PATIENCE))).get("id") != number:
            if answer.get("params", {}).get("level") == "error":
                self.faults.append(answer["params"]["text"])
        assert answer["type"] == "success", answer
        return answer["result"]

    def open(self, url, width):
        self.resize(width)
        self.send("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def resize(self, width, ratio=1):
        size = {"viewport": {"width": width, "height": HEIGHT}, "devicePixelRatio": ratio}
        self.send("browsingContext.setViewport", context=self.context, **size)

    def evaluate(self, expression):
        target = {"context": self.context}
        answer = self.send(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return answer["result"]["value"]

    def capture(self):
        return self.send("browsingContext.captureScreenshot", context=self.context)["data"]


@contextlib.contextmanager
def running(command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def started_firefox(firefox, xvfb, profile):
    """Run Firefox on a virtual display, without which it has no WebGL."""
    lines = (f'user_pref("{k}", {json.dumps(x)});\n' for k, x in FIREFOX_PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    screen = [xvfb, "-displayfd", "1", "-screen", "0", "1600x1100x24", "-nolisten", "tcp"]
    command = [firefox, "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    with running(screen, stdout=subprocess.PIPE, text=True) as server:
        environment = os.environ | {
            "DISPLAY": f":{server.stdout.readline().strip()}",
            "HOME": str(profile),
            "MOZ_ENABLE_WAYLAND": "0",
            "MOZ_CRASHREPORTER_DISABLE": "1",
            "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1",  # it stops rather than make one
        }
        with running([*command, "about:blank"], env=environment, stdout=subprocess.DEVNULL) as app:
            note, deadline = profile / "WebDriverBiDiServer.json", time.monotonic() + PATIENCE
            while not (note.exists() and note.read_text().strip().endswith("}")):
                assert app.poll() is None and time.monotonic() < deadline, "Firefox did not start"
                time.sleep(0.05)
            address = "ws://{ws_host}:{ws_port}/session".format(**json.loads(note.read_text()))
            with connect(address, max_size=None, proxy=None, ping_interval=None) as socket:
                yield Firefox(socket)


@pytest.fixture(scope="module")
def firefox(program, tmp_path_factory):
    programs = program("firefox-esr", "firefox"), program("Xvfb")
    with started_firefox(*programs, tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture(params=["chromium", "firefox"])
def tab(request):
    """A tab of each browser. An error in its console fails the test."""
    if request.param == "chromium":
        yield Chromium(request.getfixturevalue("visit"))
        return
    tab = request.getfixturevalue("firefox")
    tab.faults.clear()
    yield tab
    assert tab.faults == []
