"""Files as people save them, input past the stated limits, failing disks, and many clients."""

import json
import os
import random
import resource
import selectors
import signal
import socket
import struct
import subprocess
import time
import zlib
from pathlib import Path

import pytest
from PIL import Image

from harness import DLPSIM, READY, RELEASE, Client, Server, dlpsim, scenario

# Caps on memory do not go with AddressSanitizer, and a million transfers want speed.
PLAIN = str(RELEASE / "bin/dlpsim")

CLEAN = ('{"version": 1, "set": {"dmd.temperature": 27}, "steps": [\n'
         '{"until": {"board.ready": true}}, {"wait": "50ms"},\n'
         '{"spi": "C0 01 00 B3 00 00 00 00 00", "expect": "FF C0 01 04 41 ..."}\n]}\n')
TYPED = ('// It’s mine\n{"Version": "1", /* two\nlines */ "SET": {"DMD.Temperature": 0x1B,},\n'
         '"steps": [ # boot\n{"Until": {" board.ready ": True}}, {"wait": " 50 MS"},\n'
         '{"comment": "x"}, {"spi": "0xC0,0x01,0x0,b3 0000 00h 00:00", "expect": "ffc0010441 …"},\n'
         '],}')


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_scenario_reads_the_same_however_it_was_saved(encoding, line_end):
    Path("s.json").write_text(CLEAN)
    clean = dlpsim("run", "s.json", "--trace", "-").output
    Path("s.json").write_bytes(TYPED.replace("\n", line_end).encode(encoding))
    assert dlpsim("run", "s.json", "--trace", "-").output == clean
    Path("s.json").write_bytes(TYPED.replace("\n", line_end).replace("wait", "x").encode(encoding))
    assert "s.json:5: unknown step" in dlpsim("run", "s.json", status=2).stderr


def test_a_legacy_code_page_is_refused_at_its_line():
    Path("s.json").write_bytes('[\n{"wait": "5µs"}]'.encode("cp1252"))
    assert "s.json:2: byte B5h is not UTF-8" in dlpsim("run", "s.json", status=2).stderr


def png(width, height, depth, colour, rows, interlaced=False, more=b""):
    header = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, interlaced)
    data = zlib.compress(b"".join(b"\0" + row for row in rows))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + more + chunk(b"IDAT", data) + chunk(
        b"IEND", b"")


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


PALETTE = chunk(b"PLTE", b"\xff\0\0\x10\x20\x30")


@pytest.mark.parametrize("file, left, right", [
    (png(2, 1, 1, 0, [b"\x40"]), "00 00 00", "FF FF FF"),
    (png(2, 1, 8, 0, [b"\x10\x80"], more=chunk(b"gAMA", b"\0\1\x86\xa0")), "10 10 10", "80 80 80"),
    (png(2, 1, 16, 0, [b"\x10\x10\x80\x80"]), "10 10 10", "80 80 80"),
    (png(2, 1, 8, 4, [b"\xff\x80\xff\0"]), "80 80 80", "00 00 00"),
    (png(2, 1, 2, 3, [b"\x10"], more=PALETTE), "FF 00 00", "10 20 30"),
    (png(2, 1, 8, 3, [b"\0\1"], more=PALETTE + chunk(b"tRNS", b"\0")), "00 00 00", "10 20 30"),
    (png(2, 1, 16, 2, [b"\1\1\2\2\3\3" + b"\xff" * 6]), "01 02 03", "FF FF FF"),
    (png(2, 1, 8, 6, [b"\1\2\3\xff\xff\0\0\x33"]), "01 02 03", "33 00 00"),
    (png(2, 1, 8, 2, [b"\1\2\3", b"\4\5\6"], interlaced=True), "01 02 03", "04 05 06"),
])
def test_every_kind_of_png_loads(file, left, right):
    Path("in.png").write_bytes(file)
    dlpsim("run", scenario([
        READY, {"video": "in.png"}, {"command": "source-select", "with": {"source": "external"}},
        {"command": "operating-mode", "with": {"mode": "display"}}, {"wait": "100ms"},
        {"pixel": [100, 576], "expect": left}, {"pixel": [1050, 576], "expect": right}]))


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


def bomb():
    for level in range(12):
        Path(f"{level}.json").write_text(json.dumps([{"include": f"{level + 1}.json"}] * 10))
    Path("12.json").write_text("[]")
    return '[{"include": "0.json"}]'


def chain():
    for level in range(40):
        Path(f"{level}.json").write_text(json.dumps([{"include": f"{level + 1}.json"}]))
    return '[{"include": "0.json"}]'


def many_steps():
    Path("part.json").write_text(json.dumps([{"at": 0}] * 400000))
    return json.dumps([{"include": "part.json"}] * 900)


def heavy_includes():
    Path("part.json").write_text(json.dumps({"description": "x" * 9000000, "steps": []}))
    return json.dumps([{"include": "part.json"}] * 900)


def huge_png():
    Path("p.png").write_bytes(png(100000, 100000, 8, 2, []))
    return '[{"video": "p.png"}]'


def endless_movie():
    Path("m.y4m").write_bytes(b"YUV4MPEG2 W99999 H99999\nFRAME\n")
    return '[{"video": "m.y4m"}]'


@pytest.mark.parametrize("make, message", [
    (lambda: "[" * 1000000, "nested deeper than the limit of 64"),
    (lambda: " " * (17 << 20), "larger than the limit of 16777216 bytes"),
    (lambda: '[{"include": "/dev/zero"}]', "larger than the limit"),
    (lambda: '[{"include": "s.json"}]', "includes itself"),
    (lambda: json.dumps({str(i): 0 for i in range(500000)}), "limit of 4096 keys"),
    (lambda: json.dumps([{"spi": "00" * 65537}]), "limit of 65536 bytes"),
    (lambda: '[{"wait": "1001h"}]', "limit of 1000h"),
    (lambda: json.dumps([0] * 7000000, separators=",:"), "limit of 4000000 values"),
    (bomb, "limit of 1000 includes"), (chain, "deeper than the limit of 32"),
    (many_steps, "limit of 1000000 steps"), (huge_png, "limit of 8192 a side"),
    (heavy_includes, "16777216 bytes in all"), (endless_movie, "each side must be 1 to 8192"),
])
def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time(make, message):
    Path("s.json").write_text(make())
    done = subprocess.run([PLAIN, "run", "s.json"], capture_output=True, text=True,
                          preexec_fn=capped)
    assert done.returncode == 2 and message in done.stdout + done.stderr


@pytest.fixture
def plain_server():
    process = subprocess.Popen([PLAIN, "serve", "--clock", "virtual"], stdout=subprocess.PIPE,
                               stderr=subprocess.PIPE, text=True,
                               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS,
                                                                     (1 << 30, 1 << 30)))
    server = Server(process)
    yield server
    assert server.stop()[0] == 0


def resident_kib(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0])


def last_words(client, request):
    try:
        client.socket.sendall(request)
    except OSError:
        pass
    return client.receive()["error"]


def test_the_servers_limits(plain_server):
    connect = plain_server.connect
    assert "limit of 1 MiB" in last_words(connect(), b"x" * (2 << 20))
    assert "out of range" in last_words(connect(), b'{"load": true, "attachment": 1e12}\n')
    assert "limit of 64" in last_words(connect(), b"[" * 5000 + b"\n")
    greedy = connect()
    greedy.socket.sendall(b'{"flash": true, "attachment": 280000000}\n')
    connect().do({"wait": 0})
    assert "at once" in last_words(connect(), b'{"flash": true, "attachment": 280000000}\n')

    deaf = connect()
    deaf.socket.setblocking(False)
    before = resident_kib(plain_server)
    with pytest.raises(BlockingIOError):
        for _ in range(100000):
            deaf.socket.send(b'{"list": "properties"}\n' * 100)
    connect().do(READY)
    assert resident_kib(plain_server) - before < 8192


def test_a_client_past_the_limit_is_told_so(plain_server):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 4096)), hard))
    clients = [plain_server.connect() for _ in range(1001)]
    assert "limit of 1000 clients" in clients[-1].receive()["error"]
    clients[-2].do(READY)


def test_200_clients_and_a_million_transfers_lose_no_reply_and_no_memory(plain_server):
    """Each client keeps 50 requests on their way, while others die in the middle of theirs."""
    plain_server.connect().do(READY)
    chance = random.Random(1)
    batch = b"".join(b'{"spi":"C0 01 00 B3 00 00 00 00 00","id":%d}\n' % i for i in range(50))
    selector = selectors.DefaultSelector()
    for _ in range(200):
        client = plain_server.connect().socket
        client.sendall(batch)
        selector.register(client, selectors.EVENT_READ, {"unread": b"", "rounds": 0})
    answered, sizes = 0, []
    while selector.get_map():
        for key, _ in selector.select(60) or pytest.fail("replies are missing"):
            key.data["unread"] += key.fileobj.recv(65536)
            if key.data["unread"].count(b"\n") < 50:
                continue
            assert [line.split(b",", 2)[2] for line in key.data["unread"].splitlines()] == [
                b'"id":%d,"rx":"FF C0 01 04 41 00 00 00 A0"}' % i for i in range(50)]
            answered += 50
            key.data.update(unread=b"", rounds=key.data["rounds"] + 1)
            if key.data["rounds"] < 100:
                key.fileobj.sendall(batch)
            else:
                selector.unregister(key.fileobj)
            if answered % 1000 == 0:
                dying = Client(plain_server.address)
                dying.socket.sendall(chance.choice([batch[:chance.randrange(len(batch))], batch,
                                                    b'{"flash":true,"attachment":9999}\nhalf',
                                                    b'{"until":{"dmd.lit":true}}\n']))
                dying.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, b"\1" + bytes(7))
                dying.close()
            if answered in (200000, 950000):
                sizes.append(resident_kib(plain_server))
    assert answered == 1000000 and sizes[1] - sizes[0] < 512


SAVES = [["--save"], ["--save-flash"], ["--frame"], ["--trace"], ["--vcd"], ["--record"],
         ["--html"], ["--json"], ["--junit"]]


@pytest.mark.parametrize("option", SAVES)
def test_a_full_disk_leaves_the_existing_file_as_it_was(option):
    """A limit on file size makes writes fail just as a full disk does."""
    file = scenario([READY])
    Path("kept").write_text("precious")
    done = dlpsim("run", file, *option, "kept", status=2,
                  preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert "kept: File too large" in done.output
    assert Path("kept").read_text() == "precious" and sorted(os.listdir()) == ["kept", file]


def test_a_kill_during_a_save_leaves_a_whole_file():
    file = scenario([READY, {"repeat": 1000000, "steps": [{"save": "kept"}]}])
    dlpsim("run", scenario([READY], "once.json"), "--save", "kept")
    whole = Path("kept").read_bytes()
    for delay in range(5):
        inode = os.stat("kept").st_ino
        saver = subprocess.Popen([DLPSIM, "run", file])
        while os.stat("kept").st_ino == inode and saver.poll() is None:
            pass
        time.sleep(delay / 1000)
        saver.send_signal(signal.SIGKILL)
        assert saver.wait() == -9 and Path("kept").read_bytes() == whole


def test_an_input_file_is_never_overwritten():
    file = scenario([READY])
    Image.new("RGB", (2, 2)).save("in.png")
    Path("in.bin").write_bytes(b"flash")
    os.symlink("in.bin", "link.bin")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    for options in (["--trace", file], ["--flash", "in.bin", "--save-flash", "link.bin"],
                    ["--video", "in.png", "--frame", "in.png"], ["--junit", file]):
        assert "is an input of this run" in dlpsim("run", file, *options, status=2).output
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before
