"""Write the pages that nobody should keep by hand, into ``docs/generated``.

The reference comes from the docstrings and the commands' help, and the contents of the other parts
from the README's tables. A page that the README omits therefore fails the build.
"""

import inspect
import re
from pathlib import Path

import typer

import kcjax
from kcjax._cli.app import app as command_line
from kcjax._estimators import FAMILIES, OTHER_KINDS

MODULES = {"Plots": "plot", "Data sets": "datasets", "Designs for simulation": "designs"}


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def _contents(pages):
    return "\n".join(["```{toctree}", ":hidden:", *pages, "```"])


def _listing(title, heading, entries):
    """Make a page that lists other pages, from each one's name, file and first sentence."""
    rows = [(f"[`{name}`]({file})", about) for name, file, about in entries]
    contents = _contents(file for _, file, _ in entries)
    return f"# {title}\n\n{_table([heading, 'What it does'], rows)}\n\n{contents}\n"


def _slug(title):
    return title.lower().replace(" ", "-").replace(",", "")


def part_pages(readme):
    """Give each part of the manual an opening page, from its table in the README."""
    for title, table in re.findall(r"^### (.*)\n\n((?:\|.*\n)+)", readme, re.M):
        table = table.replace("](docs/", "](../")
        contents = _contents(re.findall(r"\]\((.*?)\)", table))
        yield f"{_slug(title)}.md", f"# {title}\n\n{table}\n{contents}\n"


def _command_page(name, command):
    panels, places = {"Arguments": [], "Options": []}, []
    for each in command.params:
        if each.param_type_name == "argument":
            places.append(each.metavar)
            panels["Arguments"].append((f"`{each.metavar}`", each.help))
        else:
            words = [", ".join(each.opts), "" if each.is_flag else each.metavar]
            about = f"{each.help} Required." if each.required else each.help
            panel = panels.setdefault(each.rich_help_panel or "Options", [])
            panel.append((f"`{' '.join(words).strip()}`", about))
    usage = " ".join(["kcjax", name, *places, "[OPTIONS]"])
    parts = [f"# kcjax {name}", command.help, f"```text\n{usage}\n```"]
    for title, rows in panels.items():
        if rows:
            parts += [f"## {title}", _table(["Write", "Meaning"], rows)]
    return "\n\n".join(parts) + "\n"


def command_pages():
    """Give each command a page, from its own help."""
    entries = []
    for name, command in typer.main.get_command(command_line).commands.items():
        entries.append((f"kcjax {name}", f"kcjax-{name}.md", command.help.splitlines()[0]))
        yield f"kcjax-{name}.md", _command_page(name, command)
    yield "commands.md", _listing("Commands", "Command", entries)


def _own_methods(cls):
    """Name the public methods that kcjax wrote, and not scikit-learn or Python."""
    for name, member in inspect.getmembers(cls, inspect.isfunction):
        if not name.startswith("_") and member.__module__.startswith("kcjax"):
            yield name


def _object_page(name, found):
    module, _, short = f"kcjax.{name}".rpartition(".")
    lines = [name, "=" * len(name), "", f".. currentmodule:: {module}", ""]
    if inspect.isclass(found):
        lines += [f".. autoclass:: {short}", ""]
        lines += [f"   .. automethod:: {method}" for method in _own_methods(found)]
    else:
        lines += [f".. autofunction:: {short}"]
    return "\n".join(lines) + "\n"


def _groups():
    """Sort every public name under a heading."""
    public = {name: getattr(kcjax, name) for name in kcjax.__all__}
    rest = {name: found for name, found in public.items() if not inspect.ismodule(found)}
    groups = {
        title: {cls.__name__: rest.pop(cls.__name__) for cls in classes}
        for title, classes in (*FAMILIES.items(), *OTHER_KINDS.items())
    }
    groups["Functions"] = {k: found for k, found in rest.items() if not inspect.isclass(found)}
    groups["Other classes"] = {k: found for k, found in rest.items() if inspect.isclass(found)}
    for title, name in MODULES.items():
        module = public[name]
        groups[title] = {f"{name}.{each}": getattr(module, each) for each in module.__all__}
    return groups


def python_pages():
    """Give each public class and function a page, from its docstring."""
    sections = ["# Classes and functions"]
    for title, members in _groups().items():
        entries = []
        for name, found in members.items():
            opening = " ".join(inspect.getdoc(found).split("\n\n")[0].split())
            entries.append((name, f"kcjax.{name}.rst", opening))
            yield f"kcjax.{name}.rst", _object_page(name, found)
        sections.append("#" + _listing(title, "Name", entries))
    yield "python.md", "\n\n".join(sections)


def _generate(app, config):
    folder = Path(app.srcdir, "generated")
    readme = (folder.parents[1] / "README.md").read_text("utf-8")
    pages = dict([*part_pages(readme), *command_pages(), *python_pages()])
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        old.unlink()
    for name, text in pages.items():
        (folder / name).write_text(text, "utf-8")


def setup(app):
    """Write the pages before Sphinx looks for them."""
    app.connect("config-inited", _generate)
