"""TOML as people write it, in a file or on the command line."""

import re
import tomllib
from pathlib import Path
from typing import Any

from detailnet.errors import InputError


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Parse a file's text, or refuse it with the line at fault and the likely remedy."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # no-break spaces come with text pasted from a web page
            return parse_toml(text.replace("\xa0", " "), path)
        at = re.search(r"line (\d+)", str(error))
        lines = text.split("\n")
        line = lines[int(at[1]) - 1].strip() if at else text.strip().split("\n")[-1]
        raise InputError(f"{path} is not valid TOML: {error}: {line[:120]}{_hint(line)}") from None


def _hint(line: str) -> str:
    if "\\" in line:
        return "; write a Windows path with / or between 'single quotes'"
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return '; use straight quotes (") in place of curly ones'
    if re.search(r"=\s*-?\d+,\d+", line):
        return "; write numbers with a decimal point and no thousands mark"
    if re.search(r"=\s*[\d.]+\s*%", line):
        return "; write shares as fractions, such as 0.08"
    if re.search(r"=\s*[^\W\d]", line):
        return '; put text between "quotes", and write true and false in lower case'
    return ""
