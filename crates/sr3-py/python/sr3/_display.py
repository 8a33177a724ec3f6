"""What summaries, data frames and plots have in common."""

import html
import importlib
from collections.abc import Iterable, Mapping
from typing import Any

MOST_ROWS = 20
"""Of a table in a summary."""

Columns = Mapping[str, Any]
"""A table, as sequences of one length by their names."""


def optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        needed = module.partition(".")[0]
        raise ImportError(f"this needs {needed}; install it, or sr3[{extra}]") from None


def shown(value: Any) -> str:
    """A cell or a figure as text, with nothing that could steer a terminal."""
    if isinstance(value, bool):
        return "*" if value else ""
    if isinstance(value, float | complex):
        return f"{value:.5g}"
    return "".join(it if it.isprintable() else ascii(it)[1:-1] for it in str(value))


def some(values: Iterable[Any], most: int = 8) -> str:
    listed = list(values)
    return ", ".join(map(shown, listed[:most])) + (", …" if listed[most:] else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _table(columns: Columns) -> str:
    count = min(map(len, columns.values()), default=0)
    padded = []
    for name, values in columns.items():
        head = [it.item() if hasattr(it, "item") else it for it in values[:MOST_ROWS]]
        cells = [shown(name).replace("_", " "), *map(shown, head)]
        pad = str.ljust if head and isinstance(head[0], str | bool) else str.rjust
        padded.append([pad(cell, max(map(len, cells))) for cell in cells])
    lines = ["  ".join(("", *row)).rstrip() for row in zip(*padded, strict=True)]
    if count > MOST_ROWS:
        lines.append(f"  … and {count - MOST_ROWS} more")
    return "\n".join(lines) if count else ""


def report(heading: str, table: Columns, facts: Mapping[str, Any]) -> str:
    """The layout of the command line's reports. A fact that is None is left out."""
    known = {name: value for name, value in facts.items() if value is not None}
    width = max(map(len, known), default=0)
    lines = [f"  {name.ljust(width)}  {shown(value)}" for name, value in known.items()]
    return "\n\n".join(filter(None, [shown(heading), _table(table), "\n".join(lines)]))


def verdict(converged: bool, certificate: Any, *, stopped_early: bool = False) -> str | None:
    if certificate is None:
        return None
    word = "converged" if converged else "stopped early" if stopped_early else "NOT converged"
    return f"{word}: {certificate.kind.replace('_', ' ')} {certificate.value:.1e}"


def panels(ax: Any, count: int, *, height: float = 3.6) -> list[Any]:
    """The axes to draw on: the one that was given, or `count` new ones side by side."""
    if ax is not None:
        return [ax]
    pyplot = optional("matplotlib.pyplot", "plot")
    size = (3 + 4 * count, height)
    return list(pyplot.subplots(1, count, figsize=size, layout="constrained", squeeze=False)[1][0])


def literal(name: Any) -> str:
    """A name that matplotlib will not take for a formula."""
    return shown(name).replace("$", r"\$")


class Shown:
    """Something with a summary, a data frame and a plot."""

    def summary(self) -> str:
        """What was found, as text. Printing gives the same."""
        raise NotImplementedError

    def _columns(self) -> Columns:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """The terms, or what stands for them, as a pandas data frame."""
        return optional("pandas", "pandas").DataFrame(self._columns())


class ShownResult(Shown):
    def __repr__(self) -> str:
        return self.summary()


class ShownEstimator(Shown):
    """Its `repr` stays that of scikit-learn, which pipelines and searches show."""

    def __sklearn_is_fitted__(self) -> bool:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.summary() if self.__sklearn_is_fitted__() else repr(self)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)  # type: ignore[misc]
        text = self.summary()
        return {"text/plain": text, "text/html": f"<pre>{html.escape(text)}</pre>"}
