"""Stock Linux tools drive the dlpc3421 board under dlpsim exec."""

import shutil
import sys

import pytest
from PIL import Image

from harness import dlpsim

I2CTRANSFER = shutil.which("i2ctransfer") or "/usr/sbin/i2ctransfer"
BLACK, WHITE = (0, 0, 0), (255, 255, 255)
RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
CYAN, MAGENTA, YELLOW = (0, 255, 255), (255, 0, 255), (255, 255, 0)
BARS = [WHITE, YELLOW, CYAN, GREEN, MAGENTA, RED, BLUE, BLACK]

# The parameters of command 0Bh, and the colour that each mirror should then have.
PATTERNS = {
    "solid": ("80 10", lambda x, y: WHITE if x in (0, 639) or y in (0, 359) else RED),
    "horizontal-ramp": ("01 20 00 FF", lambda x, y: (0, round(x * 255 / 639), 0)),
    "vertical-ramp": ("02 30 FF 00", lambda x, y: (0, 0, round(255 - y * 255 / 359))),
    "horizontal-lines": ("03 60 04 0C", lambda x, y: YELLOW if y % 16 < 4 else BLACK),
    "diagonal-lines": ("04 70 1F 1F",
                       lambda x, y: BLACK if (x + y) % 32 and (x - y) % 32 else WHITE),
    "vertical-lines": ("05 43 08 18", lambda x, y: CYAN if x % 32 < 8 else BLUE),
    "grid": ("06 50 01 13 02 26", lambda x, y: MAGENTA if y % 20 < 1 or x % 40 < 2 else BLACK),
    "checkerboard": ("07 70 04 00 04 00",
                     lambda x, y: BLACK if (x // 160 + y // 90) % 2 else WHITE),
    "color-bars": ("08", lambda x, y: BARS[x // 80]),
}


def i2ctransfer(parameters):
    words = " ".join("0x" + byte for byte in parameters.split())
    return ["sh", "-ec", f"""
        {I2CTRANSFER} -y 1 w{1 + len(words.split())}@0x1b 0x0b {words}
        {I2CTRANSFER} -y 1 w2@0x1b 0x05 0x01
        {I2CTRANSFER} -y 1 w1@0x1b 0xd0 r1"""]


def smbus2(parameters):
    return python(f"""
bus.write_i2c_block_data(0x1B, 0x0B, list(bytes.fromhex("{parameters}")))
bus.write_byte_data(0x1B, 0x05, 0x01)
print(hex(bus.read_byte_data(0x1B, 0xD0)))""")


def python(program):
    return [sys.executable, "-c", "import smbus2, time\nbus = smbus2.SMBus(1)" + program]


def run(program, *options):
    return dlpsim("exec", "--board", "dlpc3421", "--clock", "virtual", "--strict", *options, "--",
                  *program).stdout.split()


@pytest.mark.parametrize("host", [i2ctransfer, smbus2])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_host_selects_a_pattern_and_the_frame_shows_it(host, pattern):
    parameters, color = PATTERNS[pattern]
    assert run(host(parameters), "--frame", "frame.png") == ["0x81"]
    frame = Image.open("frame.png").convert("RGB")
    assert frame.size == (640, 360)
    wrong = [at for at, rgb in enumerate(frame.getdata()) if rgb != color(at % 640, at // 640)]
    assert wrong[:5] == []


def test_a_host_fetches_replies_bytewise_and_polls_an_erase():
    assert run(python("""
bus.write_byte(0x1B, 0xD6)
print(bus.read_byte(0x1B) | bus.read_byte(0x1B) << 8)
bus.write_byte_data(0x1B, 0xDE, 0xB0)
bus.write_i2c_block_data(0x1B, 0xE0, [0xAA, 0xBB, 0xCC, 0xDD])
print(hex(bus.read_byte_data(0x1B, 0xD0)))
while bus.read_byte_data(0x1B, 0xD0) & 0x10:
    time.sleep(0.05)
bus.write_word_data(0x1B, 0xDF, 4)
bus.write_i2c_block_data(0x1B, 0xE1, [1, 2, 3, 4])
print(bytes(bus.read_i2c_block_data(0x1B, 0xE3, 4)).hex())
print(hex(bus.read_byte_data(0x1B, 0xD0)))"""),
               "--set", "ambient.temperature=31.4") == ["314", "0x91", "01020304", "0x81"]
