"""An MPS file may hold several named sets of RHS, RANGES and BOUNDS. One of each is read."""

from pipeline.contracts import InputError
from problems.files.model import quote

SHOWN = 5


class Sets:
    """The sets of one section. Their names are compared in any case."""

    def __init__(self, section: str, wanted: str | None) -> None:
        self.section, self.wanted = section, wanted
        self.names: dict[str, str] = {}
        self.current, self.is_taken = "", True

    def takes(self, name: str) -> bool:
        """Whether a line of this set counts. A line without a name goes on with the set above it."""
        if name and name != self.current:
            self.names.setdefault(name.upper(), name)
            self.current, self.is_taken = name, name.upper() == (self.wanted or next(iter(self.names))).upper()
        return self.is_taken

    def notes(self) -> list[str]:
        """The warning, if the choice was ours."""
        names = [quote(name) for name in list(self.names.values())[:SHOWN]] + ["..."] * (len(self.names) > SHOWN)
        if self.wanted is not None and self.wanted.upper() not in self.names:
            found = f"its sets are {', '.join(names)}" if names else "it names none"
            raise InputError(f"it has no {self.section} set {quote(self.wanted)}; {found}")
        if self.wanted is not None or len(names) < 2:
            return []
        option, others = self.section.lower(), ", ".join(names[1:])
        return [
            f"{self.section} has {len(self.names)} sets: the first, {names[0]}, is read, and not {others}. "
            f"To choose, set problem.{option}=NAME, or call problems.read(path, {option}=NAME)"
        ]
