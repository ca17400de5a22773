"""Refresh the column tables of docs/results.md: python docs/make_results_page.py"""

import re
from pathlib import Path

from geogrid.columns import declared_tables

PAGE = Path(__file__).with_name("results.md")
BLOCK = re.compile(r"^<!-- columns: (\w+) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)


def table(name: str) -> str:
    rows = [
        f"| `{column.name}` | {column.type} | {column.unit} | {column.meaning} |"
        for column in declared_tables()[name].values()
    ]
    header = ["| Column | Type | Unit | Meaning |", "|---|---|---|---|"]
    return "\n".join([f"<!-- columns: {name} -->", "", *header, *rows, "", "<!-- end -->"])


def page() -> str:
    return BLOCK.sub(lambda block: table(block[1]), PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
