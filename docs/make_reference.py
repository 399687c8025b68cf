"""Write the two pages that are made from the docstrings: python docs/make_reference.py"""

import dataclasses
import inspect
import itertools
import re
import sys
import textwrap
from pathlib import Path

import sweep
from sweep.ship.registry import catalogue

FOLDER = Path(__file__).parent / "reference"
MADE = "<!-- Made from the docstrings by docs/make_reference.py. Edit those. -->"


def sections(text):
    """A docstring's opening, and each of its headed parts."""
    opening, *rest = re.split(r"^(Args|Returns|Example):\n", text, flags=re.MULTILINE)
    return opening.strip(), {
        head: textwrap.dedent(body).strip() for head, body in zip(rest[::2], rest[1::2], strict=True)
    }


def result_fields(function):
    """The fields of a result that is one of our own classes."""
    annotation = inspect.signature(function).return_annotation
    found = (
        getattr(sys.modules[function.__module__], annotation, None)
        if isinstance(annotation, str)
        else annotation
    )
    if not dataclasses.is_dataclass(found) or found is sweep.Study:
        return ""
    return f" Its fields: {', '.join(f'`{field.name}`' for field in dataclasses.fields(found))}."


def entry(name):
    function = getattr(sweep, name)
    opening, parts = sections(inspect.getdoc(function))
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    usage = textwrap.fill(f"sweep.{name}{inspect.Signature(bare)}", 100, subsequent_indent="    ")
    arguments = re.findall(r"^(\w+): (.*(?:\n +.*)*)", parts["Args"], re.MULTILINE)
    return [
        f"## {name}",
        f"```text\n{usage}\n```",
        opening,
        "\n".join(f"- `{key}`: {' '.join(text.split())}" for key, text in arguments),
        f"Returns: {' '.join(parts['Returns'].split())}{result_fields(function)}",
        f"```pycon\n{parts['Example']}\n```",
    ]


def python_page():
    names = [name for name in sweep.__all__ if inspect.isfunction(getattr(sweep, name))]
    errors = [name for name in sweep.__all__ if name.endswith("Error")]
    return [
        "# The Python interface",
        MADE,
        "These do the commands' work. The [ship functions](ship-functions.md) are in `sweep.ship`.",
        " · ".join(f"[{name}](#{name})" for name in names),
        *itertools.chain.from_iterable(map(entry, names)),
        "## Errors",
        "\n".join(f"- `sweep.{name}`: {inspect.getdoc(getattr(sweep, name))}" for name in errors),
    ]


def ship_page():
    rows = [row for row in catalogue() if row["topic"] != "plug-ins"]
    topics = {topic: list(group) for topic, group in itertools.groupby(rows, lambda row: row["topic"])}
    blocks = [
        "# Ship functions",
        MADE,
        "Formulas call these by name, and Python as `sweep.ship.NAME`. `sweep functions WORD` searches them.",
        " · ".join(f"[{topic}](#{topic})" for topic in topics),
    ]
    for topic, group in topics.items():
        blocks.append(f"## {topic.capitalize()}")
        for row in group:
            facts = [f"- {key.capitalize()}: {row[key]}" for key in ("units", "range", "source") if row[key]]
            text = "\n".join([f"{row['summary']} {row['details']}".strip(), *facts])
            blocks += [f"### {row['name']}", f"`{row['usage']}`", escaped(text)]
    return blocks


def escaped(text):
    """Outside code, a product's star and a range's < are no markup."""
    return re.sub(r"`[^`]*`|([*<])", lambda found: f"\\{found[1]}" if found[1] else found[0], text)


def pages():
    made = {"python.md": python_page(), "ship-functions.md": ship_page()}
    return {FOLDER / name: "\n\n".join(blocks) + "\n" for name, blocks in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
