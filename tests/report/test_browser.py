import base64
import hashlib
import html
import json
import os
import re
import shutil
import subprocess

import pytest

import dpdask
from tests.report.made_up import HOSTILE, discovery

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=500,800 --dump-dom"
)
CLICKS = """
const seen = {title: document.title, overflows: document.body.scrollWidth > innerWidth};
for (const button of document.querySelectorAll("th button")) {
  const column = button.parentNode.cellIndex;
  seen[button.textContent] = [1, 2].map(() => {
    button.click();
    const rows = document.querySelector(".sortable tbody").rows;
    return [...rows].map((row) => row.cells[column].textContent);
  });
}
document.body.textContent = JSON.stringify(seen);
"""


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_table_sorts_in_a_browser_and_no_other_script_runs(tmp_path):
    found, page = discovery(12, ["2", "10", "X"], "rs{}" + HOSTILE), tmp_path / "report.html"
    dpdask.write_report(found, page, title="Ours")
    digest = base64.b64encode(hashlib.sha256(CLICKS.encode()).digest()).decode()
    text = page.read_text().replace("script-src", f"script-src 'sha256-{digest}'")
    scripts = f"<script>document.title = 'run'</script><script>{CLICKS}</script>"
    page.write_text(text.replace("</body>", scripts + "</body>"))
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [BROWSER, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path}/new", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*})", shown)[1]))

    assert (seen["title"], seen["overflows"]) == ("Ours", False)
    estimates = sorted(f"{each.estimate:.3f}" for each in found.findings)
    assert seen["r²"] == [estimates, estimates[::-1]]
    assert [name.partition("<")[0] for name in seen["A"][0]] == [f"rs{7 * i}" for i in range(12)]
    sites = sorted((["2", "10", "X"].index(f.chrom_a), f.pos_a, f.chrom_a) for f in found.findings)
    assert seen["Position A"][0] == [f"{name}:{position:,}" for _, position, name in sites]
