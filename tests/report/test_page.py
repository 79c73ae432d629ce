import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from browser import FLAGS, opened
from click.testing import CliRunner
from hand_result import changed, hand_result, without, without_schedule
from study_cases import run, run_json

from moegf import simulate
from moegf.cases.generator import generate
from moegf.cli import main
from moegf.dataset.normalise import case_of
from moegf.dataset.schema import COMPONENTS, GAS_COMPONENTS, POWER_COMPONENTS, fields_of
from moegf.report.difference.diff import diff
from moegf.report.page import write_report
from moegf.report.simulated import simulation_beside

NAME = "</script><b>x"
RESULT = changed(
    hand_result(),
    bus_price=[[10.0, 30], [20, 60]],
    junction_price=[[1.0] * 6, [1, 2, 3, 4, 5, 6]],
    iteration_phase=["warm start", NAME, NAME],
    iteration_cost=[1e5, 1.2e5, 1.25e5],
    iteration_violation=[1e4, 30, 0.5],
)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="pip install playwright")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


def written(data, tmp_path, validate=False):
    write_report(data, tmp_path / "report.html", validate=validate)
    return tmp_path / "report.html"


def verdict(path, part="verdict"):
    section = re.search(f'<section id="{part}".*?</section>', path.read_text("utf-8"), re.S)
    return " ".join(re.sub("<[^>]*>", " ", section[0]).split())


def slide(page, step):
    page.fill("#step", str(step))
    page.wait_for_selector(f"#map[data-step='{step}']")
    marks = (
        "paths => paths.map(p => [p.getAttribute('d'), p.getAttribute('transform'), p.style.fill])"
    )
    return page.eval_on_selector_all("#map .scatterlayer path", marks)


def test_the_page_draws_offline_and_its_controls_change_the_map(browser, tmp_path):
    with opened(browser, written(changed(RESULT, supply_flow=[[101], [90]]), tmp_path)) as page:
        assert page.locator(".js-plotly-plot").count() == 19
        page.click("text=Both networks")
        first = slide(page, 0)
        moved = slide(page, 1)
        assert moved != first
        assert page.inner_text("#step-label") == "Fri 9 Aug, 07:00 to 09:00"
        page.evaluate("Plotly.redraw('map')")  # which the slider skips, to be quick
        assert slide(page, 1) == moved
        assert slide(page, 0) == first

        page.click("text=Gas prices >> nth=0")
        slide(page, 1)
        assert "Gas price" in page.text_content("#map")
        assert "Power price" not in page.text_content("#map")
        page.click("#play")
        page.wait_for_selector("#map[data-step='0']")
        page.click("#play")

        page.select_option("#station-choice", "city gate (regulator)")
        page.wait_for_selector("#station[data-choice]")
        drawn = page.evaluate("document.getElementById('station').data.map(t => t.y[0])")
        assert drawn == pytest.approx([18.987, 18.987, 38.987, 388.8, None], abs=1e-3)
        assert not page.locator("#actions .adjusts").is_visible()
        page.check("#adjustments")
        assert page.locator("#actions .adjusts").is_visible()
        with page.expect_download() as download:
            page.click("text=Download all as CSV")
        saved = pd.read_csv(download.value.path())
        assert (
            saved["action"].tolist() == page.locator("#actions td:nth-child(2)").all_inner_texts()
        )
        assert saved["time"][0] == "2019-08-09 06:00:00+00:00"
        assert not re.search(r"steps? \d", page.text_content("main"))


def test_names_stay_text_everywhere(browser, tmp_path):
    names = {f"{c}_name": [NAME] * RESULT.sizes[c] for c in COMPONENTS}
    data = changed(RESULT, generator_fuel=[NAME, "coal"], **names).assign_attrs(
        dict.fromkeys(["title", "currency", "assumptions", "explanation", "method"], NAME)
    )
    with opened(browser, written(data, tmp_path), width=420) as page:
        assert page.title() == page.inner_text("h1") == NAME
        assert page.locator("b, tspan[style*=bold]").count() == 0
        for name in (
            "map",
            "dispatch",
            "gas_balance",
            "pressures",
            "binding",
            "convergence",
            "actions",
            "stations",
            "units",
            "junction-choice",
            "lowest_pressures",
            "zone_linepack",
        ):
            assert NAME in page.text_content(f"#{name}")
        page.evaluate(
            "Plotly.Fx.hover('map', [{pointNumber: 0, curveNumber:"
            " document.getElementById('map').data.findIndex(t => t.name === 'junction')}])"
        )
        page.wait_for_selector("#map .hovertext")
        assert f"{NAME}pressure 60 bar" in page.text_content("#map .hoverlayer")
        assert page.evaluate("document.documentElement.scrollWidth") <= 420


VARIANTS = {
    "gas only": without(RESULT, *POWER_COMPONENTS, "electrolyser").isel(time=[0]),
    "power only": without(hand_result(), *GAS_COMPONENTS, "electrolyser"),
    "no schedule": without_schedule(hand_result()),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_partial_results_draw_without_errors(browser, tmp_path, variant):
    with opened(browser, written(VARIANTS[variant], tmp_path)) as page:
        assert page.locator("#map .point").count() > 1
        assert not re.search(r"\b(nan|undefined|none)\b", page.inner_text("main"), re.I)


def test_a_week_of_800_buses_keeps_every_step_in_a_page_of_modest_size(tmp_path):
    data = generate(0, buses=800, junctions=300, steps=168).assign_attrs(status="not_converged")
    random = np.random.default_rng(0)
    for component in set(COMPONENTS) & set(data.dims):
        for field in fields_of(component, "result"):
            values = random.uniform(0, 100, (168, data.sizes[component]))
            if field.timed:
                data[field.name] = (("time", component), values)
    page = written(data, tmp_path)
    assert 'max="167"' in page.read_text("utf-8")
    assert page.stat().st_size < 25e6


def test_the_verdict_gives_the_headline_figures(tmp_path):
    words = verdict(written(RESULT.assign_attrs(assumptions="Prices are guessed."), tmp_path))
    assert words.startswith("Feasible, with shedding")
    answers = (
        "Demand Not met 9 MWh, 0.54 TJ shed at city, homes",
        "In the simulator Not run",
        "Least margin 0 bar on the floor at F, Fri 9 Aug, 07:00",
        "Lowest linepack 199 TJ Fri 9 Aug, 06:00",
        "Linepack at the end 199 TJ meets its target of 199 TJ",
        "Cost 125,003 AUD within 0.0025 % of the least possible",
        "Prices are guessed.",
    )
    assert re.search(".*".join(map(re.escape, answers)), words)
    assert "residual" not in words
    assert "Gap 0.0025 %" in verdict(tmp_path / "report.html", "diagnostics")


def test_the_verdict_does_not_take_the_files_word(tmp_path):
    words = verdict(written(changed(RESULT, demand_flow=[[89.1], [85.2]]), tmp_path))
    assert words.startswith("Fails the check")
    assert "07:00-09:00" in words
    page = tmp_path / "report.html"
    assert "100 times its tolerance: junction balance" in verdict(page, "diagnostics")
    assert "Do not act on it" in verdict(page, "schedule")


def test_holes_in_a_schedule_are_told_and_not_drawn(tmp_path):
    holed = changed(
        RESULT, generator_p=[[np.nan, 50]] * 2, junction_pressure=[[6e6] + [np.nan] * 5] * 2
    )
    assert "Demand Not met" in (words := verdict(written(holed, tmp_path)))
    assert words.startswith("Fails the check") and "Cost, unverified" in words


def test_the_verdict_without_a_schedule(tmp_path):
    words = verdict(written(without_schedule(RESULT), tmp_path, validate=True))
    assert words.startswith("Infeasible")
    assert "5 TJ short" in words
    assert "Cost" not in words
    assert verdict(written(case_of(RESULT), tmp_path)).startswith("Not solved")


def test_the_command_replays_in_pandapipes_and_keeps_its_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, ["report"]).exit_code == 2
    RESULT.to_netcdf("result.nc")
    saved = (tmp_path / "result.nc").read_bytes()
    assert CliRunner().invoke(main, ["report", "-o", "result.nc"]).exit_code == 2
    assert (tmp_path / "result.nc").read_bytes() == saved
    outcome = CliRunner().invoke(main, ["report", "--json"])
    assert json.loads(outcome.stdout) == {"ok": True, "output": "report.html"}
    assert re.search(
        r"pandapipes agreement \S+ .*pressure", verdict(tmp_path / "report.html", "diagnostics")
    )
    assert "with flows held" in verdict(tmp_path / "report.html")
    assert "Not run" not in verdict(tmp_path / "report.html")


def test_margins_and_targets_by_hand(tmp_path):
    data = changed(RESULT, junction_pressure_min=[[30e5] * 5 + [18e5], [30e5] * 5 + [18.5e5]])
    zoned = (
        data.drop_dims("zone")
        .assign_coords(zone=["east"])
        .assign(
            pipe_zone=("pipe", ["east"]),
            zone_linepack_target=("zone", [4e6]),
            linepack_final_min=4.2e6,
            extra_cost=12.0,
        )
    )
    words = verdict(written(zoned, tmp_path))
    assert "1.5 bar above the floor at F, Fri 9 Aug, 09:00" in words
    assert "11 TJ short of its target of 210 TJ; east ends a gas day 1.03 TJ short" in words
    assert "with 12.00 AUD of extra cost" in words
    assert "east 199 199 Fri 9 Aug, 06:00 199 200" in verdict(tmp_path / "report.html", "schedule")
    words = verdict(written(VARIANTS["power only"], tmp_path))
    assert "Least margin 4.8 MW line at 93.1 % of its rating, Fri 9 Aug, 06:00" in words


def test_survival_times_appear_beside_their_own_schedule_only(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RESULT.to_netcdf("result.nc")
    told = run_json("simulate", "--trip", "field@06:30", "--cell", "20km")[1]["trip"]
    assert "with simulation.nc" in run("report", "--no-validate").stdout
    hours, rest = divmod(round(60 * told["survival_hours"]), 60)
    minutes = f"{hours} h {rest:02} min {told['junction']}"
    page = tmp_path / "report.html"
    assert f"field (supply) trips, Fri 9 Aug, 06:30 {minutes}" in verdict(page, "survival")
    assert "Shortest survival" in verdict(page)
    assert "--simulation" in run("report", "simulation.nc").stderr
    changed(RESULT, supply_flow=[[101], [90]]).to_netcdf("result.nc")
    assert "another schedule" in run("report", "--simulation", "simulation.nc").stderr
    assert simulation_beside(tmp_path / "result.nc") == ()


def test_survival_times_tell_of_floors_that_break_without_a_trip(tmp_path):
    high = changed(RESULT, junction_pressure_min=[69e5, *[1e5] * 5])
    trip = simulate(high, trip="field@06:30", cell="20km")
    write_report(high, tmp_path / "report.html", validate=False, simulations=trip)
    assert "Without a trip 1 of the floors" in verdict(tmp_path / "report.html", "survival")


def test_limits_that_the_simulator_breaks_are_told_first_and_listed(tmp_path):
    tight = changed(RESULT, junction_pressure_max=[50e5, *[70e5] * 5])
    run = simulate(tight, cell="20km")
    depth = 100 * (run["history_junction_pressure"].sel(junction="A")[12:].max().item() / 50e5 - 1)
    write_report(tight, tmp_path / "report.html", validate=False, simulations=run)
    assert re.search(r"In the simulator Breaks \d+ limit", verdict(tmp_path / "report.html"))
    assert f"A ceiling {depth:.3g} %" in verdict(tmp_path / "report.html", "pressure")


def test_the_page_of_a_difference(browser, tmp_path):
    after = changed(
        RESULT,
        junction_name=[NAME] * 6,
        junction_pressure=RESULT["junction_pressure"] + 1e5,
        generator_p=[[90, 50]] * 2,
    )
    diff(RESULT, after.assign_attrs(title=NAME), page=tmp_path / "diff.html")
    with opened(browser, tmp_path / "diff.html") as page:
        assert page.evaluate("document.getElementById('dispatch').calcdata[0].map(p => p.s)") == [
            -10,
            -35,
        ]
        assert NAME in page.text_content("#pressures") and page.locator("main b").count() == 0
        assert "Only 4 of the 6 junctions" in page.inner_text("main")
        assert "+1 bar" in page.inner_text("#verdict")
