"""A display of one's own, and the window on it: for test_window.py and tools/screenshots."""

import ctypes
import os
import signal
import subprocess
import time
from pathlib import Path

from PIL import ImageGrab

from harness import BIN, FIXTURES

VIEW = str(BIN / "dlpsim-view")
LEAKS = FIXTURES / "window-leaks.supp"


def wait_for(probe, what="the condition"):
    """Returns the probe's first true value."""
    deadline = time.monotonic() + 30
    while not (value := probe()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


class Desktop:
    def __init__(self, size="1400x900", dpi=None):
        self.process = subprocess.Popen(
            ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0",
             size + "x24"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.name = f":{int(self.process.stdout.readline())}"
        if dpi:
            subprocess.run(["xprop", "-root", "-f", "RESOURCE_MANAGER", "8s", "-set",
                            "RESOURCE_MANAGER", f"Xft.dpi:\t{dpi}\n"], env=self.environment(),
                           check=True)

    def environment(self, **more):
        """This display, and nothing that would point the window elsewhere."""
        kept = {name: value for name, value in os.environ.items()
                if not name.startswith(("SDL_", "DLPSIM_", "WAYLAND_", "XMODIFIERS"))}
        return {**kept, "DISPLAY": self.name, "DBUS_SESSION_BUS_ADDRESS": "disabled:",
                "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
                "LSAN_OPTIONS": f"suppressions='{LEAKS}':print_suppressions=0", **more}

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


class XEvent(ctypes.Structure):
    """The members that client messages and selection events have, each as wide as a long."""
    _fields_ = [(name, ctypes.c_long) for name in ("type", "serial", "sent", "display")] + [
        ("words", ctypes.c_long * 20)]


def drop_file(window, path):
    """Drags a file onto the window as a file manager does, by the XDND protocol."""
    client_message, selection_request, selection_notify = 33, 30, 31
    library = ctypes.CDLL("libX11.so.6")

    def x(name, *arguments):
        function = getattr(library, name)
        function.restype = ctypes.c_long
        return function(*(ctypes.c_long(a) if isinstance(a, int) else a for a in arguments))

    def finished():
        event = XEvent()
        return (x("XCheckTypedEvent", display, client_message, ctypes.byref(event)) & 1
                and event.words[1] == atom("XdndFinished"))

    def atom(name):
        return x("XInternAtom", display, name.encode(), 0)

    def send(kind, *words):
        event = XEvent(kind, words=(ctypes.c_long * 20)(*words))
        x("XSendEvent", display, words[0], 0, 0, ctypes.byref(event))
        x("XSync", display, 0)

    display = x("XOpenDisplay", window.desktop.name.encode())
    root = x("XDefaultRootWindow", display)
    source = x("XCreateSimpleWindow", display, root, 0, 0, 1, 1, 0, 0, 0)
    x("XSetSelectionOwner", display, atom("XdndSelection"), source, 0)
    for message, *words in (("XdndEnter", 5 << 24, atom("text/uri-list")),
                            ("XdndPosition", 0, 200 << 16 | 200, 0, atom("XdndActionCopy")),
                            ("XdndDrop",)):
        send(client_message, int(window.id), atom(message), 32, source, *words)
    request = XEvent()
    wait_for(lambda: x("XCheckTypedEvent", display, selection_request, ctypes.byref(request)) & 1)
    requestor, selection, target, place, when = request.words[1:6]
    uri = Path(path).resolve().as_uri().encode() + b"\r\n"
    x("XChangeProperty", display, requestor, place, target, 8, 0, uri, len(uri))
    send(selection_notify, requestor, selection, target, place, when)
    wait_for(finished, "the end of the drop")
    x("XCloseDisplay", display)
