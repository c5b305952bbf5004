"""Printed dipoles go blind where they excite their substrate's surface wave, after Pozar and Schaubert (1984)."""

import matplotlib.pyplot as plt
import numpy as np

import floquetry as fq
from floquetry import GHz, mm

# The port has the dipoles' resistance at broadside.
dipoles = fq.Patches(fq.Rectangle(11.7 * mm, 0.3 * mm), loads=[fq.Load(fq.Port(77), 0.3 * mm)])
lattice, frequency = fq.Lattice(15 * mm, 15 * mm), 10 * GHz
substrate = [fq.Layer(5.7 * mm, eps_r=2.55), fq.Ground()]
array = fq.Stack(lattice, [dipoles, *substrate])
print(f"Broadside: {array.scan(frequency).impedance():.1f} Ω")

for spot in array.blind_spots(frequency, 0):
    print(
        f"Blind at θ = {spot.theta_deg:.2f}° in the E-plane: {spot.reflected_power:.1%} of the power returns"
    )
beta = fq.Stack(lattice, substrate).leaky_modes(frequency, "TM")[0].kt_over_k0.real
expected = np.degrees(np.arcsin(299_792_458 / frequency / lattice.a - beta))
print(f"The bare substrate's surface wave, β/k₀ = {beta:.4f}, meets order −1 at {expected:.2f}°")

theta = np.linspace(0, 89, 891)
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
array.scan(frequency, theta, 0).plot(ax=left)
for name, phi in (("E-plane", 0), ("H-plane", 90)):
    array.element_pattern(frequency, theta, phi).plot(ax=middle, label=name, range_db=30)
middle.set_ylabel("Embedded element gain (dBi)")
array.scan(frequency, theta[::5, None], np.linspace(0, 90, 91), tol=1e-2).plot_map(ax=right)
figure.savefig("dipole_blind_spot.png", dpi=90)
