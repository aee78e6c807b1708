"""Batteries as drivers really report them, rates from counters, and the kernel's settings."""

import json
import math
import random
from dataclasses import replace

import pytest
from sensor_msgs.msg import BatteryState

from wsn_admm import InputError, generate
from wsn_admm.algorithms.battery_estimator import Gauge
from wsn_admm.host import battery_drivers
from wsn_admm.host.battery_drivers import ABSENT, DEAD, DriverQuirks, find_supply, supply_level
from wsn_admm.host.kernel import sysctls
from wsn_admm.host.kernel.rate_meter import RateMeter
from wsn_admm.host.state.saved_measurements import Measured, load_measured, save_measured

NAN = math.nan
GOOD = {"present": True, "voltage": 3.0}


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([{"percentage": 0.5, "charge": 1.0, "voltage": 3.0}], 0.5),
        ([{"percentage": NAN, "charge": 0.05, "voltage": 3.0}], 0.54),
        ([{"charge": 0.05, **GOOD}], 0.54),
        ([{"percentage": 0.0, **GOOD}], 0),
        ([{"percentage": 0.0, "voltage": 2.1}], 0),
        ([{"present": True}], 0),
        ([{"percentage": 0.6, "power_supply_health": 3, **GOOD}], DEAD),
        ([{"percentage": NAN, "voltage": NAN}], ABSENT),
        ([{"percentage": 0.6, **GOOD}, {"percentage": 0.6}], ABSENT),
        ([{"percentage": 0.6, **GOOD}, {}, {"percentage": 0.9, **GOOD}], 0.9),
        ([{"percentage": 55.0}], 0.55),
        ([{"percentage": 55.0}, {"percentage": 1.0}], 0.01),
        ([{"percentage": 2.0}, {"percentage": 0.5}], 0.005),
        ([{"percentage": 1.0, "charge": 0.02, "capacity": 2.0}], 0.01),
        ([{"percentage": 55.0}, {"percentage": 0.54}], 0.54),
        ([{"percentage": 12.0}, {"percentage": 0.9}], 0.009),
        ([{"percentage": -1.0, "charge": 0.05, **GOOD}], 0.54),
        ([{"percentage": 1.02}, {"percentage": 1.0}], 1),
        ([{"percentage": NAN, **GOOD}], "no percentage or charge"),
        ([{"percentage": 0.6}, {"percentage": NAN}], "no percentage or charge"),
        ([{"percentage": -1.0}], "out of range"),
        ([{"percentage": math.inf}], "out of range"),
        ([{}], "no percentage or charge"),
    ],
)
def test_a_level_comes_from_whatever_the_driver_says(messages, expected):
    dialect, level = DriverQuirks(), 1.0
    try:
        for fields in messages:
            level = dialect.level(BatteryState(**fields), 1000.0, level)
    except ValueError as error:
        level = str(error)
    assert expected in level if isinstance(expected, str) else level == pytest.approx(expected)


def test_linux_s_own_battery_is_found_and_read(tmp_path, monkeypatch):
    def supply(name, **files):
        (tmp_path / name).mkdir(exist_ok=True)
        for file, text in files.items():
            (tmp_path / name / file).write_text(f"{text}\n")
        return tmp_path / name

    monkeypatch.setattr(battery_drivers, "SUPPLIES", tmp_path)
    mains = supply("AC", type="Mains", online=1)
    supply("A_mouse", type="Battery", scope="Device", capacity=5)
    with pytest.raises(InputError, match="has AC, A_mouse"):
        find_supply("auto")
    with pytest.raises(ValueError, match="no capacity"):
        supply_level(mains)
    assert supply("BAT0", type="Battery", capacity=37) == find_supply("BAT0")
    assert supply_level(find_supply("auto")) == 0.37
    assert supply_level(supply("BAT0", charge_now=745, charge_full=2000)) == 0.3725
    assert supply_level(supply("BAT0", charge_full=0)) == 0.37
    assert supply_level(supply("BAT0", health="Dead")) == DEAD
    assert supply_level(supply("BAT0", present=0)) == ABSENT


def test_readings_are_kept_unless_the_folder_has_changed_or_they_are_damaged(tmp_path):
    view, path = generate("line", 2, range=25).views()["1"], tmp_path / "saved.json"
    measured = Measured(
        Gauge(0.05, 1.2), DriverQuirks(True), False, 40.0, {"2": (0.5, 0)}, False, ["2"]
    )
    save_measured(path, view, 7, measured)
    assert load_measured(path, view, 7) == measured
    edited = replace(view, rate_bps=5, neighbours=view.neighbours[:1])
    assert load_measured(path, edited, 7) == replace(
        measured, rate_bps=None, links={}, dead_links=[]
    )
    good = json.loads(path.read_text())
    for change in (
        {"network": 8},
        {"rate_bps": -1},
        {"links": {"2": [2, 1]}},
        {"gauge": {"factor": 0}},
        {"gauge": 3},
    ):
        path.write_text(json.dumps(good | change))
        with pytest.raises(InputError):
            load_measured(path, view, 7)


def metered(times_s, until_s):
    """The rates that a meter reports for 100-byte packets at those times, read every 10 s."""
    meter, times_s, sent, rates = RateMeter(100.0), iter([*times_s, math.inf]), 0, []
    due_s = next(times_s)
    for now_s in range(0, until_s, 10):
        while due_s < now_s:
            sent, due_s = sent + 1, next(times_s)
        if meter.take(now_s, sent, 100 * sent):
            rates.append(meter.rate_bps)
    return rates


def test_a_rate_follows_the_traffic_but_not_its_bursts_or_its_chance():
    day, chance = 86_400, random.Random(1)
    steady = range(0, day, 8)
    assert metered(sorted([*steady, *(5000 + n / 1000 for n in range(9000))]), day) == []
    assert len(metered(sorted(chance.uniform(0, day) for _ in steady), day)) <= 2
    assert metered(range(0, day, 2), day)[-1] == pytest.approx(400, rel=0.05)
    assert metered(range(0, 9 * day, 900), 9 * day)[-1] == pytest.approx(800 / 900, rel=0.2)
    for hours in (1, 2, 6):
        batches = [at + 5 for at in range(0, 7 * day, 3600 * hours) for _ in range(450 * hours)]
        rates = metered(batches, 7 * day)
        assert len(rates) <= 2
        assert [100, *rates][-1] == pytest.approx(100, rel=0.05)
    assert metered([], day) == [0]


def test_ipv6_forwarding_on_an_older_kernel_spares_the_uplink(tmp_path, monkeypatch):
    before = {"all/forwarding": 0, "up/forwarding": 0, "up/accept_ra": 1, "vpn/forwarding": 1}
    for key, value in before.items():
        (tmp_path / "ipv6/conf" / key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "ipv6/conf" / key).write_text(str(value))
    monkeypatch.setattr(sysctls, "ROOT", tmp_path)
    sysctls.Sysctls(tmp_path).forward_ipv6("radio")
    assert [sysctls.read(f"ipv6/conf/{key}") for key in before] == [1, 0, 2, 1]
    (tmp_path / "ipv6/conf/vpn/forwarding").write_text("0")  # as restoring `all` makes it
    sysctls.Sysctls(tmp_path).restore()  # as after a crash
    assert {key: sysctls.read(f"ipv6/conf/{key}") for key in before} == before
