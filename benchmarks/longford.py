"""Run the study of docs/longford.md, and write its findings into the page."""

import contextlib
import re
import subprocess
import tempfile
from typing import Any

from _docs import DOCS, publish, table


def run_study(step: str) -> dict[str, Any]:
    """The variables that the page's code leaves behind."""
    page = (DOCS / "longford.md").read_text(encoding="utf-8").replace("--step 2h", f"--step {step}")
    variables: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for language, code in re.findall(r"```(bash|python)\n(.*?)```", page, re.DOTALL):
            if language == "bash":
                subprocess.run(["bash", "-ec", code], check=True)
            else:
                exec(code, variables)
    return variables


if __name__ == "__main__":
    study = run_study("1h")
    rows = [
        [name, *(f"{round(value, 1) + 0:,.{1 if row.max() < 100 else 0}f}" for value in row)]
        for name, row in study["table"].iterrows()
    ]
    publish("longford.md", "response", table(["", *study["table"].columns], rows))
    rows = [[trip, f"{hours:.1f}", f"`{at}`"] for trip, hours, at in study["survival"].itertuples()]
    publish("longford.md", "holding", table(["Trip at 16:00", "Hours", "First floor broken"], rows))
