"""A display of one's own, and the window on it: for test_window.py and tools/screenshots."""

import os
import signal
import subprocess
import time

from PIL import ImageGrab

from harness import BIN

VIEW = str(BIN / "dlpsim-view")


def wait_for(probe, what="the condition"):
    """Returns the probe's first true value."""
    deadline = time.monotonic() + 30
    while not (value := probe()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


class Desktop:
    def __init__(self, size="1400x900", dpi=96):
        self.process = subprocess.Popen(
            ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-dpi", str(dpi),
             "-screen", "0", size + "x24"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.name = f":{int(self.process.stdout.readline())}"

    def environment(self, **more):
        """Xlib and D-Bus keep some memory to the end, so leaks are not looked for."""
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("SDL_", "DLPSIM_"))}
        return {**kept, "DISPLAY": self.name, "ASAN_OPTIONS": "exitcode=99:detect_leaks=0", **more}

    def xdotool(self, *words, check=True):
        return subprocess.run(["xdotool", *map(str, words)], env=self.environment(), check=check,
                              capture_output=True, text=True, timeout=30).stdout.strip()

    def close(self):
        self.process.terminate()
        self.process.communicate()


class Window:
    """The one window on a desktop, moved to its top left corner."""

    def __init__(self, desktop, process):
        self.desktop, self.process = desktop, process
        self.id = wait_for(lambda: desktop.xdotool("search", "--onlyvisible", "--name",
                                                   " - dlpsim$", check=False), "the window")
        desktop.xdotool("mousemove", 9999, 9999, "windowmove", self.id, 0, 0,
                        "windowfocus", "--sync", self.id)

    @classmethod
    def open(cls, desktop, *options, **variables):
        return cls(desktop, subprocess.Popen(
            [VIEW, *map(str, options)], env=desktop.environment(**variables), text=True,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE))

    def title(self):
        return self.desktop.xdotool("getwindowname", self.id).removesuffix(" - dlpsim")

    def wait_for_title(self, title):
        wait_for(lambda: self.title() == title, f"the title {title!r}")

    def size(self):
        words = self.desktop.xdotool("getwindowgeometry", self.id).split()
        return tuple(map(int, words[-1].split("x")))

    def resize(self, width, height):
        self.desktop.xdotool("windowsize", "--sync", self.id, width, height)

    def press(self, *keys):
        self.desktop.xdotool("key", *keys)

    def type(self, text):
        self.desktop.xdotool("type", "--delay", 2, "--", text)

    def point(self, x, y):
        self.desktop.xdotool("mousemove", x, y)

    def click(self, x, y, button=1):
        self.desktop.xdotool("mousemove", x, y, "click", "--delay", 1, button)

    def look(self, box=None):
        """What is on the screen, from the X server."""
        return ImageGrab.grab(box or (0, 0, *self.size()), xdisplay=self.desktop.name)

    def close(self):
        """Returns what it printed."""
        self.process.send_signal(signal.SIGTERM)
        output = "".join(self.process.communicate(timeout=30))
        assert self.process.returncode == 0, output
        return output
