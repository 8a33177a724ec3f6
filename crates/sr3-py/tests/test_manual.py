import re

import matplotlib
from conftest import ROOT


def test_the_code_in_the_manual_runs(tmp_path, monkeypatch):
    matplotlib.use("Agg")
    (tmp_path / "crates").symlink_to(ROOT / "crates")
    monkeypatch.chdir(tmp_path)
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    programs = [
        "".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)) for page in pages
    ]
    assert any(programs)
    for page, program in zip(pages, programs, strict=True):
        exec(compile(program, page, "exec"), {})  # noqa: S102
