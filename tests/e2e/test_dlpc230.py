"""The DLPC230-Q1 boards, through the command line and the socket."""

import gzip
import json
import re
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from harness import DLPSIM, FIXTURES, READY, ROOT, dlpsim, scenario

SCENARIOS = ROOT / "scenarios/dlpc230"
CONTENT = SCENARIOS / "content"
SPLASH = CONTENT / "new-splash.png"
DISPLAY = {"command": "operating-mode", "with": {"mode": "display"}}
EXTERNAL = {"command": "source-select", "with": {"source": "external"}}


def manifest(board="dlpc230", **keys):
    """Writes one with each key on a line of its own, from line 2."""
    lines = [f'"{key.replace("_", "-")}": {json.dumps(value)}' for key, value in keys.items()]
    Path("flash.json").write_text(f'{{"board": "{board}",\n' + ",\n".join(lines) + "}")
    return "flash.json"


@pytest.fixture
def image():
    stored = (FIXTURES / "dlpc230-layout-1.bin.gz").read_bytes()
    Path("image.bin").write_bytes(gzip.decompress(stored))
    return "image.bin"


def test_the_real_capture_comes_back_over_the_socket(serve):
    client = serve("--listen", "./board.sock").connect()
    client.do(READY)
    client.do({"fault": "standby-lock"})
    replies = []
    for tx in ("00 79 00 34", "C0 7B 00 93" + " 00" * 5, "01 7C 01 C1 06",
               "C0 7D 00 ED" + " 00" * 5, "02 7E 00 89" + " 00" * 253):
        replies.append(client.do({"spi": tx})["rx"])
        client.do({"wait": "1ms"})
    client.close()
    assert replies[1:] == ["FF C0 7B 04 41 79 D7 20 02", "FF 01 7C 00 1E",
                           "FF C0 7D 04 49 7C D7 20 84",
                           "FF 02 7E 02 F9 00 74 01 00 79 D7 20" + " 00" * 244 + " 3D"]


def test_each_of_the_38_tests_has_a_scenario():
    for kind, count in (("periodic", 24), ("non-periodic", 10), ("interface", 4)):
        numbers = [int(re.search(r"\d+", path.name)[0]) for path in SCENARIOS.glob(kind + "-*")]
        assert sorted(numbers) == list(range(1, count + 1))


@pytest.mark.parametrize("corrected, refusal, version, lit", [
    (False, "41 ?? 0D 20", "00 00 00 01", True),
    (True, "41 ?? 4D 20", "00 00 00 01 00 00 00 00", False)])
def test_the_manuals_config_changes_the_bytes_on_the_bus(corrected, refusal, version, lit):
    page = (ROOT / "docs/dlpc230.md").read_text()
    Path("config.json").write_text(re.findall(r"```json\n(.*?)```", page, re.S)[-1])
    dlpsim("run", *(["--config", "config.json"] if corrected else []), scenario([
        READY,
        {"command": "prepare-for-source-change", "expect": {"refused": "wrong-mode"}},
        {"spi": "C0 01 00 B3 00 00 00 00 00", "expect": f"FF C0 01 04 {refusal} ??"},
        {"command": "system-software-version", "expect": {"rx": version}},
        DISPLAY,
        {"set": {"dmd.temperature": 100}},
        {"wait": "1s"},
        {"expect": {"dmd.lit": lit}},
        {"command": "diagnostic-status", "expect": {"pmic-state": 13 if lit else 12}},
    ]))


def test_raw_video_from_a_pipe_is_summed_and_scaled():
    frames = bytes([10, 20, 60]) * 576 * 288 * 30 + bytes([200, 100, 0]) * 576 * 288
    timing = {"video.width": 576, "video.height": 288, "video.pixel_clock": "25.27MHz"}
    file = scenario([
        READY, {"command": "execute-batch-command-set", "with": {"index": 4}}, EXTERNAL, DISPLAY,
        {"wait": "50ms"},
        {"command": "diagnostic-status",
         "expect": {"checksum": 90 * 576 * 288, "picture-level": 30}},
        {"until": {"dlpc230.picture_level": 100}, "within": "1s"},
        {"pixel": [1151, 1151], "expect": {"red": 200, "green": 100, "blue": 0}},
    ], set=timing)
    done = subprocess.run([DLPSIM, "run", file, "--video", "-", "--video-size", "576x288"],
                          input=frames, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


# Three frames: their colours, and the levels and checksums that follow from those.
CLIP = [(30, 30, 30), (255, 0, 0), (255, 255, 255)]
LEVELS = [30, 85, 255]


def write_clip(kind):
    """Returns what names it. Y4M is in BT.601 with its usual range, as ffmpeg writes it."""
    if kind == "png":
        for number, colour in zip((8, 9, 10), CLIP):
            Image.new("RGB", (1152, 576), colour).save(f"clip-{number}.png")
        return "clip-*.png"
    pixels = 1152 * 576
    frames = [b"FRAME\n" + bytes([y]) * pixels + bytes([u] * (pixels // 4) + [v] * (pixels // 4))
              for y, u, v in ((42, 128, 128), (82, 90, 240), (235, 128, 128))]
    Path("clip.y4m").write_bytes(b"YUV4MPEG2 W1152 H576 F60:1 Ip C420jpeg\n" + b"".join(frames))
    return "clip.y4m"


def watch_clip(frames):
    """Steps that see those frames of it in turn, one at each VSYNC."""
    return [step for frame in frames for step in (
        {"until": {"dlpc230.picture_level": LEVELS[frame]}, "within": "17ms"},
        {"command": "diagnostic-status", "expect": {"picture-level": LEVELS[frame], "checksum": {
            "min": sum(CLIP[frame]) * 1152 * 576, "max": (sum(CLIP[frame]) + 1) * 1152 * 576}}},
        {"pixel": [1151, 1151], "expect": {"red": CLIP[frame][0], "blue": CLIP[frame][2]}})]


@pytest.mark.parametrize("kind", ["png", "y4m"])
def test_the_video_step_plays_a_clip_into_the_tests(kind):
    dlpsim("run", scenario([
        READY, EXTERNAL, DISPLAY, {"video": write_clip(kind), "loop": True},
        *watch_clip([0, 1, 2, 0]),
        {"command": "average-picture-level-control",
         "with": {"control": "shutdown", "threshold": 254}},
        {"expect": {"pin.host_irq": 0}, "for": "20ms"},
        {"until": {"board.errors": "picture-level", "pin.host_irq": 1}, "within": "17ms"},
    ], strict=True))


@pytest.mark.parametrize("kind", ["png", "y4m"])
def test_ctl_video_plays_a_clip_and_holds_its_last_frame(serve, kind):
    server = serve("--listen", "./board.sock")
    client = server.connect()
    for step in (READY, EXTERNAL, DISPLAY):
        client.do(step)
    server.ctl("video", write_clip(kind))
    for step in (*watch_clip([0, 1, 2]), {"expect": {"dlpc230.picture_level": 255}, "for": "1s"}):
        client.do(step)
    client.close()


@pytest.mark.parametrize("kind", ["png", "y4m", "pipe"])
def test_the_video_option_plays_a_clip_from_power_up(kind):
    """It has ended before Display begins, so its last frame is what shows."""
    clip = write_clip(kind)
    file = scenario([READY, EXTERNAL, DISPLAY, *watch_clip([2])], strict=True)
    with open(clip if kind == "pipe" else file, "rb") as stream:
        dlpsim("run", file, "--video", "-" if kind == "pipe" else clip, stdin=stream)


def test_the_assumed_facts_read_well_by_themselves():
    told = dlpsim("run", scenario([
        READY, {"command": "loss-of-ping-control", "with": {"enable": False}},
        {"command": "flash-read-data"},
        {"fault": "ecc-multi-bit"}, {"wait": "20ms"}])).output
    for words in (
            "The number of the error ecc-multi-bit: assumed to be 0x452.",
            "(33h) is assumed to take enable in byte 1 bit 0, milliseconds in bytes 3:2.",
            "(A3h) is assumed to take length in bytes 2:1 and return data from byte 1.",
            "The bytes in the reply to flash-read-data: assumed to be 256.",
            "An emergency shutdown is assumed to park the DMD"):
        assert words in told


def test_a_checksum_host_on_i2c_programs_a_page_in_boot():
    def write(data):
        return [{"i2c": "0x1B", "write": data}, {"wait": "5ms"}]
    page = "E1 08 02 00 01 EC" + " 01" * 255 + " 03 02"
    dlpsim("run", scenario([
        READY, *write(page),
        {"i2c": "0x1B", "write": "C0 01 00 C1", "read": 8, "expect": "C0 01 04 01 08 ?? ?? ??"},
        *write("C2 09 00 CB"), *write("01 0A 01 B1 BD"),
        {"i2c": "0x1B", "write": "C0 01 00 C1", "read": 8, "expect": "C0 01 04 09 0A 00 00 D8"},
        {"i2c": "0x1B", "write": "02 0B 00 0D", "read": 10,
         "expect": "02 0B 02 03 00 12 20 BA 18 F2"},
        {"spi": "01 E0 05 F0 00 00 01 00 D7"},
        {"spi": "02 E1 00 E3 00 00 00 00 00", "expect": "FF 02 E1 02 01 00 E6 00 00"},
        {"dump": "flash", "size": 257, "to": "page.bin"},
    ], set={"strap.host_if_sel": 1, "strap.crcz_chksum_sel": 1}, flash=[], strict=True))
    assert Path("page.bin").read_bytes() == b"\x01" * 255 + b"\x03\xFF"


def test_a_manifest_of_version_1_still_builds():
    dlpsim("run", "--flash", FIXTURES / "dlpc230-manifest-v1.json", scenario([
        READY,
        {"command": "system-software-version", "expect": {"rx": "03 00 02 01"}},
        {"command": "current-source-information", "expect": {"rx": "01 20 03 00 20 ..."}},
        {"command": "adc-measurements", "with": {"count": 2},
         "expect": {"rx": "?? 34 21 00 00 00 10"}},
        {"command": "execute-batch-command-set", "with": {"index": 1}},
        {"wait": "200ms"},
        {"expect": {"dlpc230.brightness": 12.5, "board.errors": ""}},
        {"fault": "dmd-clock-drift"},
        {"expect": {"board.mode": "display"}, "for": "50ms"},
        {"expect": {"board.errors": "dmd-clock"}},
    ], strict=True))


def test_an_image_of_layout_1_still_boots_and_is_never_changed(image):
    before = Path(image).read_bytes()
    dlpsim("run", "--flash", image, "--save-flash", "after.bin", scenario([
        READY,
        {"command": "system-software-version", "expect": {"rx": "07 00 00 02"}},
        {"frame": "mirrors", "matches": str(SCENARIOS / "frames/new-splash.png")},
        {"command": "operating-mode", "with": {"mode": "standby"}},
        {"command": "flash-data-type-select", "with": {"type": "scratchpad"}},
        {"command": "flash-read-data", "with": {"length": 18},
         "expect": {"rx": "?? ?? ?? ?? F8 0F 00 00 01 00 00 00 00 00 00 01 CA FE"}},
        {"command": "flash-erase-data"},
    ], strict=True))
    assert Path(image).read_bytes() == before
    assert Path("after.bin").read_bytes() == before[:0x8000] + b"\xFF" * 4096 + before[0x9000:]


def test_inspect_explains_an_image_and_finds_damage(image):
    told = dlpsim("flash", "inspect", image).output
    for words in ("version 2.0.7", "start-up-tests: front-end flash-data", "wait 25ms",
                  "after dmd-low-speed: reset", "bins: 100 25", "288 x 144", "block-number: 1"):
        assert words in told
    damaged = bytearray(Path(image).read_bytes())
    damaged[0x9020] ^= 1
    Path(image).write_bytes(damaged)
    assert "splashes is damaged" in dlpsim("flash", "inspect", image, status=2).output
    assert "damaged" in dlpsim("flash", "extract", image, "-o", "out", status=2).output


def test_extract_gives_back_the_pictures(image):
    dlpsim("flash", "extract", image, "-o", "out", "--only", "0")
    assert Image.open("out/splash-0.png").tobytes() == Image.open(SPLASH).tobytes()
    dlpsim("flash", "extract", image, "-o", "out", "--only", "1", status=2)


def test_the_scenarios_update_is_what_its_manifest_builds():
    dlpsim("flash", "build", CONTENT / "update.json", "-o", "update.bin")
    assert Path("update.bin").read_bytes() == (CONTENT / "update.bin").read_bytes()


def test_a_package_replaces_one_block_and_the_header_has_its_crc():
    sets = [[], [{"command": "dimming-level", "with": {"level": 0}}]]
    dlpsim("flash", "build", manifest("dlpc230-hud", batch_sets=sets, package="batch-sets"),
           "-o", "block.bin", "--header", "flash.h")
    crc = re.search(r"DLPC230_CRC_BTCH (0x\w{8})", Path("flash.h").read_text())[1]
    anything = {"min": 0}
    dlpsim("run", scenario([
        READY,
        {"command": "flash-data-type-select", "with": {"type": "batch-sets"}},
        {"command": "flash-erase-data"},
        {"command": "flash-write-data", "from": "block.bin"},
        {"command": "flash-verify-data"},
        {"command": "flash-block-crcs", "expect": {"crcs": [anything] * 3 + [crc]}},
        DISPLAY,
        {"command": "execute-batch-command-set", "with": {"index": 1}},
        {"expect": {"dlpc230.brightness": 0}},
    ], board="dlpc230-hud", strict=True))


@pytest.mark.parametrize("keys, words", [
    ({"splashs": []}, 'did you mean "splashes"'),
    ({"splashes": [str(SPLASH)] * 9}, "8"),
    ({"splashes": ["absent.png"]}, "absent.png"),
    ({"options": {"alternate-splash": 2}}, "only 2"),
    ({"options": {"start-mod": "display"}}, 'did you mean "start-mode"'),
    ({"start_up_tests": ["frontend"]}, 'did you mean "front-end"'),
    ({"failure_actions": {"ecc-multi-bit": "log"}}, "is fixed"),
    ({"failure_actions": {"dmd-clock": "explode"}}, "explode"),
    ({"system_modes": [{"bins": [101]}]}, "101"),
    ({"system_modes": [{"bins": 50}]}, "is a list"),
    ({"batch_sets": [[{"command": "system-reset"}]]}, "may not hold system-reset"),
    ({"batch_sets": [[{"command": "error-history"}]]}, "is a read"),
    ({"batch_sets": [[{"command": "dimming-level"}]]}, "unknown command"),
    ({"batch_sets": [[{"command": "define-splash", "with": {"index": 8}}]]}, "index"),
    ({"defaults": [{"command": "headlight-ping"}]}, "no setting"),
    ({"defaults": [{"wait": "1ms"}]}, "cannot wait"),
    ({"package": "scratchpad"}, "no scratchpad"),
])
def test_a_bad_manifest_is_refused_with_its_line(keys, words):
    told = dlpsim("flash", "build", manifest(**keys), "-o", "image.bin", status=2).output
    assert "flash.json:2" in told and words in told
    assert not Path("image.bin").exists()
