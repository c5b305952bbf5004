"""The drilled slab in fmmax, which runs in an environment of its own. For each number of terms it prints the time of
one point, without compiling, and the reflected TE and TM power at each frequency in GHz that it is given."""

import json
import os
import sys
import time

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.environ["JAX_ENABLE_X64"] = "1"

import fmmax
import jax
import jax.numpy as jnp
import numpy as np

# In millimetres.
PERIOD, RADIUS, THICKNESS, EPS, THETA = 5.0, 1.6, 3.0, 10.2, np.radians(20)
LATTICE = fmmax.LatticeVectors(PERIOD * fmmax.X, PERIOD * fmmax.Y)
GRID = 256


def permittivity() -> jax.Array:
    """Each sample on the rim has its share of both materials."""
    x = (np.arange(GRID) + 0.5) / GRID * PERIOD - PERIOD / 2
    outside = np.clip((np.hypot(x[:, None], x) - RADIUS) * GRID / PERIOD + 0.5, 0, 1)
    return jnp.asarray(1 + (EPS - 1) * outside)


def reflected(expansion: fmmax.Expansion, wavelength: jax.Array) -> jax.Array:
    kt = 2 * np.pi / wavelength * jnp.array([np.sin(THETA), 0])
    air, slab = (
        fmmax.eigensolve_isotropic_media(
            wavelength, kt, LATTICE, eps, expansion, fmmax.Formulation.JONES_DIRECT_FOURIER
        )
        for eps in (jnp.ones((1, 1)), permittivity())
    )
    matrix = fmmax.stack_s_matrix([air, slab, air], [jnp.asarray(t) for t in (0.0, THICKNESS, 0.0)])
    # Its amplitudes are those of Hx, and then of Hy.
    return jnp.abs(jnp.diagonal(matrix.s21)[:: expansion.num_terms]) ** 2


def main() -> None:
    wavelengths = [jnp.asarray(299.792458 / float(ghz)) for ghz in sys.argv[1:]]
    for terms in (50, 100, 200, 400):
        expansion = fmmax.generate_expansion(LATTICE, terms)
        solve = jax.jit(lambda wavelength, expansion=expansion: reflected(expansion, wavelength))
        solve(wavelengths[0]).block_until_ready()
        start = time.process_time()
        powers = [np.asarray(solve(wavelength)).tolist() for wavelength in wavelengths]
        seconds = (time.process_time() - start) / len(wavelengths)
        print(json.dumps([expansion.num_terms, seconds, powers]), flush=True)


if __name__ == "__main__":
    main()
