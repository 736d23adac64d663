"""Give each abbreviation in the built manual its meaning from the glossary, as a tooltip."""

import re
from pathlib import Path
from typing import Any

GLOSSARY = Path(__file__).with_name("glossary.md")
_ABBREVIATION = re.compile(r"^\| ([A-Z]{2,}|k?Wp|kVA|pu) \| (.+) \|$", re.MULTILINE)


def on_page_markdown(markdown: str, **_: Any) -> str:
    rows = _ABBREVIATION.findall(GLOSSARY.read_text(encoding="utf-8"))
    return "\n".join([markdown, "", *(f"*[{word}]: {meaning}" for word, meaning in rows)])
