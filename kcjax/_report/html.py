"""A document as one HTML page that needs no other file."""

import base64
from collections.abc import Callable
from importlib import resources

from kcjax._charts.svg import as_svg
from kcjax._studies.progress import progress_bar
from kcjax._text.blocks import Document, Figure, Shown, flattened
from kcjax._text.markup import Markup

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="generator" content="kcjax">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<header>
<h1>{title}</h1>
{head}
</header>
<main>
{main}
</main>
</body>
</html>
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def image_address(figure: Figure) -> str:
    """Draw a figure, and return it as the address of an image."""
    return f"data:image/svg+xml;base64,{base64.b64encode(as_svg(figure.chart()).encode()).decode()}"


class _Report(Markup):
    def __init__(self, advance: Callable[[int], None]) -> None:
        super().__init__()
        self._advance = advance

    def number(self, kind: str) -> str:
        self.counts[kind] += 1
        return f"{kind} {self.counts[kind]}. "

    def image(self, figure: Figure) -> str:
        self._advance(1)
        return f'<img alt="{self.text(figure.title)}" src="{image_address(figure)}">'


def render(document: Document, *, progress: bool) -> bytes:
    """Write the page."""
    count = sum(isinstance(block, Figure) for block in flattened(document.blocks, Shown.DOCUMENT))
    with progress_bar("Drawing", count, progress) as advance:
        markup = _Report(advance)
        main = markup.blocks(document.blocks)
    return _PAGE.format(
        policy=_POLICY,
        title=markup.text(document.title),
        style=resources.files("kcjax._report").joinpath("report.css").read_text("utf-8"),
        head="\n".join(f'<p class="source">{markup.text(line)}</p>' for line in document.head),
        main=main,
    ).encode()
