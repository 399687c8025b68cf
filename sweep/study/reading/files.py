"""Finding the files that a study names."""

import os
from dataclasses import dataclass
from pathlib import Path

from sweep.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries the bundled studies inside the package; a checkout has them beside it.
BUNDLED = _PACKAGE / "studies" if (_PACKAGE / "studies").is_dir() else _PACKAGE.parent / "studies"


@dataclass(frozen=True)
class Folder:
    """Where a study's relative paths start. With `root`, they may not lead out of that folder."""

    path: Path
    root: Path | None = None

    def find(self, name: str) -> Path:
        """The path that `name` means here. It need not exist."""
        if (
            not name
            or len(name) > 1000
            or any(letter < " " or "\ud800" <= letter < "\udc80" for letter in name)
        ):
            raise InputError(f"{name[:100]!r} is not a file name. Give a path, with / between folders.")
        written = Path(name.replace("\\", "/"))
        if self.root is None:
            return self.path / os.path.expanduser(written)
        path = self.path / written
        if written.is_absolute() or ".." in written.parts or not self.holds(path):
            raise InputError(f"{name!r} is outside the study's folder. Send the file with the study.")
        return path

    def holds(self, path: Path) -> bool:
        return self.root is None or Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self.root))

    def show(self, path: Path) -> str:
        """The name for messages, which keeps the place of `root` to itself."""
        return os.path.relpath(path, self.root) if self.root else str(path)
