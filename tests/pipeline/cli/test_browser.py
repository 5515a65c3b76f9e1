"""What a user sees in Chromium, on a laptop's screen."""

import shutil

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="it needs Chromium")
NAME = ".ag-row [col-id*='Run Name']"


@pytest.fixture
def page():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        loopback_only = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=loopback_only)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def test_a_sweeps_jobs_can_be_told_apart_and_a_failure_gives_its_advice(cli, spawn, store, last_sweep, page):
    words = ("problem.nc=3", "precond=schur", "problem.beta=1e-4,1e-6", "stop=residual,ipminres", "max_iter=2,200")
    cli("-m", *words, store=store)
    server, runs = spawn("ui", "--port", "0", store=store), last_sweep().runs()
    page.goto(next(line for line in server.stdout if line.startswith("mlflow")).split()[1])
    page.locator(f"{NAME} button").first.click()
    page.get_by_text(runs[0].name, exact=True).wait_for()

    is_whole = "link => link.getBoundingClientRect().left + link.scrollWidth <= cell.getBoundingClientRect().right"
    whole = page.locator(NAME).evaluate_all(
        f"cells => cells.flatMap(cell => [...cell.querySelectorAll('a')].filter({is_whole}).map(a => a.innerText))"
    )
    shown = {text.strip() for text in whole}
    assert len(shown & {run.name for run in runs}) == 8
    assert "inner_iterations" in page.locator(".ag-header-cell").all_inner_texts()

    failed = next(run for run in runs if run.status == "max_iter")
    page.get_by_text(failed.name, exact=True).click()
    page.get_by_text(f"advice: {failed.details['advice']}", exact=True).wait_for()
    assert page.get_by_text(f"max_iter: {failed.message}", exact=True).is_visible()
