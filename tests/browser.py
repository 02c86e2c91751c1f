"""Chromium, driven through chromedriver's W3C protocol."""

import json
import re
import subprocess
import urllib.request
from contextlib import contextmanager

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_FLAGS = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"]
_FLAGS += ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
_PIXEL = """
const [x, y] = arguments, canvas = document.getElementById("chart");
const [cx, cy, scale] = JSON.parse(canvas.dataset.view), box = canvas.getBoundingClientRect();
return [box.x + box.width / 2 + (x - cx) * scale, box.y + box.height / 2 - (y - cy) * scale];
"""


class Browser:
    def __init__(self, url):
        self._url = url
        options = {"goog:chromeOptions": {"args": _FLAGS}, "goog:loggingPrefs": {"browser": "ALL"}}
        self._url += "/" + self.ask("", capabilities={"alwaysMatch": options})["sessionId"]
        self.resize(1280, 760)

    def ask(self, path, method="POST", **fields):
        body = json.dumps(fields).encode() if method == "POST" else None
        request = urllib.request.Request(self._url + path, body, method=method)
        with _DIRECT.open(request, timeout=60) as reply:
            return json.load(reply)["value"]

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.ask("/goog/cdp/execute", cmd="Emulation.setDeviceMetricsOverride", params=size)

    def run(self, script, *arguments):
        return self.ask("/execute/sync", script=script, args=arguments)

    def text(self, selector):
        return self.run("return document.querySelector(arguments[0]).innerText", selector)

    def _element(self, selector):
        (found,) = self.ask("/element", using="css selector", value=selector).values()
        return f"/element/{found}"

    def click(self, selector):
        self.ask(self._element(selector) + "/click")

    def type(self, selector, text):
        self.ask(self._element(selector) + "/value", text=text)

    def key(self, action, key):
        steps = [{"type": action, "value": key}]
        self.ask("/actions", actions=[{"type": "key", "id": "keys", "actions": steps}])

    def point(self, *points):
        """Press at the first point of the map, and let go at the last."""
        pixels = [self.run(_PIXEL, *point) for point in points]
        first, *rest = ({"type": "pointerMove", "x": round(x), "y": round(y)} for x, y in pixels)
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        steps = [first, down, *rest, up]
        self.ask("/actions", actions=[{"type": "pointer", "id": "mouse", "actions": steps}])


@contextmanager
def chromium():
    with subprocess.Popen(
        ["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True
    ) as driver:
        try:
            lines = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            browser = Browser(f"http://127.0.0.1:{next(filter(None, lines))[1]}/session")
            try:
                yield browser
            finally:
                browser.ask("", "DELETE")
        finally:
            driver.terminate()
