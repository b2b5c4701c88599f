import re
from pathlib import Path


def test_the_worked_example_prints_what_the_manual_says(capsys):
    manual = (Path(__file__).parents[2] / "docs" / "stochastic.md").read_text(encoding="utf-8")
    code, printed = re.search(
        r"```python\n(.*?)```\s*```text\n(.*?)```", manual, re.DOTALL
    ).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed
