"""Make the tutorials' pictures again, from the Word reports that the tutorials write.

Run ``python docs/_site/pictures.py`` after a change to the reports. It needs the ``dev`` extra,
LibreOffice and Poppler. The pictures are kept in the repository, for those who read the Markdown.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import docx
from PIL import Image, ImageOps

DOCS = Path(__file__).parents[1]
FIGURES = {
    "draft-a.png": ("draft-a.docx", 1),
    "loops.png": ("loops.docx", 1),
    "linked.png": ("linked.docx", 1),
    "scores.png": ("round.docx", 1),
}
FIRST_PAGES = {"draft-b.png": "draft-b.docx", "certified.png": "cadmium.docx"}


def figure(report, number):
    """Take a figure out of a report, by its number."""
    document = docx.Document(report)
    (key,) = document.inline_shapes[number - 1]._inline.xpath(".//a:blip/@r:embed")
    picture = Image.open(io.BytesIO(document.part.related_parts[key].blob))
    return ImageOps.contain(picture.convert("RGB"), (1100, 1100))


def first_page(report):
    """Print a report's first page, with a frame."""
    profile = f"-env:UserInstallation={(report.parent / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", report.name]
    subprocess.run(convert, cwd=report.parent, check=True, capture_output=True)
    draw = ["pdftoppm", "-png", "-r", "90", "-singlefile", report.with_suffix(".pdf")]
    page = Image.open(io.BytesIO(subprocess.check_output(draw)))
    return ImageOps.expand(page, 1, "grey")


def main():
    """Follow the tutorials in a temporary folder, and keep the pictures."""
    tests = DOCS.parent / "tests" / "test_docs.py"
    tutorials = [f"{tests}::test_code[{page.name}]" for page in DOCS.glob("tutorials/*.md")]
    with tempfile.TemporaryDirectory() as folder:
        follow = [sys.executable, "-m", "pytest", "-q", f"--basetemp={folder}", *tutorials]
        subprocess.run(follow, check=True)
        reports = {path.name: path for path in Path(folder).rglob("*.docx")}
        pictures = {name: first_page(reports[file]) for name, file in FIRST_PAGES.items()}
        pictures |= {name: figure(reports[file], n) for name, (file, n) in FIGURES.items()}
    for name, picture in pictures.items():
        picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(DOCS / "images" / name)


if __name__ == "__main__":
    main()
