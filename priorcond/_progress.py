"""Optional progress bars."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
# Holds the bar while no loop has it, so that the loops within a loop leave it alone.
_idle: ContextVar[list[Any] | None] = ContextVar("bar", default=None)


@contextmanager
def bar(shown: bool, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar. tqdm is imported only if the bar is shown."""
    if not shown:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=unit, desc="CGLS") as progress:
        yield progress.update


@contextmanager
def stages(shown: bool, name: str) -> Iterator[None]:
    """Show one bar, which each long loop in the block takes over in turn."""
    if not shown:
        yield
        return
    from tqdm.auto import tqdm

    with tqdm(total=1, desc=name, miniters=0) as progress:
        token = _idle.set([progress])
        try:
            yield
        finally:
            _idle.reset(token)
        progress.set_description(name, refresh=False)
        progress.update(progress.total - progress.n)


def each(items: Iterable[T], name: str) -> Iterator[T]:
    """Start the bar anew, if one is shown, and count the items of a loop on it."""
    idle, total = _idle.get(), len(items) if isinstance(items, Sized) else None
    if not idle or total == 1:
        yield from items
        return
    progress = idle.pop()
    progress.reset(total or 1)  # a loop of unknown length counts in the label instead
    progress.set_description(name)
    try:
        for done, item in enumerate(items, 1):
            yield item
            progress.set_description(name if total else f"{done} {name}", refresh=False)
            progress.update(1 if total else 0)
    finally:
        idle.append(progress)
