"""The dashboard, in real Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect, sync_playwright

import bellwether
from tests.backends.test_bench import filled_in
from tests.readers.test_counts import STATE, TWO_CANDIDATES
from tests.readers.test_layouts import SAMPLES
from tests.readers.test_oscillations import FILES as OSCILLATIONS
from tests.readers.test_readers import TABLES, as_text
from tests.support.devices import SCAN, device_with
from tests.support.requests import AT_THE_LAB, BELL_QASM, QUICK, werner_state

MARKUP = '<img src=x onerror="document.body.remove()"><b>bold</b>'
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser(require):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=require("chromium"), args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        page, errors, requests = context.new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        yield page
    assert not errors
    assert all(re.match(r"(blob:)?http://127\.0\.0\.1:|data:", url) for url in requests)


def press(page, name):
    page.get_by_role("button", name=name).click()


def open_task(page, service, task, more=False):
    page.goto(f"{service.url}/#/new/{task}")
    if more:
        page.get_by_text("More options").click()


def choose(page, label, name, text):
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    page.get_by_label(label).set_input_files(file)


def analyze(page, name, text):
    page.evaluate("location.hash = '#/new/counts'")
    choose(page, "File of counts", name, text)
    press(page, "Analyze")


def detect(page, name, text):
    choose(page, "Or a file", name, text)
    press(page, "Start")


def test_the_empty_first_screen_leads_to_verdicts(page, service):
    page.goto(service.url)
    expect(page.get_by_text("No detections yet")).to_be_visible()
    expect(page.locator(".card strong")).to_have_text(
        ["A circuit", "A file of counts", "A device", "A bench"]
    )
    for scheme, background in (("dark", "rgb(16, 22, 26)"), ("light", "rgb(243, 245, 246)")):
        page.emulate_media(color_scheme=scheme)
        expect(page.locator("body")).to_have_css("background-color", background)
    press(page, "Run a demo")
    expect(page.locator("svg.chart")).to_have_count(5)
    expect(page.locator(".badge.completed")).to_be_visible()
    with page.expect_download() as download:
        press(page, "Export JSON")
    found = json.loads(download.value.path().read_text())["detection"]["tally"]["entangled"]
    expect(page.locator(".answer strong")).to_have_text(f"{found} of 5 entangled")


def test_the_import_dialog_and_a_typed_table(page, service):
    page.goto(service.url)
    rows = (SAMPLES / "wave_plates.csv").read_text().replace("hwp_a", MARKUP.replace('"', ""))
    analyze(page, "plates.csv", rows)
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Settings are").select_option("quarter-wave then half-wave angles")
    dialog.get_by_label("Column A").select_option("not used")
    expect(dialog.get_by_role("status")).to_contain_text("has 3 numbers")
    dialog.get_by_label("Layout", exact=True).fill(
        "counts: E\nsetting: [B, A, D, C]\ngiven_as: quarter-wave then half-wave angles"
    )
    expect(dialog.get_by_role("status")).to_contain_text("its negativity is 0.425")
    with page.expect_download() as download:
        press(page, "Save layout")
    assert "setting: [B, A, D, C]" in download.value.path().read_text()
    dialog.get_by_role("button", name="Analyze").click()
    expect(page.get_by_role("row", name="plates")).to_contain_text("entangled")

    open_task(page, service, "typed")
    for line in (SAMPLES / "counts_first.csv").read_text().split()[1:]:
        count, second, first = line.split(",")
        page.get_by_label(f"{first} {second}", exact=True).fill(count)
    page.reload()
    page.get_by_label("0 22.5", exact=True).press("Enter")
    expect(page.get_by_role("row", name="typed counts")).to_contain_text("CHSH 2.58")


def test_an_analysis_opens_with_its_answer_and_outlives_a_reload(page, service):
    page.set_viewport_size({"width": 375, "height": 600})
    page.goto(service.url)
    analyze(page, "bench.csv", f"# accidentals subtracted\n{as_text(TABLES['wide'])}")
    expect(page.locator(".answer")).to_contain_text("'bench' is entangled, with 95% confidence")
    page.reload()
    expect(page.locator(".answer .claim")).to_be_in_viewport(ratio=1)
    expect(page.locator(".notice.warning")).to_contain_text("they are not raw")
    expect(page.get_by_text("Read as counts")).to_be_hidden()
    page.get_by_text("Method and assumptions").click()
    expect(page.get_by_text("Read as counts")).to_be_visible()
    with page.expect_download() as download:
        press(page, "Report")
    assert "they are not raw" in download.value.path().read_text()
    page.get_by_role("link", name="Home").click()
    expect(page.get_by_role("row", name="bench.csv")).to_contain_text("entangled, negativity 0.")


def test_a_circuit_is_typed_or_uploaded(page, service):
    open_task(page, service, "circuit", more=True)
    page.get_by_label("OpenQASM").fill("qreg q[2];\nnope q[0];")
    page.get_by_label("Delta").fill("0,0001")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("line 2")
    detect(page, "bell.qasm", BELL_QASM)
    expect(page.get_by_role("heading", level=1)).to_have_text("bell.qasm")
    expect(page.locator(".answer")).to_contain_text("is entangled, with 99.99% confidence")
    expect(page.get_by_text("Fitted density matrix")).to_be_visible()


def test_the_list_is_live_and_says_why_a_detection_waits(page, service):
    page.goto(service.url)
    service.client.submit(AT_THE_LAB, name="bench")
    expect(page.get_by_role("row", name="bench")).to_contain_text("the lab has yet to send")
    page.get_by_label("Search").fill("nightly")
    expect(page.get_by_text("No detection matches")).to_be_visible()
    page.get_by_label("Search").fill("BEN extern")
    page.get_by_role("link", name="bench", exact=True).click()
    press(page, "Cancel")
    expect(page.locator(".badge.cancelled")).to_be_visible()
    press(page, "Resume")
    expect(page.locator(".badge.waiting")).to_be_visible()


def test_resuming_with_a_larger_budget(page, service):
    detection = service.client.detect(QUICK, max_shots=10)
    page.goto(f"{service.url}/#/detections/{detection.id}")
    expect(page.get_by_text("The shot budget is spent")).to_be_visible()
    page.get_by_label("Shot budget").fill("100000")
    press(page, "Resume")
    expect(page.locator("tbody .badge.entangled")).to_have_count(1)


def test_markup_in_names_and_labels_stays_text(page, service):
    service.client.detect(
        {"kind": "coupler", "qubits": [0, 1], "label": MARKUP}, backend="fake_manila", name=MARKUP
    )
    page.goto(service.url)
    page.get_by_role("link", name=MARKUP).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.locator("td.label")).to_have_text(MARKUP)
    expect(page.locator(".map title")).to_contain_text(MARKUP)
    expect(page.locator("main img, main b")).to_have_count(0)


def test_a_scan_shows_the_devices_map(page, service):
    states = [{"kind": "coupler", "qubits": pair} for pair in ([23, 24], [24, 25])]
    detection = service.client.detect(states, backend="fake_brisbane", seed=0)
    page.goto(f"{service.url}/#/detections/{detection.id}")
    expect(page.locator(".map .qubit")).to_have_count(127)
    expect(page.locator(".answer")).to_contain_text("of that pair alone")
    value = detection["23-24"].estimate.value
    expect(page.locator(".map a .coupler.entangled text")).to_have_text(f"{value:.2f}"[1:])
    page.locator(".map a .coupler.separable text").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Coupler 24-25 of fake_brisbane")
    expect(page.locator(".history circle")).to_have_count(1)


def test_a_devices_page_has_its_records_and_puts_the_failures_first(page, serve):
    bellwether.scan(**device_with({}), **SCAN)
    last = bellwether.scan(**device_with({(2, 3): 0.27}), **SCAN)
    joined = bellwether.graph(**device_with({}), self_test=False)
    page.goto(serve().url)
    expect(page.locator("tbody .badge.missed")).to_contain_text("2 of 3 above")
    page.get_by_role("link", name="runner:lab", exact=True).click()
    expect(page.locator(".figure")).to_contain_text("Largest connected graph state4 qubits")
    expect(page.locator(".map a .coupler.grade0")).to_have_count(1)
    expect(page.locator(".map a .coupler.grade4")).to_have_count(2)
    expect(page.locator(".history circle")).to_have_count(2)
    expect(page.locator("td.label").first).to_have_text("2-3")
    page.evaluate(f"location.hash = '#/detections/{last.id}'")
    expect(page.locator("td.label")).to_have_count(3)
    expect(page.locator("td.label").first).to_have_text("2-3")
    page.evaluate(f"location.hash = '#/detections/{joined.id}'")
    expect(page.locator(".map .qubit.chosen")).to_have_count(4)


def test_sorting_comparing_narrowing_and_deleting(page, service):
    for weights in ((0.9, 0.5, 0.7), (0.5, 0.9, 0.7)):
        states = dict(zip("abc", map(werner_state, weights), strict=True))
        options = {"backend": "exact", "min_fidelity": 0.85, "precision": 0.05, "seed": 1}
        detection = service.client.detect(states, **options)
    page.goto(f"{service.url}/#/detections/{detection.id[:8]}")
    press(page, "Fidelity")
    expect(page.locator("td.label")).to_have_text(["a", "c", "b"])
    expect(page.locator("tbody .badge.met")).to_have_count(1)
    page.get_by_text("Measure on").click()
    page.get_by_label("Precision").fill("0.01")
    page.keyboard.press("Enter")
    expect(page.locator(".figure", has_text="Shots")).not_to_contain_text(f"{detection.shots:,}")
    with page.expect_download() as download:
        press(page, "Report")
    assert "Methods" in download.value.path().read_text()
    page.get_by_label("Compare with").select_option(index=1)
    expect(page.locator("tbody .badge")).to_have_text(["▼worse", "▲better", "·unresolved"])
    page.go_back()
    page.on("dialog", lambda dialog: dialog.accept())
    press(page, "Delete")
    expect(page.locator("tbody tr a")).to_have_count(1)


def test_an_export_is_verified_and_nothing_is_clipped_on_a_phone(page, service):
    detection = service.client.detect(QUICK, min_fidelity=0.8)
    page.set_viewport_size({"width": 375, "height": 700})
    open_task(page, service, "verify")
    saved = {"name": "run.json", "mimeType": "", "buffer": service.client.export(detection.id)}
    page.get_by_label("Export").set_input_files(saved)
    press(page, "Verify")
    expect(page.get_by_text("Verified: every claim")).to_be_visible()
    page.goto(service.url)
    for rows in (1, 2):
        expect(page.locator("tbody tr")).to_have_count(rows)
        edges = "cells => Math.max(...cells.map((cell) => cell.getBoundingClientRect().right))"
        assert page.locator("td, .badge").evaluate_all(edges) <= 375
        page.goto(f"{service.url}/#/detections/{detection.id}")


def test_a_thousand_states_can_be_paged_and_searched(page, service):
    detection = service.client.detect([werner_state(i % 2) for i in range(1000)], backend="exact")
    page.goto(f"{service.url}/#/detections/{detection.id}")
    press(page, "Next")
    expect(page.get_by_text("21 to 40 of 1,000")).to_be_visible()
    page.get_by_label("Verdict").select_option("entangled")
    expect(page.get_by_text("1 to 20 of 500")).to_be_visible()
    page.get_by_label("Find a label").fill("state 998")
    expect(page.locator("td.label")).to_have_text(["state 998"])


def test_a_read_only_key_shows_everything_and_offers_no_change(page, serve):
    service = serve(api_keys=("full",), read_only_keys=("wall",))
    service.client.submit(AT_THE_LAB, name="bench")
    page.goto(service.url)
    page.get_by_label("API key").fill("wall")
    press(page, "Open")
    page.get_by_role("link", name="bench").click()
    expect(page.locator(".badge.waiting")).to_be_visible()
    downloads = ["Report", "Table (CSV)", "Export JSON", "Export CSV", "Download the sheet"]
    expect(page.locator("main button:not(.sort)")).to_have_text(downloads)
    page.get_by_role("link", name="API").click()
    expect(page.get_by_text("Create Detection")).to_be_visible()
    page.go_back()
    press(page, "Forget key")
    expect(page.get_by_label("API key")).to_be_visible()


def test_an_ambiguous_file_of_counts_asks_for_its_column_and_then_shows_every_figure(page, service):
    page.goto(service.url)
    analyze(page, "runs.csv", as_text(TWO_CANDIDATES))
    expect(page.get_by_role("alert")).to_contain_text("'run 1', 'run 2'")
    expect(page.get_by_role("alert")).to_contain_text("the field “Count column”")
    expect(page.get_by_label("Count column")).to_be_focused()
    page.get_by_label("Count column").fill("run 2")
    page.get_by_label("Target").fill("1 0 0 0")
    press(page, "Analyze")
    expect(page.locator("tbody .badge.entangled")).to_have_count(1)
    expect(page.get_by_role("cell", name="with your target")).to_contain_text(
        f"{STATE[0, 0].real:.4f}"
    )
    page.get_by_text("Fitted density matrix, concurrence").click()
    expect(
        page.get_by_role("cell", name=f"{STATE[3, 3].real:.3f} + 0.000i", exact=True)
    ).to_be_visible()


def test_the_largest_ghz_state_is_plotted_and_mapped(page, service):
    open_task(page, service, "device")
    page.get_by_role("combobox", name="Device").fill("fake_manila")
    page.get_by_label("The largest GHZ state").check()
    expect(page.get_by_label("Min fidelity")).to_have_count(0)
    press(page, "Start")
    expect(page.locator(".answer strong")).to_have_text("GHZ state of 5 qubits")
    expect(page.locator("svg.sizes circle")).to_have_count(4)
    expect(page.locator(".qubit.chosen")).to_have_count(5)

    open_task(page, service, "counts", more=True)
    calibration = {"zeros": {"000": 99_000, "010": 1000}, "ones": {"111": 98_000, "110": 2000}}
    choose(page, "GHZ calibration", "calibration.json", json.dumps(calibration))
    analyze(page, "scan.csv", OSCILLATIONS["two tables"])
    expect(page.locator(".answer")).to_contain_text(re.compile("3-qubit.*corrected for readout"))


def test_a_bench_is_turned_by_hand(page, service):
    open_task(page, service, "bench")
    page.get_by_label("Target").fill("psi-")
    press(page, "Start")
    expect(page.get_by_role("row", name="measurement 0,")).to_contain_text("D QWP 45°, HWP 22.5°")
    for bits, count in zip(("00", "01", "10"), "055", strict=True):
        page.get_by_label(f"Count {bits} of measurement 0", exact=True).fill(count)
    press(page, "Save counts")
    expect(page.get_by_role("alert")).to_contain_text("Write 0 where nothing came")
    page.get_by_label("Count 11 of measurement 0", exact=True).fill("0")
    page.reload()
    expect(page.get_by_role("row", name="measurement 0,")).to_contain_text("DDDAADAA")
    page.get_by_label("Count 01 of measurement 0", exact=True).press("Enter")
    expect(page.get_by_text("in this round: 11 measurements")).to_be_visible()
    expect(page.get_by_label("Count 00 of measurement 1", exact=True)).to_be_focused()
    assert service.client.current_round(page.url[-32:]).measurements[0].counts == [0, 5, 5, 0]
    with page.expect_download() as download:
        press(page, "Download the sheet")
    sheet = filled_in(download.value.path().read_bytes(), slice(1, None))
    upload = {"name": "sheet.csv", "mimeType": "text/csv", "buffer": sheet}
    page.get_by_label("Or a filled-in sheet").set_input_files(upload)
    press(page, "Upload the sheet")
    expect(page.locator("tbody .badge.entangled")).to_have_count(1)


def test_the_bench_page_asks_before_it_closes_an_inconsistent_round(page, service):
    source = {"kind": "external", "target": "phi+"}
    started = service.client.submit(source, backend="external", counting="timed")
    page.goto(f"{service.url}/#/detections/{started.id}")
    for row in range(12):
        count = "288" if row == 0 else "28"
        page.get_by_label(f"Count 00 of measurement {row}", exact=True).fill(count)
    press(page, "Save counts")
    expect(page.get_by_role("alert")).to_contain_text("has 372 events")
    assert service.client.get(started.id).rounds == 0
    press(page, "Close the round anyway")
    expect(page.locator("tbody").last).to_contain_text(
        "No claim: the counts of round 1 are inconsistent"
    )


def test_results_without_a_value_and_what_a_verdict_survives(page, service):
    page.goto(service.url)
    plus = {"ZZZ": {f"{bits:03b}": 100 for bits in range(8)}, "XXX": {"000": 800}}
    analyze(page, "plus.json", json.dumps({"states": [{"counts": plus, "target": "ghz"}]}))
    expect(page.locator("tbody").first).to_contain_text("undetermined")
    same = {"00": 900, "11": 900}
    analyze(page, "beyond.json", json.dumps({"XX": same, "YY": same, "ZZ": same}))
    expect(page.locator("tbody").first).to_contain_text("No claim: no quantum state")
    open_task(page, service, "counts", more=True)
    page.get_by_label("Readout errors").fill("0 0.001 0 0.001")
    page.get_by_label("Axis error").fill("1")
    analyze(page, "bell.json", json.dumps({"XX": same, "ZZ": same}))
    expect(page.locator("tbody").first).to_contain_text(re.compile("Survives axes.*preparation"))


def test_a_sweep_is_plotted_and_a_herald_and_chsh_are_asked_for(page, service):
    open_task(page, service, "circuit", more=True)
    page.get_by_label("Backend").fill("exact")
    page.get_by_label("Sweep", exact=True).fill("theta=pi/4:3*pi/4:5")
    detect(page, "ansatz.qasm", "qubit[2] q; input float theta; ry(theta) q[0]; cx q[0], q[1];")
    expect(page.locator(".sweep .entangled circle")).to_have_count(5)
    expect(page.get_by_text("ansatz theta=1.571", exact=True)).to_be_visible()

    page.go_back()
    page.get_by_label("Or an example").select_option("Entanglement swapping")
    expect(page.get_by_label("Herald")).to_have_value("1=0 2=1")
    page.get_by_role("textbox", name="Observable").fill("chsh")
    press(page, "Start")
    page.get_by_text("CHSH violated").click()
    expect(page.get_by_text("A1 B1: \N{MINUS SIGN}0.")).to_be_visible()
    expect(page.locator("tbody").get_by_text("herald kept")).to_be_visible()
