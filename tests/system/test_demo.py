import subprocess
import sys


def test_a_short_demo_prints_its_table_and_writes_one_page_that_needs_nothing_else(tmp_path):
    command = [
        sys.executable,
        "-m",
        "tools.cli.main",
        "demo",
        "--seconds",
        "0.3",
        "--live-seconds",
        "4",
        "--out",
        tmp_path,
    ]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.count(" m ") >= 32 and "Live, with three processes" in printed
    assert "On a route of" in printed and (tmp_path / "route.webp").exists()
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") == page.count('src="data:image/') == 14
