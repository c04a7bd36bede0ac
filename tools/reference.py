"""Write the pages of docs/reference that come from the code."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path

from tools import api_reference, command_reference, table_reference


def pages() -> dict[Path, str]:
    folder = api_reference.ROOT / "docs/reference"
    return {
        folder / "api.md": api_reference.render(),
        folder / "commands.md": command_reference.commands_page(),
        folder / "config.md": command_reference.config_page(),
        folder / "metrics.md": table_reference.metrics_page(),
        folder / "presets.md": table_reference.presets_page(),
    }


def stale_among(texts: Mapping[Path, str]) -> list[Path]:
    return [p for p, text in texts.items() if not p.exists() or p.read_text("utf-8") != text]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only fail if a page is stale")
    is_check = parser.parse_args().check
    texts = pages()
    stale = stale_among(texts)
    if is_check and stale:
        sys.exit(f"stale in docs/reference: {', '.join(p.name for p in stale)}; run ./run docs")
    for page in stale:
        page.write_text(texts[page], "utf-8")


if __name__ == "__main__":
    main()
