"""A progress bar that keeps ticking through a long iteration."""

import sys
import threading
from typing import Self


class Progress:
    def __init__(self, max_iter: int) -> None:
        from tqdm import tqdm

        self._interval = 0.25 if sys.stderr.isatty() else 5.0
        self._bar = tqdm(
            total=max_iter,
            desc="Finding a start",
            bar_format="{desc}: {n} of at most {total} iterations |{bar}| {elapsed}{postfix}",
            mininterval=self._interval,
            leave=False,
        )
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._ticker.join()
        self._bar.close()

    def advance(self, n_events: int) -> None:
        self._bar.set_description_str("Fitting", refresh=False)
        self._bar.set_postfix_str(f"{n_events:,} events", refresh=False)
        self._bar.update()

    def _tick(self) -> None:
        while not self._done.wait(self._interval):
            self._bar.refresh()
