"""The progress bar, which the binding opens once work has run for two seconds."""

import os


class Bar:
    """A tqdm bar on standard error. ``FLOQUETRY_PROGRESS=0`` in the environment hides it."""

    def __init__(self, label: str) -> None:
        from tqdm.auto import tqdm

        hidden = os.environ.get("FLOQUETRY_PROGRESS") == "0"
        self._bar = tqdm(desc=label, unit="step", leave=False, disable=hidden)

    def show(self, done: int, planned: int) -> None:
        self._bar.total, self._bar.n = max(planned, done), done
        self._bar.refresh()

    def close(self) -> None:
        self._bar.close()
