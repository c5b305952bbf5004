"""The page, in Chromium. Screenshots go to build/screenshots."""

import runpy
import signal
import subprocess
import sys
import threading
import zipfile
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from driver import Tab, chromium, expect

import floquetry as fq
from floquetry import GHz, mm
from floquetry.app import _ready

SCREENSHOTS = Path(__file__).parents[2] / "build" / "screenshots"
BAND = np.linspace(2 * GHz, 12 * GHz, 201)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def visit(browser, cleanup, request):
    """Opens an address. Afterwards the page must have had no fault, and have asked nothing of any other host."""
    tabs = []

    def opened(url, **size):
        tabs.append(Tab(browser, url, **size))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.screenshot(path=SCREENSHOTS / f"{request.node.name}.png", full_page=True)
        tab.page.close()
        assert not tab.faults
        assert {urlsplit(url).hostname for url in tab.requests} <= {"127.0.0.1", None}


@pytest.fixture
def explore(visit, cleanup):
    def served(build, *arguments, **options):
        explorer = cleanup.enter_context(closing(fq.explore(build, *arguments, **options)))
        return visit(explorer.url).wait_for_curves(), explorer

    return served


@pytest.fixture
def command(visit, cleanup):
    def stop(process):
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == ""
        assert process.returncode == 0

    def started(*arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "floquetry", "explore", "--no-browser", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A shell starts a background job with Ctrl-C ignored, and its children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        cleanup.callback(stop, process)
        return visit(process.stdout.readline().split()[-1]).wait_for_curves()

    return started


def loop_db(polarization="TE", theta_deg=0, **sizes):
    return fq.db(_ready.square_loop(**sizes).scatter(BAND, theta_deg).transmission(polarization))


def test_the_command_offers_ready_cells_that_all_solve(command):
    tab = command()
    for name, make in _ready.ready_cells().items():
        design = make()
        tab.choose("Design", name)
        stack = design.build()
        if design.sweep.port is None:
            result = stack.scatter(design.sweep.frequency(), states=False if "bit" in name else None)
            wave = 45 if design.view.polarization == "45°" else design.view.polarization
            reflection = result.reflection(wave, design.view.into)
        else:
            reflection = stack.scan(design.sweep.frequency()).reflection()
        tab.wait_for_levels(fq.db(reflection), place=0)
        if design.specification:
            expect(tab.text("margin")).to_contain_text("The masks are met")
        tab.page.screenshot(path=SCREENSHOTS / f"{name}.png", full_page=True)


def test_curves_cell_and_resonance_follow_the_knobs(explore):
    tab, explorer = explore(_ready.square_loop, frequency=BAND)
    tab.wait_for_levels(loop_db())
    cell = "Bokeh.documents[0].get_model_by_name('cell').data.image[0]"
    metal = f"{cell}?.filter((pixel) => pixel == 0xff3c84c8).length"
    first_metal = tab.page.wait_for_function(metal).json_value()

    size = tab.drag("size (mm)", -60) * mm
    assert size < 8 * mm
    tab.wait_for_levels(loop_db(size=size))
    tab.page.wait_for_function(f"{metal} < {0.8 * first_metal}")
    assert explorer.parameters["size"] == size
    dip = _ready.square_loop(size).scatter(BAND).resonances(of="transmission")[0]
    expect(tab.text("resonances")).to_contain_text(f"Resonance at {dip.frequency / GHz:.4g} GHz")

    tab.type("θ (°)", 45)
    tab.choose("Polarisation", "TM")
    tab.wait_for_levels(loop_db("TM", 45, size=size))
    result = _ready.square_loop(size).scatter(BAND, 45)
    phases = np.array(tab.column("phase curves", "y")[-1])
    assert phases[~np.isnan(phases)] == pytest.approx(fq.phase_deg(result.transmission("TM")))
    upper = tab.column("magnitude errors", "y")[-1][: BAND.size - 1 : -1]
    assert upper == pytest.approx(fq.db(np.abs(result.transmission("TM")) + result.error_estimate))

    # A typed value may lie beyond the slider.
    tab.type("eps_r", 10.2)
    tab.wait_for_levels(loop_db("TM", 45, size=size, eps_r=10.2))


def test_an_impossible_size_shows_its_error_at_the_knob_and_keeps_the_curve(explore):
    tab, _ = explore(_ready.square_loop, frequency=BAND)
    with pytest.raises(ValueError) as refusal:
        _ready.square_loop(width=6 * mm)
    tab.type("width (mm)", 6)
    expect(tab.error_beside("width (mm)")).to_contain_text(str(refusal.value))
    expect(tab.error_beside("size (mm)")).to_be_empty()
    tab.wait_for_levels(loop_db())
    tab.page.screenshot(path=SCREENSHOTS / "impossible size.png")
    tab.type("width (mm)", "")
    expect(tab.error_beside("width (mm)")).to_contain_text("width is empty; give a number")
    tab.type("width (mm)", 1)
    tab.wait_for_levels(loop_db(width=1 * mm))
    expect(tab.error_beside("width (mm)")).to_be_empty()


def test_a_slow_cell_shows_progress_and_a_newer_position_cancels_it(explore, monkeypatch):
    scatter = fq.Stack.scatter
    cancelled = threading.Event()

    def endless_when_large(stack, *args, **options):
        """The large cell is solved over and over, so that it cannot end by itself on a fast machine."""
        while stack == pixels(64):
            try:
                scatter(stack, *args, **options)
            except KeyboardInterrupt:
                cancelled.set()
                raise
        return scatter(stack, *args, **options)

    monkeypatch.setattr(fq.Stack, "scatter", endless_when_large)

    def pixels(count: int = 2):
        mask = np.random.RandomState(0).rand(count, count) < 0.6
        sheet = fq.Patches(fq.PixelMask(mask, 8 * mm / count, chamfer=0))
        return fq.Stack(fq.Lattice(10 * mm, 10 * mm), [sheet, fq.Layer(2 * mm, 2.65)])

    tab, explorer = explore(pixels, frequency=BAND)
    tab.page.evaluate(
        """() => {
            window.arrivals = 0
            Bokeh.documents[0].get_model_by_name("magnitude curves").properties.data.change.connect(() => arrivals++)
        }"""
    )
    tab.type("count", 64)
    expect(tab.text("progress")).to_contain_text("step")
    tab.page.screenshot(path=SCREENSHOTS / "progress.png")
    tab.type("count", 3)
    tab.wait_for_levels(fq.db(pixels(3).scatter(BAND).transmission()))
    expect(tab.text("progress")).to_be_empty()
    assert cancelled.is_set()
    assert tab.page.evaluate("arrivals") == 1
    assert explorer.parameters == {"count": 3}


def test_a_click_gives_the_field_which_then_follows_the_knobs(explore):
    tab, _ = explore(_ready.square_loop, frequency=BAND)
    tab.click_frequency(6)
    caption = tab.text("field-caption")
    expect(caption).to_contain_text("GHz, on z = 0 mm")
    assert float(caption.inner_text().split()[1]) == pytest.approx(6, abs=0.05)
    picture = tab.page.get_by_alt_text("The field")
    assert picture.evaluate("async (image) => { await image.decode(); return image.naturalWidth }") > 300
    first = picture.get_attribute("src")
    tab.type("size (mm)", 8)
    expect(picture).not_to_have_attribute("src", first)
    tab.page.locator("select", has_text="y = 0").select_option("y = 0")
    expect(caption).to_contain_text("on y = 0")


def test_masks_pins_and_a_measurement_lie_over_the_curves(explore, tmp_path):
    mask = fq.Mask((5.3 * GHz, 6 * GHz), max_db=-15)
    tab, _ = explore(_ready.square_loop, None, mask, frequency=BAND)
    expect(tab.text("margin")).to_contain_text("The masks are met")
    assert [tab.column("magnitude regions", side) for side in ("left", "right", "bottom")] == [
        [5.3],
        [6],
        [-15],
    ]
    tab.press("Pin these curves")
    expect(tab.text("key")).to_contain_text("pinned transmission")
    tab.type("size (mm)", 8)
    expect(tab.text("key")).to_contain_text("size (mm) = 9")
    tab.wait_for_levels(loop_db(), place=1)
    worst = fq.db(_ready.square_loop(8 * mm).scatter(np.linspace(5.3, 6, 21) * GHz).transmission()).max()
    expect(tab.text("margin")).to_contain_text(f"missed by {worst + 15:.2f} dB")

    chooser = tab.page.locator("input[type=file]")
    (tmp_path / "broken.s2p").write_text("no numbers")
    chooser.set_input_files(tmp_path / "broken.s2p")
    expect(tab.text("file-error")).to_contain_text("'broken.s2p' cannot be read")
    measured = _ready.square_loop(8.2 * mm).scatter(BAND).to_touchstone(tmp_path / "bench")
    for _ in range(2):
        chooser.set_input_files(measured)
        expect(tab.text("key")).to_contain_text("bench.s4p: transmission")
        tab.wait_for_levels(loop_db(size=8.2 * mm), place=-3)
        expect(tab.text("file-error")).to_be_empty()
        tab.page.screenshot(path=SCREENSHOTS / "overlays.png")
        tab.press("Clear")
        expect(tab.text("key")).not_to_contain_text("bench")
    assert len(tab.column("magnitude curves", "y")) == 2


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_a_users_file_is_tuned_and_saved(command, tmp_path):
    (tmp_path / "screen.py").write_text(
        """import floquetry as fq
from floquetry import GHz, mm

def screen(radius=3.5 * mm, on_board=True):
    slots = fq.Apertures(fq.Ring(radius - 0.5 * mm, radius + 0.5 * mm))
    return fq.Stack(fq.Lattice(11 * mm, 11 * mm), [slots, fq.Layer(0.5 * mm, 3 if on_board else 1)])

frequency = 2 * GHz, 12 * GHz
"""
    )
    tab = command(tmp_path / "screen.py")
    tab.type("radius (mm)", 4.25)
    tab.knob("on_board").locator("input").uncheck()
    wanted = runpy.run_path(tmp_path / "screen.py")["screen"](4.25 * mm, False).scatter(BAND)
    tab.wait_for_levels(fq.db(wanted.transmission()))
    assert np.array_equal(runpy.run_path(tab.save("Script", tmp_path))["result"].s, wanted.s)
    import skrf

    for _ in range(2):
        assert np.array_equal(skrf.Network(tab.save("Touchstone", tmp_path)).s, wanted.s)
    assert "copper_L1.gbr" in zipfile.ZipFile(tab.save("Gerber", tmp_path)).namelist()
    assert len(fq.read_dxf(tab.save("DXF", tmp_path))) == 1
    assert len(fq.read_gds(tab.save("GDSII", tmp_path))) == 2


def test_closing_with_a_tab_open_is_quiet_and_the_tab_is_told(browser, caplog):
    explorer = fq.explore(_ready.square_loop, frequency=BAND)
    tab = Tab(browser, explorer.url).wait_for_curves()
    explorer.close()
    expect(tab.page.get_by_text("connection was lost").first).to_be_visible()
    tab.page.close()
    assert not caplog.records


def test_a_switch_turns_the_reflection(explore):
    tab, _ = explore(_ready.one_bit_reflector, frequency=BAND)
    tab.choose("Polarisation", "x")
    tab.page.get_by_text("switch 0 is on").click()
    tab.wait_for_levels(fq.db(_ready.one_bit_reflector().scatter(BAND, states=True).reflection("x")))


def test_names_and_messages_stay_text(explore):
    name = '<img src=x onerror="window.ran = true"> $$x^2$$ {{ 7 * 7 }}'

    def build(**sizes):
        if sizes[name] > 3:
            raise RuntimeError(name)
        return _ready.square_loop(eps_r=sizes[name])

    build.__name__ = f"</script>{name}"
    tab, _ = explore(build, {name: (1.0, 3.0)}, frequency=BAND)
    expect(tab.page.get_by_label("Design")).to_have_value(build.__name__)
    tab.press("Pin these curves")
    tab.type(name, 2.5)
    expect(tab.text("key")).to_contain_text(f"{name} = 2")
    tab.type(name, 4)
    expect(tab.error_beside(name)).to_contain_text(f"RuntimeError: {name}")
    file = {"name": f"{name}.s1p", "mimeType": "text/plain", "buffer": b"# GHz S RI\n2 0.5 0\n9 0.5 0\n"}
    tab.page.locator("input[type=file]").set_input_files(file)
    expect(tab.text("key")).to_contain_text(f"{name}.s1p: S11")
    assert tab.page.locator("img").count() == 0
    assert tab.page.evaluate("window.ran") is None


def test_another_origin_shows_the_page_as_a_notebook_does_but_cannot_talk_to_it(visit, cleanup):
    explorer = cleanup.enter_context(closing(fq.explore(_ready.square_loop, frequency=BAND)))

    class Notebook(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(explorer._repr_html_().encode())

    notebook = cleanup.enter_context(HTTPServer(("127.0.0.1", 0), Notebook))
    threading.Thread(target=notebook.serve_forever, daemon=True).start()
    cleanup.callback(notebook.shutdown)
    tab = visit(f"http://127.0.0.1:{notebook.server_port}/", width=1000, height=950)
    tab.frame = tab.page.frames[1]
    tab.wait_for_curves().type("size (mm)", 8)
    tab.wait_for_levels(loop_db(size=8 * mm))
    assert explorer.parameters["size"] == 8 * mm
    assert not tab.faults

    attempt = """(url) => Promise.all([
        fetch(url).then(() => "read", () => "refused"),
        new Promise((settle) => {
            const socket = new WebSocket(url.replace("http", "ws") + "ws")
            socket.onopen = () => settle("open")
            socket.onerror = () => settle("refused")
        }),
    ])"""
    assert tab.page.evaluate(attempt, explorer.url) == ["refused", "refused"]
    # Chromium logs the refusals.
    tab.page.wait_for_timeout(200)
    tab.faults = []
