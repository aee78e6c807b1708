"""`wsn-admm report`, and its page in headless Chromium."""

import csv
import os
import re
import shutil

import pytest
from outcomes import AWKWARD_IDS, OUTCOMES, outcome
from tools import unavailable

from wsn_admm import generate, load, save_result, solve
from wsn_admm.cli.main import main

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
PIXELS = """async () => {
  await new Promise(requestAnimationFrame);
  return document.getElementById("map").toDataURL();
}"""


@pytest.fixture(scope="module")
def tab():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        unavailable("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page()
        page.set_default_timeout(20_000)
        yield page
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    """Opens a report, and fails the test if the page complains or asks for anything."""
    path, trouble = tmp_path / "report.html", []
    listeners = {
        "console": lambda message: trouble.append(message.text),
        "pageerror": lambda error: trouble.append(str(error)),
        "dialog": lambda dialog: (trouble.append("a dialog"), dialog.dismiss()),
        "request": lambda request: request.url == path.as_uri() or trouble.append(request.url),
    }

    def open_report(source, *options, width=1200):
        if not isinstance(source, os.PathLike):
            save_result(source, tmp_path / "result.json")
            source = tmp_path / "result.json"
        assert main(["report", str(source), "-o", str(path), *options]) == 0
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(path.as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_report
    tab.evaluate(PIXELS)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []


def rows(page, section):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.eval_on_selector_all(f"{section} tbody tr", script)


def point_at(page, name):
    """Search puts a node in the middle of the map. Return that spot, with the mouse on it."""
    page.fill("#find", name)
    box = page.locator("#map").bounding_box()
    spot = (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.move(*spot)
    return spot


@pytest.mark.parametrize("name", OUTCOMES)
def test_every_outcome_shows_in_a_narrow_window(show, name):
    result = outcome(name)
    page = show(result, width=360)
    text = page.inner_text("body")
    assert not re.search(r"\b(NaN|nan|undefined|null|inf|Infinity)\b|None(?! but)", text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert len(rows(page, "#routes")) == min(25, len(result.routes))
    assert page.locator("#slider").count() == 0
    assert {
        "demo": "Residuals",
        "gateways": "sensor or gateway fails",
        "mains": "mains power",
        "no bound": "Better routes come first",
        "no positions": "not to scale",
        "cut short": "stopped at the iteration limit",
        "losses": "1 node failed. 1 node cannot reach the sink.",
        "nobody left": "No sensor reaches the sink",
        "awkward ids": "9 nodes would cut others off",
    }[name] in text
    assert page.locator(".absent").count() == bool(result.failed) + bool(result.unreachable)
    assert all(absent in text for absent in (*result.failed, *result.unreachable))


def test_hovering_gives_a_sensors_details(show):
    result = outcome("demo")
    page = show(result)
    x, y = point_at(page, "s02")
    card = page.inner_text("#hover")
    sensor = next(sensor for sensor in result.sensors if sensor.id == "s02")
    assert card.startswith("s02")
    assert f"{sensor.lifetime_s / 86_400:.4g} days" in card
    for route in (route for route in result.routes if route.sensor == "s02"):
        assert f"{route.rate_bps:.3g} bit/s to {route.next_hop}" in card
    page.mouse.move(x - 40, y + 40)
    assert page.is_hidden("#hover")


def test_the_charts_and_the_advice_hold_the_results_numbers(show):
    result = outcome("demo")
    page = show(result)
    assert f"bound {result.upper_bound_s / 86_400:.4g}" in page.inner_text(".charts")
    assert page.locator(".charts path[d*='H']").count() == 5
    page.locator(".charts figure > svg").first.hover(position={"x": 2, "y": 50})
    assert f"routes {result.history[0].lifetime_s / 86_400:.4g}" in page.inner_text(".charts")
    dearest = max(result.sensors, key=lambda sensor: sensor.price)
    name, _, _, by_price, _, _ = rows(page, "#limits")[0]
    assert name == dearest.id
    expected = result.lifetime_s * dearest.price / 1000 / 86_400
    assert float(by_price) == pytest.approx(expected, rel=0.01)


def test_the_slider_steps_through_a_bag(show, tmp_path):
    result = solve(load("example:demo"), engine="sim", record=str(tmp_path / "bag"))
    page = show(tmp_path / "bag", "--frames", "4")
    assert f"{result.lifetime_s / 86_400:.4g} days" in page.inner_text("h1")
    assert page.inner_text("#moment") == "Final routes"
    final, pictures, moments = page.evaluate(PIXELS), set(), []
    for step in range(4):
        page.fill("#slider", str(step))
        pictures.add(page.evaluate(PIXELS))
        moments.append(
            re.fullmatch(r"Iteration (\d+): lifetime (.*) days", page.inner_text("#moment"))
        )
    iterations, days = [int(m[1]) for m in moments], [float(m[2]) for m in moments]
    assert len(pictures) == 4
    assert iterations == sorted(set(iterations))
    assert days[0] < days[-1] <= result.upper_bound_s / 86_400
    page.fill("#slider", "2")
    page.click("#play")
    page.locator("#moment", has_text="Final routes").wait_for()
    assert page.evaluate(PIXELS) == final


def test_ids_stay_text_on_the_page_and_in_the_csv(show):
    result = outcome("awkward ids")
    page = show(result)
    assert {row[0] for row in rows(page, "#routes")} == set(AWKWARD_IDS)
    assert [row[0] for row in rows(page, "#failures")] == list(AWKWARD_IDS[:-1])
    for name in AWKWARD_IDS:
        point_at(page, name)
        assert page.text_content("#hover strong") == page.text_content("#pinned strong") == name
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    with page.expect_download() as download:
        page.click("#download")
    with download.value.path().open(encoding="utf-8-sig", newline="") as stream:
        table = list(csv.DictReader(stream))
    assert [(r["from"], float(r["rate_bps"])) for r in table] == [
        ("'=1+1" if route.sensor == "=1+1" else route.sensor, route.rate_bps)
        for route in result.routes
    ]
    assert "'=1+1" in {row["to"] for row in table}


def test_a_thousand_sensors_can_be_searched_zoomed_sorted_and_filtered(show):
    result = solve(generate("disk", 1000, 1), algorithm="min-energy")
    page = show(result, "--advice-time", "0")
    assert "--advice-time" in page.inner_text("#limits")
    whole = page.evaluate(PIXELS)
    x, y = point_at(page, "777")
    page.mouse.down()
    page.mouse.move(x - 120, y + 60, steps=2)
    page.mouse.up()
    panned = page.evaluate(PIXELS)
    page.mouse.wheel(0, -150)
    page.mouse.move(x - 119, y + 60)
    assert page.inner_text("#hover strong") == "777"
    assert page.evaluate(PIXELS) != panned
    page.keyboard.press("Escape")
    page.click("#zoom-fit")
    assert page.evaluate(PIXELS) == whole

    def rates():
        return [float(row[2].replace(",", "")) for row in rows(page, "#routes")]

    ordered = sorted(round(route.rate_bps) for route in result.routes)
    assert rates() == ordered[::-1][:25]
    page.click("#next")
    assert rates() == ordered[::-1][25:50]
    page.click("#routes th >> text=Rate")
    assert rates() == ordered[:25]
    page.fill("#filter", "777")
    expected = {(r.sensor, r.next_hop) for r in result.routes if "777" in (r.sensor, r.next_hop)}
    assert {(row[0], row[1]) for row in rows(page, "#routes")} == expected
    page.click("#routes td >> text=777")
    assert page.inner_text("#pinned strong") == "777"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.json -o a.html", "missing.json"),
        ("other.txt -o a.html", "not a result file"),
        ("empty -o a.html", "empty"),
        ("r.json -o r.json", "it is being read"),
        ("empty -o empty/metadata.yaml", "it is being read"),
        ("r.json -o nowhere/a.html", "does not exist"),
        ("r.json -o a.html --plan 1", "--plan is for a bag"),
        ("r.json -o a.html --advice-time soon", "--advice-time must be a number"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(
    arguments, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    save_result(outcome("demo"), "r.json")
    (tmp_path / "other.txt").write_text("1 0 0\n")
    (tmp_path / "empty").mkdir()
    assert main(["report", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
    assert {path.name for path in tmp_path.rglob("*")} == {"r.json", "other.txt", "empty"}
