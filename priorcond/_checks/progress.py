"""Optional progress bars."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
ENDLESS = 10**9  # keeps a bar empty while it counts a loop of unknown length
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

    with tqdm(total=1, desc=name) as progress:
        token = _idle.set([progress])
        try:
            yield
        finally:
            _idle.reset(token)
        done, started = max(progress.n, 1), progress.start_t
        progress.reset(done)  # the total is known at last
        progress.start_t = started
        progress.update(done)


def each(items: Iterable[T], name: str) -> Iterator[T]:
    """Start the bar anew, if one is shown, and count the items of a loop on it."""
    idle, total = _idle.get(), len(items) if isinstance(items, Sized) else None
    if not idle or total == 1:
        yield from items
        return
    progress = idle.pop()
    progress.reset(total or ENDLESS)  # Jupyter's widget takes its maximum from nowhere else
    progress.total = total
    progress.set_description(name)
    try:
        for item in items:
            yield item
            progress.update()
    finally:
        idle.append(progress)
