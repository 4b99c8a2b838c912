"""Fixtures for tests that use dlpsim as its users do. DLPSIM_BIN names the build's bin folder."""

import subprocess

import pytest

from harness import DLPSIM, Server


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("DLPSIM_SOCKET", "DLPSIM_TOKEN", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def serve():
    """Starts servers, in virtual time unless told otherwise, and ends them after the test."""
    started = []

    def start(*options, clock="virtual", **keywords):
        process = subprocess.Popen([DLPSIM, "serve", "--clock", clock, *map(str, options)],
                                   stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                                   **keywords)
        started.append(Server(process))
        return started[-1]

    yield start
    for server in started:
        if server.process.returncode is None:
            status, errors = server.stop()
            assert status == 0, errors
