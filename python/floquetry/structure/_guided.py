"""The methods of a stack that find the waves which it guides."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results._solves import BandDiagram, FeedLine, LeakyMode, Path


class GuidedWaves:
    """A part of :class:`Stack`."""

    @property
    def _stack(self) -> Any:
        """Itself, as the stack that it is."""
        return self

    def bands(
        self,
        bands: int = 3,
        points: int = 60,
        *,
        path: Path | None = None,
        states: ArrayLike | None = None,
        tol: float | None = None,
        level: int | None = None,
        max_memory: float | None = None,
    ) -> BandDiagram:
        """The lowest bound modes along a path through the Brillouin zone, and the gaps between them. Loss is left out.

        :param path: its corners, each a name and the lags (ψ₁, ψ₂) in degrees. By default it is Γ–X–M–Γ, or the
            lattice's own.
        :param states: as for :meth:`with_states`.
        :param tol: bounds the relative error of each frequency.
        """
        from ..results._solves import BandDiagram

        stack = (self._stack if states is None else self._stack.with_states(states))._unturned()
        return BandDiagram._solve(
            stack, bands, points, path, self._stack._accuracy(tol, level, max_memory=max_memory)
        )

    def leaky_mode(
        self,
        frequency: ArrayLike,
        polarization: str = "TE",
        phi_deg: float = 0,
        guess: complex | None = None,
        *,
        tol: float | None = None,
        max_memory: float | None = None,
    ) -> LeakyMode:
        """One guided wave, followed over frequency. Raises :class:`NoSolutionError` where there is none.

        :param polarization: "TE" or "TM".
        :param phi_deg: the direction of travel.
        :param guess: k_t/k₀ at the first frequency. None takes the fundamental leaky mode at the lowest, or
            the dominant mode of a guide that has a ``Ground()`` at both ends.
        :param tol: bounds the error of k_t/k₀ with patterned sheets.
        """
        from ..results._solves import Query, solve_mode

        return solve_mode(
            self._stack,
            frequency,
            Query.of(polarization, phi_deg, guess),
            self._stack._accuracy(tol, None, max_memory=max_memory),
        )

    def leaky_modes(
        self,
        frequency: float,
        polarization: str = "TE",
        phi_deg: float = 0,
        *,
        beta: tuple[float, float] | None = None,
        alpha: tuple[float, float] = (0, 0.5),
        tol: float | None = None,
        max_memory: float | None = None,
    ) -> list[LeakyMode]:
        """Every leaky and surface wave in a region of k_t/k₀ = ``beta`` − j ``alpha``, by falling β.

        By default ``beta`` runs from 0 to 1.5 times the highest refractive index.
        """
        from ..results._solves import Query, search_modes

        query = Query.of(polarization, phi_deg, None)
        return search_modes(
            self._stack,
            frequency,
            query,
            beta,
            alpha,
            self._stack._accuracy(tol, None, max_memory=max_memory),
        )

    def plot_resonance(
        self,
        frequency: float,
        polarization: str = "TE",
        phi_deg: float = 0,
        *,
        beta: tuple[float, float] | None = None,
        alpha: tuple[float, float] = (0, 0.5),
        proper: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """Map the resonance function over the region of :meth:`leaky_modes`. Each pit is a mode.

        :param proper: take fields that decay away from the stack, as surface waves do, and not leaky ones.
        """
        from ..results._solves import Query, plot_resonance

        return plot_resonance(
            self._stack, frequency, Query.of(polarization, phi_deg, None), beta, alpha, proper, ax
        )

    def feed_lines(self, frequency: ArrayLike) -> tuple[FeedLine, ...]:
        """The microstrip or stripline of each :class:`Load` that has a ``plane``, in stack order."""
        from ..results._solves import FeedLine

        return FeedLine._solve(self._stack, frequency)
