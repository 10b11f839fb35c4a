"""Headless Chromium, driven through a pipe by its DevTools protocol."""

import base64
import json
import os
import select
import subprocess
from pathlib import Path

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --remote-debugging-pipe"
)
PATIENCE = 60  # seconds
KEY_CODES = {"Tab": 9, "Enter": 13, "ArrowLeft": 37, "ArrowRight": 39}


class Browser:
    def __init__(self, folder):
        self.events, self._count, self._unread, self._session = [], 0, b"", {}
        words = [*FLAGS.split(), f"--user-data-dir={folder}/browser", *["--no-sandbox"] * (os.geteuid() == 0)]
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        self._downloads = Path(folder, "downloads")
        self.ask("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(self._downloads), eventsEnabled=True)
        tab = self.ask("Target.createTarget", url="about:blank")
        self._session = self.ask("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Runtime", "Network"):
            self.ask(f"{domain}.enable")

    def close(self):
        self._process.stdin.close()  # which ends Chromium
        self._process.wait(PATIENCE)
        self._process.stdout.close()

    def ask(self, method, **params):
        self._count += 1
        message = {"id": self._count, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        answer = self._wait(lambda message: message.get("id") == self._count)
        assert "error" not in answer, answer
        return answer["result"]

    def _wait(self, is_awaited):
        while True:
            while b"\0" not in self._unread:
                assert select.select([self._process.stdout], [], [], PATIENCE)[0], "Chromium does not answer"
                more = self._process.stdout.read(1 << 20)
                assert more, "Chromium has ended"
                self._unread += more
            text, self._unread = self._unread.split(b"\0", 1)
            message = json.loads(text)
            if "method" in message:
                self.events.append(message)
            if is_awaited(message):
                return message

    def seen(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def open(self, path, width=1280, fragment=""):
        self._load("Page.navigate", url="about:blank")  # or a new fragment alone would load nothing
        self.ask("Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=width < 500)
        self._load("Page.navigate", url=Path(path).absolute().as_uri() + fragment)

    def reload(self):
        self._load("Page.reload")

    def go(self, steps):
        """Back or forward, within the page."""
        popped = f"new Promise((done) => (addEventListener('popstate', () => done()), history.go({steps})))"
        self.ask("Runtime.evaluate", expression=popped, awaitPromise=True)

    def _load(self, method, **params):
        self.events.clear()
        self.ask(method, **params)
        if not self.seen("Page.loadEventFired"):
            self._wait(lambda message: message.get("method") == "Page.loadEventFired")

    def run(self, script):
        answer = self.ask("Runtime.evaluate", expression=script, returnByValue=True, userGesture=True)
        assert not (faults := self.seen("Runtime.exceptionThrown") or answer.get("exceptionDetails")), faults
        return answer["result"].get("value")

    def each(self, selector, script="node.textContent"):
        return self.run(f"[...document.querySelectorAll({json.dumps(selector)})].map((node) => {script})")

    def mouse(self, kind, x, y, **more):
        self.ask("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def press(self, key):
        """Returns the text of what then has the focus."""
        text = "\r" if key == "Enter" else key * (len(key) == 1)
        for kind in ("keyDown", "keyUp"):
            self.ask(
                "Input.dispatchKeyEvent", type=kind, key=key, text=text, windowsVirtualKeyCode=KEY_CODES.get(key, 0)
            )
        return self.run("document.activeElement.ariaLabel ?? document.activeElement.textContent")

    def tab_to(self, text):
        assert any(self.press("Tab").startswith(text) for _ in range(60)), text

    def download(self, selector):
        count = len(self.seen("Browser.downloadWillBegin"))
        self.each(selector, "node.click()")
        while True:
            done = {step["guid"] for step in self.seen("Browser.downloadProgress") if step["state"] == "completed"}
            for begun in self.seen("Browser.downloadWillBegin")[count:]:
                if begun["guid"] in done:
                    return self._downloads / begun["suggestedFilename"]
            self._wait(lambda message: True)

    def pdf(self, **paper):
        return base64.b64decode(self.ask("Page.printToPDF", **paper)["data"])
