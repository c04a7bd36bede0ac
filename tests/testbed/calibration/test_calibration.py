import math
import re
from random import Random

import pytest
from click.testing import CliRunner
from pytest import approx

from testbed._cli.calibrate import calibrate
from testbed._cli.sim import sim


def run(*args, status=0):
    result = CliRunner().invoke(calibrate, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def figure(output, name):
    return float(re.search(rf"^  {name} +(-?[\d.]+)", output, re.MULTILINE)[1])


def rssi_rows(links=400, repeats=1, fading=0, decades=(1, 3)):
    rng = Random(1)
    for _ in range(links):
        distance, shadowing = 10 ** rng.uniform(*decades), rng.gauss(0, 4)
        for _ in range(repeats):
            power = rng.choice([5, 20])
            loss = 120 + 27 * math.log10(distance / 600) + shadowing + rng.gauss(0, fading)
            yield distance, power - loss, power


def test_known_path_loss_is_recovered_and_sim_takes_the_settings(table):
    path = table("distance,rssi,power", rssi_rows(repeats=3, fading=5))
    output = run(path, "--sensitivity", -100)
    for name, value in {"exponent": 2.7, "shadowing": 4, "fading": 5, "range": 600}.items():
        assert figure(output, name) == approx(value, rel=0.1)
    assert "Warning" not in output
    options = sim.make_context("sim", output.split("cbtc sim ")[1].split()).params
    assert options["exponent"] == figure(output, "exponent")


def test_narrow_and_cut_off_data_are_warned_of(table):
    header = "distance,rssi,power"
    assert "distances are too narrow" in run(table(header, rssi_rows(decades=(2, 2.3))))
    assert "cut off" in run(table(header, (row for row in rssi_rows() if row[1] > -90)))


def test_snr_alone_gives_too_low_an_exponent(table):
    def walk(rng):
        for _ in range(400):
            distance = 10 ** rng.uniform(2, 3.5)
            snr = -20 - 30 * math.log10(distance / 3000) + rng.gauss(0, 6)
            if snr >= -20:
                yield distance, min(snr, 6)

    outputs = [run(table("distance,snr", walk(Random(seed)))) for seed in range(6)]
    exponents = [figure(output, "exponent") for output in outputs]
    print(exponents)
    assert all(1.5 < exponent < 2.8 for exponent in exponents)


def test_damaged_rows_are_counted_by_cause(table):
    path = table("# raw", rssi_rows(30))
    with path.open("ab") as file:
        file.write(b"\n1,\xff\x0c,2\r\n1,2\n5,x,3\n0,-50,3\n'''\n5,-50,3\n6,-50,3\n'''\n")
    output = run(path, "--columns", "distance_m,rssi_dbm,power_dbm")
    assert "table.csv: 6" in output
    assert "from 30 samples" in output
    assert "1  bytes that are not text (line 32)" in output
    assert "1  not 3 columns (line 33)" in output
    assert "1  rssi_dbm is not a number (line 34)" in output
    assert "2  fenced off with ''' (line 37, 38)" in output


@pytest.mark.parametrize(("sense", "offset"), [(1, 30), (-1, 70), (1, 179.9)])
def test_known_bearing_errors_are_recovered(table, sense, offset):
    rng = Random(2)
    rows = [
        (true, (sense * true + offset + rng.gauss(0, 20 if rng.random() < 0.1 else 4)) % 360)
        for true in range(-300, 300)
    ]
    output = run(table("true,measured", rows))
    facing, clockwise = re.search(r"PORT@([\d.]+)(,cw)?", output).groups()
    assert float(facing) == approx(-sense * offset % 360, abs=1)
    assert bool(clockwise) == (sense == -1)
    assert figure(output, "without outliers") == approx(4, abs=0.5)
    assert figure(output, "outlier share") == approx(0.1, abs=0.04)


def test_one_direction_does_not_tell_the_sense(table):
    output = run(table("true,measured", [(40, 50 + i % 5) for i in range(30)]))
    assert "sense of rotation" in output
    assert "--anchor" not in output


@pytest.mark.parametrize(
    ("header", "rows", "advice"),
    [
        ("", [], "--columns"),
        ("", [(1, -50)], "--columns"),
        ("src,dst,rssi", [(1, 2, -50)], "--layout"),
        ("lat,lon,rssi", [(1, 2, -50)], "--receiver"),
        ("distance,rssi", [(1, 50)], "RSSI in dBm is needed"),
        ("distance,rssi", [(0, -50)], "no row is usable"),
        ("distance,rssi", [(d, d - 90) for d in range(1, 9)], "does not fall"),
    ],
)
def test_bad_input_names_the_fix(table, header, rows, advice):
    assert advice in run(table(header, rows), status=2)


def test_a_track_gives_its_exponent_despite_false_fixes(table):
    rows = [(60, 8 + d / 55_597, rssi, power) for d, rssi, power in rssi_rows()]
    path = table("lat,lon,rssi,power", [*rows, (0, 0, -90, 5), (61, 8, -90, 5)])
    output = run(path, "--receiver", "60,8", "--sensitivity", -100)
    assert figure(output, "exponent") == approx(2.7, abs=0.1)
    assert figure(output, "range") == approx(600, rel=0.1)
    assert "no fix (0,0) (line 402)" in output
    assert "far from all others (line 403)" in output


def test_the_perth_survey_fits_and_every_line_is_accounted_for(public_data):
    folder = public_data / "lora-campus-perth"
    assert "--receiver LAT,LON" in run(folder, status=2)
    output = run(folder, "--receiver", "-31.980937,115.819665")
    assert 2 < figure(output, "exponent") < 3
    assert all(text in output for text in ("not text", "false fix", "cut off", "SNR is added"))
    assert "--drift" not in output
    counted = sum(map(int, re.findall(r"(?:csv:|loss from) (\d+)", output)))
    lines = [x for f in folder.glob("*Receiver.csv") for x in f.read_bytes().split(b"\n")]
    assert counted == sum(bool(line.strip()) for line in lines)


def test_the_strasbourg_links_give_their_exponent_and_shadowing(public_data):
    folder = public_data / "mercator-links"
    output = run(folder / "strasbourg_links.csv", "--layout", folder / "strasbourg_nodes.csv")
    assert figure(output, "exponent") == approx(2.2, abs=0.02)
    assert figure(output, "shadowing") == approx(4.9, abs=0.1)
    assert "Offsets of 62 receivers" in output
    assert "cut off" not in output  # Every node hears every other.


def test_measured_bluetooth_anchors_give_their_offset_and_sigma(public_data):
    output = run(public_data / "ble-aoa")
    assert figure(output, "offset") == approx(2.3, abs=0.11)
    assert figure(output, "sigma") == approx(6.7, abs=0.11)
