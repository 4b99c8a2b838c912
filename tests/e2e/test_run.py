"""`dlpsim run`: scenarios, their verdicts, and what a user reads when they fail."""

import json
import re
import shutil
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest
from PIL import Image

from harness import BOARDS, FIXTURES, READY, ROOT, dlpsim, scenario

EXAMPLE = re.search(r"```json\n(.*?)```", (ROOT / "docs/scenarios.md").read_text(), re.S)[1]
STATUS = "C0 01 00 B3 00 00 00 00 00"
DISPLAY = {"command": "operating-mode", "with": {"mode": "display"}}


def test_the_manuals_example_passes():
    Path("ecc.json").write_text(EXAMPLE)
    assert "pass  A multi-bit ECC error shuts the light off" in dlpsim("run", "ecc.json").stdout


def test_a_wrong_byte_is_shown_with_its_place_and_the_last_transfers():
    Path("ecc.json").write_text(EXAMPLE.replace("04 61", "04 60"))
    out = dlpsim("run", "ecc.json", status=1).stdout
    assert re.search(r"ecc.json:11: the spi step failed at [\d.]+ms of simulated time", out)
    assert "  expected  FF C0 01 04 60 ?? ?? ?? ??\n  actual    FF C0 01 04 61 " in out
    assert "\n" + " " * 24 + "^^\n" in out
    assert re.search(r"spi > C0 01 00 B3 .*\| short-status .*emergency-shutdown", out)


@pytest.mark.parametrize("step, message", [
    ({"wiat": "1ms"}, 'unknown step "wiat"; did you mean "wait"?'),
    ({"wait": "5 msec"}, 'unknown unit "msec"; did you mean "ms"?'),
    ({"wait": 5}, "5 has no unit"),
    ({"until": {"dmd.lit": True}, "witin": "1s"}, 'did you mean "within"?'),
    ({"expect": {"host_irq": 1}}, 'did you mean "pin.host_irq"?'),
    ({"expect": {"board.mode": "dispaly"}}, 'did you mean "display"?'),
    ({"expect": {"dmd.temperature": {"minimum": 1}}}, 'unknown key "minimum"'),
    ({"set": {"dmd.lit": True}}, "dmd.lit is read only"),
    ({"set": {"dmd.temperature": 1000}}, "1000 is out of range"),
    ({"fault": "ecc-multibit"}, 'did you mean "ecc-multi-bit"?'),
    ({"fault": "spi-drop", "with": {"tranfers": 1}}, 'did you mean "transfers"?'),
    ({"fault": "spi-drop", "times": 3}, '"times" needs "every"'),
    ({"command": "operating-mod"}, 'did you mean "operating-mode"?'),
    ({"command": "operating-mode", "with": {"mod": 1}}, 'did you mean "mode"?'),
    ({"command": "operating-mode", "with": {"mode": 256}}, "does not fit"),
    ({"command": "current-source-information", "expect": {"patern": 1}}, 'mean "pattern"?'),
    ({"spi": "C0 1"}, '"1" is not hex bytes'),
    ({"spi": "C0", "bus": "pmic"}, 'did you mean "pmic-spi"?'),
    ({"spi": "C0", "bus": "i2c"}, "i2c is not an SPI bus"),
    ({"spi": "C0", "expect": "F"}, '"F" is not a byte to expect'),
    ({"spi": "C0", "wait": "1ms"}, "make it a step of its own"),
    ({"i2c": "0x36", "read": -1}, "out of range"),
    ({"frame": "golden.png"}, '"matches": FILE to compare'),
    ({"include": "absent.json"}, "cannot read absent.json"),
    ({"repeat": 2, "steps": [{"get": "nothing"}]}, 'unknown property "nothing"'),
])
def test_a_mistake_is_refused_before_anything_runs(step, message):
    good = scenario([{"frame": "mirrors", "to": "ran.png"}], "good.json")
    done = dlpsim("run", good, scenario([READY, step]), status=2)
    assert "scenario.json:3: " in done.stderr and message in done.stderr
    assert not Path("ran.png").exists()


@pytest.mark.parametrize("text, message", [
    ('{"steps": [\n{"wait": "1ms"}\n{"wait": "1ms"}]}', "bad.json:3: not valid JSON"),
    ('{"steps": [\n{"wait": "1ms"', "bad.json:2: not valid JSON: it ends too early"),
    ('{"steps": [],\n"steps": []}', 'bad.json:2: "steps" is given twice'),
    ('{"version": 2, "steps": [], "new": 1}', "version 2 needs a newer dlpsim"),
    ('{"bord": "dlpc230", "steps": []}', 'did you mean "board"?'),
    ('{"board": "dlpc320", "steps": []}', 'did you mean "dlpc230"?'),
    ('{\n“steps”: []}', "bad.json:2: not valid JSON at “; text needs plain double quotes"),
    ("", "there is no JSON in it"),
])
def test_a_broken_file_is_explained(text, message):
    Path("bad.json").write_text(text)
    assert message in dlpsim("run", "bad.json", status=2).stderr


@pytest.mark.parametrize("pattern, status", [
    ("FF C0 01 04 41 00 00 00 A0", 0), ("ffc0 0x01,0x4 4? ...", 0), ("FF C0 01 04 40/F0 ...", 0),
    ("FF C0 01 04 40..41 ...", 0), ({"not": "00 ..."}, 0), ({"any": ["00", "FF ..."]}, 0),
    ("FF C0 01 04", 1), ("FF C0 01 04 41 00 00 00 A0 00", 1), ("FF C0 01 04 ?0 ...", 1),
    ("FF C0 01 04 42/0F ...", 1), ("FF C0 01 04 42..50 ...", 1), ({"not": "FF ..."}, 1),
])
def test_byte_patterns(pattern, status):
    dlpsim("run", scenario([READY, {"spi": STATUS, "expect": pattern}]), status=status)


@pytest.mark.parametrize("expected, status", [
    (25, 0), ("0x19", 0), ({"min": 24.5, "max": 25}, 0), ({"mask": 15, "equals": 9}, 0),
    (25.5, 1), ({"min": 26}, 1), ({"max": "24"}, 1), ({"mask": "0x0F", "min": 10}, 1),
])
def test_ranges_and_masks(expected, status):
    dlpsim("run", scenario([{"get": "dmd.temperature", "expect": expected}]), status=status)


def test_empty_text_is_empty_after_a_transfer():
    dlpsim("run", scenario([{"spi": "00 00"}, {"expect": {"board.faults": ""}}]))


def test_includes_and_repeats_nest_and_a_failure_names_the_inner_file():
    Path("parts").mkdir()
    Path("parts/tick.json").write_text('[{"wait": "1ms"},\n{"include": "check.json"}]')
    scenario([{"expect": {"board.time": {"max": "5ms"}}}], "parts/check.json")
    twice = {"repeat": 2, "steps": [{"include": "parts/tick.json"}]}
    dlpsim("run", scenario([{"repeat": 2, "steps": [twice]}, {"expect": {"board.time": "4ms"}}]))
    out = dlpsim("run", scenario([{"repeat": 3, "steps": [twice]}]), status=1).stdout
    assert "parts/check.json:2: the expect step failed at 6ms" in out


def test_timed_and_periodic_faults():
    fault = {"fault": "spi-drop", "after": "1ms", "for": "2ms", "every": "10ms", "times": 2}
    dlpsim("run", scenario([fault, {"fault": "i2c-nack", "at": "30ms"}, {"wait": "40ms"}]),
           "--trace", "trace.txt")
    assert [x for x in Path("trace.txt").read_text().splitlines() if " fault " in x] == [
        "0.001000000 fault spi-drop begins", "0.003000000 fault spi-drop ends",
        "0.011000000 fault spi-drop begins", "0.013000000 fault spi-drop ends",
        "0.030000000 fault i2c-nack begins"]


def test_until_stops_at_the_event_and_a_held_expectation_sees_a_glitch():
    glitch = {"fault": "spi-drop", "after": "1234us", "for": "1ns"}
    dlpsim("run", scenario([glitch, {"until": {"board.faults": "spi-drop"}},
                            {"expect": {"board.time": "1234us"}}]))
    held = scenario([glitch, {"expect": {"board.faults": ""}, "for": "1s"}])
    assert "failed at 1.234ms" in dlpsim("run", held, status=1).stdout
    late = scenario([{"until": {"dmd.lit": True}, "within": "1s"}])
    assert "after waiting 1s, dmd.lit is not as expected" in dlpsim("run", late, status=1).stdout


def test_frames_are_compared_and_updated():
    file = scenario([READY, DISPLAY, {"wait": "50ms"}, {"frame": "mirrors", "matches": "g.png"}])
    assert "--update-frames" in dlpsim("run", file, status=2).stdout
    dlpsim("run", file, "--update-frames")
    dlpsim("run", file)
    golden = Image.open("g.png")
    assert golden.size == (1152, 1152) and len(golden.getcolors()) > 1
    red, green, blue = golden.getpixel((7, 9))
    golden.putpixel((7, 9), (red ^ 3, green, blue))
    golden.save("g.png")
    out = dlpsim("run", file, status=1).stdout
    assert "1 pixels differ from g.png, the first at x 7, y 9" in out
    for leeway in ({"tolerance": 3}, {"pixels": 1}):
        dlpsim("run", scenario([READY, DISPLAY, {"wait": "50ms"},
                                {"frame": "mirrors", "matches": "g.png", **leeway}]))


@pytest.mark.parametrize("board", BOARDS)
def test_two_runs_and_any_slicing_of_the_waits_give_one_trace(board):
    heat = {"set": {"dmd.temperature": 140}}
    whole = [READY, {"wait": "300ms"}, heat, {"wait": "1s"}]
    sliced = [{"wait": "1ns"}, READY, {"repeat": 300, "steps": [{"wait": "1ms"}]}, heat,
              {"wait": "999999999ns"}, {"frame": "mirrors", "to": "seen.png"}, {"wait": "1ns"}]
    traces = [dlpsim("run", scenario(steps, board=board), "--trace", "-").stdout
              for steps in (whole, whole, sliced)]
    assert traces[0].count("\n") > 5
    assert traces[0] == traces[1] == traces[2]


def test_strict_fails_on_the_hosts_mistake_and_gives_the_right_value():
    file = scenario([READY, {"spi": "03 02 01 01 00"}])
    assert "ends with the CRC 00h; it should be 2Fh" in dlpsim("run", file).stdout
    assert "This run is strict" in dlpsim("run", file, "--strict", status=1).stdout
    damaged = [READY, {"fault": "spi-flip-bit", "with": {"byte": 3}}, {"spi": "03 02 01 01 2F"}]
    dlpsim("run", scenario(damaged), "--strict")


def test_settings_are_taken_from_config_then_scenario_then_command_line():
    Path("c.json").write_text('{"dmd.temperature": 1, "set": {"ambient.temperature": 2, '
                              '"spi.hz": "3 MHz"}}')
    expected = {"dmd.temperature": 1, "ambient.temperature": 20, "spi.hz": 30000}
    file = scenario([{"expect": expected}], set={"ambient.temperature": 20, "spi.hz": 1000})
    dlpsim("run", file, "--config", "c.json", "--set", "spi.hz=30kHz")
    Path("c.json").write_text('{"set": {\n"dmd.temprature": 1}}')
    assert "c.json:2: unknown property" in dlpsim("run", file, "--config=c.json", status=2).stderr


def test_a_failure_leaves_its_snapshot_frame_and_trace():
    file = scenario([READY, DISPLAY, {"wait": "20s"}, {"expect": {"dmd.lit": False}}], "lit.json")
    assert "dlpsim-artifacts/lit" in dlpsim("run", file, status=1).stdout
    folder = Path("dlpsim-artifacts/lit")
    assert Image.open(folder / "frame.png").getbbox()
    trace = [x for x in (folder / "trace.txt").read_text().splitlines() if " > " in x]
    assert trace[0].startswith("10.") and trace[-1].startswith("20.")
    assert any("sensor-i2c" in line for line in trace)
    there = {"dmd.lit": True, "board.time": {"min": "20s"}}
    dlpsim("run", scenario([{"expect": there}]), "--load", folder / "board.snapshot")


def make_suite():
    Path("suite/deeper").mkdir(parents=True)
    scenario([READY, DISPLAY], "suite/a.json", name="<b>&\"'\x1b[2J")
    scenario([READY, {"expect": {"dmd.lit": True}}], "suite/b c.json", name="dark")
    scenario([READY], "suite/deeper/c.json", name="fpga", board="dlp3021")
    Path("suite/manifest.json").write_text('{"clips": []}')


def test_reports_keep_users_text_as_text():
    make_suite()
    done = dlpsim("run", "suite", "--junit", "r.xml", "--json", "r.json", "--html", "r.html",
                  status=1)
    assert "2 passed, 1 failed" in done.stdout and "\x1b" not in done.stdout
    cases = ElementTree.parse("r.xml").findall(".//testcase")
    assert [case.get("name") for case in cases] == ["<b>&\"'�[2J", "dark", "fpga"]
    assert "dlpsim run 'suite/b c.json'" in cases[1].find("failure").text
    results = json.loads(Path("r.json").read_text())["results"]
    assert "operating-mode" in results[0]["commands"] and not results[1]["ok"]
    assert "<b>" not in Path("r.html").read_text()


def test_filters_and_shards():
    make_suite()
    assert "2 passed, 0 failed" in dlpsim("run", "suite", "--filter", "FPG",
                                          "--filter", "*/a.json").stdout
    dlpsim("run", "suite", "--filter", "nothing", status=2)
    dlpsim("run", "suite", "--json", "whole.json", status=1)
    dlpsim("run", "suite", "--shard", "1/2", "--json", "1.json")
    dlpsim("run", "suite", "--shard", "2/2", "--json", "2.json", status=1)
    dlpsim("merge", "2.json", "1.json", "--json", "merged.json", status=1)
    assert Path("merged.json").read_text() == Path("whole.json").read_text()
    assert "is a shard missing?" in dlpsim("merge", "1.json", status=1).stderr
    assert "given twice" in dlpsim("merge", "1.json", "1.json", status=2).stderr


def test_the_tour_tells_its_story_and_leaves_pictures():
    shutil.copy(ROOT / "scenarios/tour.json", ".")
    assert dlpsim("run", "tour.json", "--out", "pictures", "--strict").stdout.count(" s] ") >= 5
    lit = [bool(Image.open(p).getbbox()) for p in sorted(Path("pictures").glob("*.png"))]
    assert lit[0] and not lit[-2] and lit[-1]


@pytest.mark.parametrize("topic", ["boards", "properties", "faults", "commands", "errors"])
def test_list(topic):
    rows = json.loads(dlpsim("list", topic, "--json").stdout)
    assert len(rows) >= 5 and rows[-1]["name"] in dlpsim("list", topic).stdout


def test_help_is_everywhere():
    commands = re.findall(r"^  ([a-z]+)  ", dlpsim("--help").stdout, re.M)
    assert {"run", "serve", "ctl", "list"} <= set(commands)
    for command in commands:
        assert dlpsim(command, "--help").stdout.startswith(f"Usage: dlpsim {command} ")
    assert "did you mean --window?" in dlpsim("run", "--widnow", status=2).stderr
    assert 'did you mean "serve"?' in dlpsim("sevre", status=2).stderr


def test_a_scenario_a_config_and_results_of_version_1_still_work():
    dlpsim("run", FIXTURES / "scenario-1.json", "--out", "pictures")
    kept = {"spi.hz": 2000000, "dlpc230.park_above": 95, "ambient.temperature": 30}
    dlpsim("run", scenario([{"expect": kept}]), "--config", FIXTURES / "config-1.json")
    assert "2 passed" in dlpsim("merge", FIXTURES / "results-1.json", "--html", "r.html").stdout
    assert "ecc-multi-bit" in Path("r.html").read_text()
