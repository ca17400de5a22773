"""Run examples/library, and write docs/gallery.md with its pictures: python docs/make_gallery.py"""

import ast
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parent
SCRIPTS = sorted((DOCS.parent / "examples" / "library").glob("*.py"))
INTRODUCTION = """\
# Library examples

<!-- Written by docs/make_gallery.py from examples/library. Edit those scripts, not this page. -->

Each script uses geogrid from Python, with no study file, and saves its picture in the working
folder. This command copies all five, with the layers that they read:

```sh
geogrid example library scripts
```

The [Python API](api.md) lists the functions, and `help(geogrid.failure_model)` describes one.
"""


def picture_of(script: Path) -> str:
    return script.stem.partition("_")[2] + ".png"


def page() -> str:
    parts = [INTRODUCTION]
    for script in SCRIPTS:
        text = script.read_text(encoding="utf-8")
        title, _, about = (ast.get_docstring(ast.parse(text)) or "").partition(".\n\n")
        code = text.split('"""', 2)[2].strip()
        parts.append(
            f"## {title}\n\n{about}\n\n![{title}](gallery/{picture_of(script)})\n\n"
            f'```python title="{script.name}"\n{code}\n```\n'
        )
    return "\n".join(parts)


if __name__ == "__main__":
    (DOCS / "gallery").mkdir(exist_ok=True)
    for each in SCRIPTS:
        subprocess.run([sys.executable, each.resolve()], cwd=DOCS / "gallery", check=True)
    (DOCS / "gallery.md").write_text(page(), encoding="utf-8", newline="\n")
