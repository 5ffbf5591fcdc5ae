"""The tools that build the manual from docs/ and the code, and that run its examples."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
