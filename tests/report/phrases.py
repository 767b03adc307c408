"""The phrases that the sources ask to have translated."""

import ast
import re
from pathlib import Path

import gridrought

REPORT = Path(gridrought.__file__).parent / "report"


def phrases():
    found = set()
    for path in REPORT.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("say", "self"):
                found.add(node.args[0].value)
    for path in REPORT.glob("atlas/page/*"):
        found.update(re.findall(r'(?:say\(\s*|data-say=|data-label=)"([^"]*)"', path.read_text(encoding="utf-8")))
    return found
