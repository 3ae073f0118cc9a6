import re
from pathlib import Path

from onboard import Reason
from tools.settings_page import page

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_the_settings_page_is_current():
    assert (ROOT / "docs" / "settings.md").read_text() == page() + "\n", "run make docs"


def test_every_reason_has_its_row_in_troubleshooting():
    text = (ROOT / "docs" / "troubleshooting.md").read_text()
    assert [reason.name for reason in Reason if reason and f"`{reason.name}`" not in text] == []


def test_every_link_leads_to_a_file():
    links = [path.parent / link for path in PAGES for link in re.findall(r"\]\((?!http|#)([^)#]+)", path.read_text())]
    assert len(links) > 20 and [link for link in links if not link.exists()] == []


def test_the_python_example_runs():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)
    exec(code, names := {})
    assert names["accepted"] and names["result"].command == (0.2, 0.0)
