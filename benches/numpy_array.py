"""The baseline: an array of circular guides by textbook mode matching, in vectorised NumPy.

The aperture field is a sum of guide modes, and (Y_guide + Fᴴ Y_space F) v = 2 Y a on a square lattice.
"""

import numpy as np
from scipy import special


def guide_modes(count):
    """(x, order, is_te, is_sine) of the lowest modes, TE11x and TE11y first. k_c is x over the radius."""
    reach = int(np.sqrt(2 * count)) + 2
    modes = [
        (x, q, is_te, is_sine)
        for q in range(reach)
        for is_te, zeros in ((True, special.jnp_zeros), (False, special.jn_zeros))
        for x in zeros(q, reach // 2)
        for is_sine in ((False, True) if q else (is_te,))
    ]
    modes.sort()
    return [
        np.array(column) for column in zip(*(m for m in modes if m[0] <= modes[count - 1][0]), strict=True)
    ]


def bessel_orders(top, x):
    """J₀ to J_top on a last axis: by recurrence where that is stable, which is several times faster than jv."""
    values = [special.j0(x), special.j1(x)]
    for n in range(1, top):
        values.append(2 * n / x * values[-1] - values[-2])
    values = np.stack(values, axis=-1)
    values[x < top] = special.jv(np.arange(top + 1), x[x < top][:, None])
    return values


def reflection(radius, period, k0, kx, ky, mode_count, harmonic_reach, batch=32):
    """S between TE11x and TE11y, [point, out, in], with harmonics (m, n) inside a circle of ``harmonic_reach``."""
    root, q, is_te, is_sine = guide_modes(mode_count)
    beta = -1j * np.sqrt((root / radius) ** 2 - k0**2 + 0j)
    guide = np.where(is_te, beta / k0, k0 / beta)
    edge = np.where(is_te, special.jv(q, root), special.jvp(q, root))
    norm = np.sqrt(np.where(is_te, 1 - (q / root) ** 2, 1) * np.where(q, np.pi, 2 * np.pi) / 2)
    scale = 2 * np.pi * radius / period * 1j ** (q - 1) * np.sign(edge) / norm
    m, n = np.mgrid[-harmonic_reach : harmonic_reach + 1, -harmonic_reach : harmonic_reach + 1]
    shifts = 2 * np.pi / period * (m + 1j * n)[m * m + n * n <= harmonic_reach**2]
    drive = np.eye(len(root), 2) * 2 * guide[0]

    results = []
    for start in range(0, len(kx), batch):
        k = (kx + 1j * ky)[start : start + batch, None] + shifts + 1e-9 * k0
        x = np.abs(k)[..., None] * radius
        j = bessel_orders(q.max() + 1, x[..., 0])
        slope = np.arange(q.max() + 1) * j[..., :-1] / x - j[..., 1:]
        turn = ((k / np.abs(k))[..., None] ** np.arange(q.max() + 1))[..., q]
        along, around = np.where(is_sine, turn.imag, turn.real), np.where(is_sine, turn.real, -turn.imag)
        poles = root**2 - x**2
        tm = np.where(is_te, q / (root * x), x / poles) * j[..., q] * along
        te = is_te * root / poles * slope[..., q] * around
        kz = -1j * np.sqrt(np.abs(k) ** 2 - k0**2 + 0j)
        spectra, space = (
            np.concatenate([te, tm], axis=1),
            np.concatenate([kz / k0, k0 / kz], axis=1)[..., None],
        )
        transposed = spectra.transpose(0, 2, 1)
        outside = transposed @ (space.real * spectra) + 1j * (transposed @ (space.imag * spectra))
        matrix = np.diag(guide) + scale.conj()[:, None] * outside * scale
        results.append(np.linalg.solve(matrix, drive[None])[:, :2] - np.eye(2))
    return np.concatenate(results)
