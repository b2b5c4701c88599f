import re
from pathlib import Path


def test_the_worked_examples_print_what_the_manual_says(capsys):
    manual = (Path(__file__).parents[2] / "docs" / "stochastic.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", manual, re.DOTALL)
    assert len(examples) == 2
    names = {}
    for code, printed in examples:
        exec(code, names)
        assert capsys.readouterr().out == printed
