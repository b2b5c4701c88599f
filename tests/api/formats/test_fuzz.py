import subprocess
import sys
from pathlib import Path


def test_a_damaged_file_gives_a_model_or_a_format_error_under_bounds_checks():
    command = [sys.executable, "-m", "tools.fuzz_readers", "--cases", "1500"]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[3], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    report = dict(line.split(": ") for line in done.stdout.splitlines())
    assert report["bounds checks"] == "on"
    assert all(
        int(report[f"{kind} {end}"]) > 20
        for kind in ("mps", "lp", "lp_solve", "smps")
        for end in ("model", "refused")
    )
