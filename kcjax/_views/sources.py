"""What is known of the files that data came from."""

from collections.abc import Callable, Mapping
from typing import Any

from kcjax._notices import Notice, as_notice

Attrs = Mapping[Any, Any]


def doubts(attrs: Attrs) -> list[Notice]:
    """List the reader's doubts about a table."""
    return [as_notice(doubt.get("notice") or doubt["text"]) for doubt in attrs.get("doubts", ())]


def about_file(purpose: str, message: Any) -> Notice:
    """Say which of several files a message is about."""
    return Notice(f"In the {purpose} file: ", as_notice(message), source=purpose)


def joined_lists(
    first: Attrs, others: Mapping[str, Attrs], about: Callable[[str, Any], Notice] = about_file
) -> dict[str, Any]:
    """Join the doubts, notes and columns of several tables, so that none is lost."""
    doubted, notes = list(first.get("doubts", ())), list(first.get("notes", ()))
    read_as = dict(first.get("read_as", {}))
    for name, other in others.items():
        for doubt, notice in zip(other.get("doubts", ()), doubts(other), strict=True):
            notice = about(name, notice)
            doubted.append(doubt | {"text": notice, "notice": notice.to_plain()})
        notes += [about(name, note) for note in other.get("notes", ())]
        read_as |= {f"{name} {field}": how for field, how in other.get("read_as", {}).items()}
    lists = {"doubts": doubted, "notes": notes, "read_as": read_as}
    return {key: entries for key, entries in lists.items() if entries}


def joined(first: Attrs, others: Mapping[str, Attrs], source: str) -> dict[Any, Any]:
    """Join what is known of several files, by their purpose."""
    attrs = {key: first[key] for key in ("unit", "correlation", "title") if key in first}
    every = {"first": first, **others}
    if any("source" in each for each in every.values()):
        attrs["source"] = source
    attrs |= {f"{name}_sha256": each["sha256"] for name, each in every.items() if "sha256" in each}
    return attrs | joined_lists(first, others)
