//! How the currents of inclusions meet the layers, at some values of |k| (equations 27 and 28 of the theory page).
//!
//! As for vias, the slab is first closed by metal on both faces. A current along k with the share a of the mode dₘ, and one
//! along z with the share −jA of vₘ, then make in that mode, with q² = λₘ and the weight w = 1/(γ² + q²),
//!
//! V = w (Z a + q k A/(jk₀ε_z)),  I = w (q a − νk A),  jE_z = (A + k I)/(jk₀ε_z),
//!
//! where Z = jk₀μ + k²/(jk₀ε_z) and ν = ε/ε_z. A current across k makes V = jk₀μ w a. The current I on each face is taken
//! away again by injecting it into the line.

use faer::Mat;

use crate::basis::via::{Channel, Density};
use crate::discretize::{InclusionSlab, Screens};
use crate::math::linalg::times_real;
use crate::math::{C64, J, ZERO};
use crate::media::{Green, Line, Medium, TE, TM};
use crate::operator::SlabWave;
use crate::operator::layers::{AtNode, Samples};

/// The direction of a current. A slab's channels run over these, and within each over its polynomials.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// Along k.
    Along,
    /// Along z. Its amplitude is taken times j, which makes all kernels symmetric.
    Normal,
    /// Along ẑ × k.
    Across,
}

impl Direction {
    pub const ALL: [Self; 3] = [Self::Along, Self::Normal, Self::Across];

    pub fn pol(self) -> usize {
        if self == Self::Across { TE } else { TM }
    }
}

/// One slab at some |k|.
pub(crate) struct SlabKernels<'a> {
    slab: &'a InclusionSlab,
    k0: f64,
    k: &'a [C64],
    waves: Vec<SlabWave>,
    /// The weight w in TE and in TM: a row for each |k|, and a column for each mode.
    weights: [Mat<C64>; 2],
}

/// V and I in TE and in TM, and E_z and H_z, at one |k| and one depth.
pub(crate) struct ClosedField {
    pub voltage: [C64; 2],
    pub current: [C64; 2],
    pub e_z: C64,
    pub h_z: C64,
}

impl<'a> SlabKernels<'a> {
    /// `detunes` are those of the line's Green's function at each `k`.
    pub fn new(
        slab: &'a InclusionSlab,
        line: &Line,
        k: &'a [C64],
        detunes: impl Iterator<Item = f64>,
    ) -> Self {
        let host = slab.host(line);
        let waves: Vec<SlabWave> =
            k.iter().zip(detunes).map(|(&k, detune)| SlabWave::new(host, line.k0, k, detune)).collect();
        let eigenvalues = &slab.depth.modes.eigenvalues;
        let weights = [TE, TM].map(|pol| {
            Mat::from_fn(k.len(), eigenvalues.len(), |i, mode| {
                waves[i].mode_weight(pol, mode, eigenvalues[mode])
            })
        });
        Self { slab, k0: line.k0, k, waves, weights }
    }

    /// The direction and the polynomial of each of its channels.
    pub fn channels(&self) -> impl Iterator<Item = (Direction, usize)> + use<> {
        let size = self.slab.depth.size;
        Direction::ALL.into_iter().flat_map(move |direction| (0..size).map(move |n| (direction, n)))
    }

    /// The share of a channel's polynomial in a mode.
    fn share(&self, (direction, n): (Direction, usize), mode: usize) -> f64 {
        let depth = &self.slab.depth;
        if direction == Direction::Normal {
            depth.in_even_modes[(mode, n)]
        } else {
            depth.in_odd_modes[(mode, n)]
        }
    }

    /// q
    fn root(&self, mode: usize) -> f64 {
        self.slab.depth.modes.eigenvalues[mode].sqrt()
    }

    /// Σ w · `of_mode`(mode, column) over the modes: a row for each |k|.
    fn over_modes(&self, pol: usize, columns: usize, of_mode: impl Fn(usize, usize) -> f64) -> Mat<C64> {
        times_real(
            self.weights[pol].as_ref(),
            Mat::from_fn(self.weights[pol].ncols(), columns, of_mode).as_ref(),
        )
    }

    /// A `factor` of |k| and the medium, at each |k|.
    fn factors(&self, factor: impl Fn(C64, Medium) -> C64) -> Samples {
        self.k.iter().zip(&self.waves).map(|(&k, wave)| factor(k, wave.medium)).collect()
    }

    /// For each channel, the currents that it injects into the line on the two faces.
    pub fn drives(&self) -> Vec<Vec<AtNode>> {
        let size = self.slab.depth.size;
        let faces = [0.0, self.slab.place.thickness].map(|depth| self.slab.depth.modes.modes_at(depth));
        let mut all = Vec::new();
        for direction in Direction::ALL {
            let is_normal = direction == Direction::Normal;
            let sums = self.over_modes(direction.pol(), 2 * size, |mode, column| {
                let outwards = if column % 2 == 0 { -1.0 } else { 1.0 };
                let slope = if is_normal { 1.0 } else { self.root(mode) };
                outwards * slope * faces[column % 2][mode].even * self.share((direction, column / 2), mode)
            });
            let factors =
                self.factors(|k, medium| if is_normal { -k * medium.eps / medium.eps_z } else { C64::ONE });
            let on_face = |n: usize, side: usize| AtNode {
                node: self.slab.place.nodes[side],
                values: times(sums.col_as_slice(2 * n + side), &factors),
            };
            all.extend((0..size).map(|n| vec![on_face(n, 0), on_face(n, 1)]));
        }
        all
    }

    /// Appends to the `drives` of each channel the sources that some screens add. `greens` are the line's at each |k|.
    pub fn add_screens(&self, screens: Screens, line: &Line, greens: &[Green], drives: &mut [Vec<AtNode>]) {
        for screen in screens.iter().flatten() {
            let step = screen.step();
            let heights: Samples = self.k.iter().map(|&k| step.at_complex(k)).collect();
            for (drives, (direction, _)) in drives.iter_mut().zip(self.channels()) {
                let pol = direction.pol();
                let source = |(sample, green): (usize, &Green)| {
                    let answer = drives[..2]
                        .iter()
                        .map(|face| green.get(screen.node, face.node)[pol] * face.values[sample])
                        .sum();
                    screen.source(line, green, pol, heights[sample], answer)
                };
                let values = greens.iter().enumerate().map(source).collect();
                drives.push(AtNode { node: screen.node, values });
            }
        }
    }

    /// For each channel, what it makes of each channel of its polarisation within the closed slab.
    pub fn partners(&self) -> Vec<Vec<(usize, Samples)>> {
        use Direction::{Across, Along, Normal};
        let (size, k0) = (self.slab.depth.size, self.k0);
        let mut all = vec![Vec::new(); 3 * size];
        for [to, from] in [[Along, Along], [Along, Normal], [Normal, Normal], [Across, Across]] {
            let sums = self.over_modes(to.pol(), size * size, |mode, column| {
                let slope = if to == from { 1.0 } else { self.root(mode) };
                slope * self.share((to, column % size), mode) * self.share((from, column / size), mode)
            });
            let factors = self.factors(|k, Medium { eps, eps_z, mu }| match [to, from] {
                [Along, Along] => J * k0 * mu + k * k / (J * k0 * eps_z),
                [Normal, Normal] => -k * k * eps / (J * k0 * eps_z * eps_z),
                [Across, _] => J * k0 * mu,
                _ => k / (J * k0 * eps_z),
            });
            for column in 0..size * size {
                let [row, other] = [to as usize * size + column % size, from as usize * size + column / size];
                let mut values = times(sums.col_as_slice(column), &factors);
                if to == Normal && row == other {
                    values
                        .iter_mut()
                        .zip(&self.waves)
                        .for_each(|(value, wave)| *value += (J * k0 * wave.medium.eps_z).inv());
                }
                all[other].extend((to != from).then(|| (row, values.clone())));
                all[row].push((other, values));
            }
        }
        all
    }

    /// What its channels make of a channel of the vias within the closed slab, as far as that is anything.
    pub fn with_via(&self, channel: Channel) -> Vec<(usize, Samples)> {
        let Channel::Wall { slab, density, n } = channel else { return Vec::new() };
        let directions: &[Direction] = match density {
            _ if Some(slab) != self.slab.with_vias => &[],
            Density::Charge => &[Direction::Along, Direction::Normal],
            Density::Along => &[Direction::Along],
            Density::Axial => &[Direction::Normal],
            Density::Across => &[Direction::Across],
        };
        let (size, modes) = (self.slab.depth.size, &self.slab.depth.modes);
        let of_via = if density == Density::Axial { &modes.current_in_mode } else { &modes.charge_in_mode };
        let mut all = Vec::new();
        for &direction in directions {
            // The potential of a charge gives the field along k as k times itself, and that along z as its slope.
            let [by_k, by_slope] = [Direction::Along, Direction::Normal]
                .map(|own| density == Density::Charge && direction == own);
            let sums = self.over_modes(direction.pol(), size, |mode, polynomial| {
                of_via[(mode, n)]
                    * self.share((direction, polynomial), mode)
                    * if by_slope { self.root(mode) } else { 1.0 }
            });
            let factor = |(&k, wave): (&C64, &SlabWave)| {
                wave.impedance(density, self.k0) * if by_k { k } else { C64::ONE }
            };
            let factors: Samples = self.k.iter().zip(&self.waves).map(factor).collect();
            all.extend(
                (0..size)
                    .map(|own| (direction as usize * size + own, times(sums.col_as_slice(own), &factors))),
            );
        }
        all
    }

    /// The field in the closed slab at a depth, at each |k|. `amplitudes` has a column for each of its channels.
    pub fn field(&self, amplitudes: faer::MatRef<'_, C64>, depth: f64) -> Vec<ClosedField> {
        let (size, k0) = (self.slab.depth.size, self.k0);
        let modes = self.slab.depth.modes.modes_at(depth);
        // Each direction has two sums over the modes: with their own shapes, and with their slopes.
        let [along, normal, across] = Direction::ALL.map(|direction| {
            let profiles = self.over_modes(direction.pol(), 2 * size, |mode, column| {
                let (even, odd, root) = (modes[mode].even, modes[mode].odd, self.root(mode));
                let both =
                    if direction == Direction::Normal { [even, root * odd] } else { [odd, root * even] };
                both[column % 2] * self.share((direction, column / 2), mode)
            });
            let mut sums = vec![[ZERO; 2]; self.k.len()];
            for column in 0..2 * size {
                let terms = profiles
                    .col_as_slice(column)
                    .iter()
                    .zip(amplitudes.col(direction as usize * size + column / 2).iter());
                sums.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, (profile, amplitude))| sum[column % 2] += profile * amplitude);
            }
            sums
        });
        let polynomials = self.slab.depth.values(depth);
        let of_sample = |(sample, (&k, wave)): (usize, (&C64, &SlabWave))| {
            let Medium { eps, eps_z, mu } = wave.medium;
            let source: C64 =
                polynomials.iter().enumerate().map(|(n, value)| amplitudes[(sample, size + n)] * value).sum();
            let [[along, along_slope], [normal, normal_slope], [across, across_slope]] =
                [along[sample], normal[sample], across[sample]];
            let current = along_slope - k * eps / eps_z * normal;
            ClosedField {
                voltage: [
                    J * k0 * mu * across,
                    J * k0 * mu * along + k * (k * along + normal_slope) / (J * k0 * eps_z),
                ],
                current: [across_slope, current],
                e_z: -(source + k * current) / (k0 * eps_z),
                h_z: J * k * across,
            }
        };
        self.k.iter().zip(&self.waves).enumerate().map(of_sample).collect()
    }
}

fn times(values: &[C64], factors: &[C64]) -> Samples {
    values.iter().zip(factors).map(|(value, factor)| value * factor).collect()
}
