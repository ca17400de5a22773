"""Sentences as HTML."""

import re

from markupsafe import Markup, escape


def prose(text: str) -> Markup:
    """Text as text, with what stands between backticks set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))
