"""What the summary and the report tell people about their network."""

import json

import pytest
from sites import overheard

from wsn_admm import InputError, generate, load, load_result, solve
from wsn_admm.report.advice import Advice, advise
from wsn_admm.report.html.page import render
from wsn_admm.report.text.summary import summary
from wsn_admm.report.text.wording import labels
from wsn_admm.results.energy import budget, uses_w
from wsn_admm.results.result_file import to_json

SLOW = {"battery_mah": 2500, "packet_bytes": 50, "packet_period": 300}


def solved(**options):
    return solve(generate("disk", 20, 1, **options), algorithm="central")


def test_the_uses_of_each_battery_add_up_to_its_power():
    result = solved(radio="cc2650", mac="lpl", self_discharge=0.02, **SLOW)
    uses = uses_w(result)
    assert {s.id: s.power_w for s in result.sensors} == pytest.approx(
        {name: sum(parts) for name, parts in uses.items()}, rel=1e-9, abs=0
    )
    assert all(max(column) > 0 for column in zip(*uses.values(), strict=True))
    assert sum(budget(result).shares) == pytest.approx(1)


def test_a_relay_on_a_line_spends_on_each_use_what_is_worked_by_hand():
    result = solve(overheard(generate("line", 2, radio="cc2420", range=25), 1), algorithm="central")
    send, receive = 100 * (230 * 1.34 + 248 * 0.22), 100 * (248 * 1.34 + 230 * 0.22)
    nanowatts = {name: [1e9 * w for w in uses[:3]] for name, uses in uses_w(result).items()}
    assert nanowatts["1"] == pytest.approx([send, send + receive, 0])
    assert nanowatts["2"] == pytest.approx([send, 0, 200 * 248 * 1.34])


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"radio": "cc2420", **SLOW}, ["20 years", "needs a MAC", "idle listening"], ["can gain"]),
        ({"radio": "cc2650", "mac": "tsch", **SLOW}, ["can gain at most", "--slotframe"], ["Left"]),
        ({"radio": "cc2650", "mac": "lpl"}, ["relaying", "RPL"], ["Left out", "can gain"]),
        ({"radio": "cc2650", "mac": "tsch", "slotframe": 101}, ["cannot carry"], ["can gain"]),
        ({"radio": "cc2650", "mac": "lpl", "check_rate": 0.1}, ["cannot carry"], []),
        ({"radio": "cc2650", "mac": "always-on"}, ["a MAC that sleeps"], ["--slotframe", "carry"]),
        ({"rate": 0.01}, ["20 years", "--self-discharge"], ["needs a MAC"]),
    ],
)
def test_remarks_come_when_they_hold(options, said, unsaid):
    result = solved(**options)
    for text in (summary(result), render(result, Advice(), title="t")):
        assert [words for words in said if words not in text.replace("Relaying", "relaying")] == []
        assert [words for words in unsaid if words in text.split("<script")[0]] == []


def test_the_advice_knows_that_a_larger_battery_leaks_more():
    options = {"radio": "cc2650", "rate": 20, "self_discharge": 0.2}
    small, large = (solved(energy=joules, **options) for joules in (10_000, 11_000))
    gain_s = large.lifetime_s - small.lifetime_s
    assert advise(small).upgrade.gain_s == pytest.approx(gain_s, rel=1e-3)
    assert gain_s < 0.05 * small.lifetime_s


@pytest.mark.parametrize(
    ("air", "cause"),
    [
        (None, "all of its nodes"),
        ({"leak_w": 1}, "must include"),
        ({"radio": {}}, "exponent"),
        ({"x": 1}, "unknown key"),
    ],
)
def test_a_damaged_radio_in_a_result_is_named(tmp_path, air, cause):
    document = json.loads(to_json(solved(radio="cc2650", mac="lpl")))
    node = document["network"][1]
    node["air"] = air and node["air"] | air
    (tmp_path / "r.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        load_result(tmp_path / "r.json")


def test_the_gain_is_that_over_the_min_etx_result():
    network = load("example:lossy")
    ours, tree = (solve(network, algorithm=name) for name in ("central", "min-etx"))
    assert f"{ours.lifetime_s / tree.lifetime_s:.2f} times that of the min-etx" in summary(ours)
    assert "Against RPL" not in summary(tree)


@pytest.mark.parametrize(
    ("ids", "shown"),
    [
        (["m3-101.grenoble", "m3-102.grenoble"], ["101.grenoble", "102.grenoble"]),
        (["14-15-92-00-12-91-b2-ce", "14-15-92-00-12-91-bd-c0"], ["b2-ce", "bd-c0"]),
        (["node1", "node12"], ["1", "12"]),
        (["sink", "s01"], ["sink", "s01"]),
        (["101", "102"], ["101", "102"]),
        (["a-", "a-b"], ["a-", "a-b"]),
    ],
)
def test_labels_drop_the_prefix_that_all_ids_share(ids, shown):
    assert list(labels(ids).values()) == shown
