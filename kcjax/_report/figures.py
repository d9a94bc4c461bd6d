"""The page's pictures, drawn without pyplot or a display."""

import base64

from kcjax._charts.svg import as_svg
from kcjax._report.content import Picture, Section


def draw(picture: Picture) -> bytes:
    """Return a plot as an SVG image."""
    return as_svg(picture).encode()


def figures(section: Section) -> dict[str, str]:
    """Draw a section's plots, and return them as the addresses of images."""
    return {
        name: f"data:image/svg+xml;base64,{base64.b64encode(draw(picture)).decode()}"
        for name, picture in section.drawings().items()
    }
