//! Lumped loads as ports (equation 12 of the theory page).
//!
//! A load is a source x on the flux g through its footprint: M c + ĝ x = b, with y = g c − ζ x and y = z x. Across a slot y
//! is the voltage, x the current times η₀ and z = Z/η₀; in a strip they change places. A narrow load on a ring excites
//! far higher orders than the basis holds, and the remainder ζ stands for them. A mesh is cut at the load's ends and
//! needs no ζ.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use faer::Mat;

use super::strips::{LoadOnStrip, Member, Remainder};
use super::{Point, View};
use crate::basis::{Count, PortVector};
use crate::discretize::{Discretization, Resolution, Setting, SheetBasis};
use crate::math::contour::Scaled;
use crate::math::linalg::{Lu, add_product};
use crate::math::{C64, J, ONE, ZERO};
use crate::media::Line;
use crate::structure::Plane;
use crate::structure::load::{LoadFootprint, LoadPlace, Reflections};
use crate::{Error, Monitor, Result};

/// The flux of one block's functions through a load.
pub(super) struct LoadFlux {
    pub block: usize,
    /// It is real, but for this factor.
    pub flux: PortVector,
    pub factor: C64,
}

impl LoadFlux {
    /// On the block's functions at a point: −ĝ for a source, or else g.
    pub fn vector(&self, point: &Point, is_source: bool) -> Vec<C64> {
        let sign = if is_source { -1.0 } else { 1.0 };
        let factor = if is_source { self.factor.conj() } else { self.factor };
        let mut vector = vec![ZERO; self.flux[0].1.len()];
        for (shift, fluxes) in &self.flux {
            let phase = sign * factor * (-J * sign * (point.kt[0] * shift.x + point.kt[1] * shift.y)).exp();
            vector.iter_mut().zip(fluxes).for_each(|(sum, flux)| *sum += phase * flux);
        }
        vector
    }
}

/// The remainder of one loaded ring, and the orders that its basis holds.
struct RingRemainder {
    remainder: Remainder,
    held: Count,
}

pub(super) struct Loads {
    /// In stack order.
    pub fluxes: Vec<LoadFlux>,
    rings: Vec<RingRemainder>,
}

/// The remainder of each loaded ring of a sheet, whose loads have these footprints and are counted from `first_load`.
fn ring_remainders(
    setting: &Setting<'_>,
    singular_limit: f64,
    plane: &Plane<'_>,
    footprints: &[LoadFootprint],
    first_load: usize,
) -> Result<Vec<RingRemainder>> {
    let mut rings = Vec::new();
    for (index, shape) in plane.sheet.shapes.iter().enumerate() {
        let on_ring = || (first_load..).zip(footprints).filter(|(_, footprint)| footprint.shape == index);
        let Some(radius) = on_ring().find_map(|(_, footprint)| footprint.radius) else { continue };
        let unrolled = |(load, footprint): (usize, &LoadFootprint)| LoadOnStrip {
            load,
            strip: 0,
            u: radius * footprint.along.y.atan2(footprint.along.x),
            width: footprint.width,
            sign: 1.0,
        };
        let resolution = Resolution { gap: f64::INFINITY, ..setting.resolution(shape, plane) };
        let member = Member { plane: *plane, width: shape.width(), v: 0.0, resolution };
        let held = setting.azimuthal_orders(plane, shape, singular_limit)?;
        let loads = on_ring().map(unrolled).collect();
        let remainder = Remainder::of_ring(setting, singular_limit, member, loads, TAU * radius, held)?;
        rings.push(RingRemainder { remainder, held });
    }
    Ok(rings)
}

impl Loads {
    /// The loads on the sheets, and `others` whose fluxes their own blocks know.
    pub fn new(
        setting: &Setting<'_>,
        discretization: &Discretization,
        others: Vec<(LoadPlace, LoadFlux)>,
    ) -> Result<Self> {
        let mut fluxes = BTreeMap::from_iter(others);
        let mut rings = Vec::new();
        for plane in setting.planes.iter().filter(|plane| !plane.sheet.loads.is_empty()) {
            let footprints = plane.sheet.load_footprints(&setting.stack.lattice)?;
            let is_round = setting.basis_of(plane) == SheetBasis::Round;
            let first_load = fluxes.range(..LoadPlace { item: plane.item, index: 0 }).count();
            for (index, footprint) in footprints.iter().enumerate() {
                // Each round shape is a block, and all polygons of a sheet are one.
                let block =
                    discretization.element_at(plane.node) + if is_round { footprint.shape } else { 0 };
                let element = &discretization.elements[block];
                let centred = LoadFootprint { center: footprint.center - element.center, ..*footprint };
                let flux = element.basis.port_vector(&centred).ok_or_else(|| {
                    Error::Invalid(format!(
                        "item {}: put each load squarely across a ring, strip, rectangle or polygon",
                        plane.item
                    ))
                })?;
                fluxes.insert(LoadPlace { item: plane.item, index }, LoadFlux { block, flux, factor: ONE });
            }
            if is_round {
                rings.extend(ring_remainders(
                    setting,
                    discretization.singular_limit,
                    plane,
                    &footprints,
                    first_load,
                )?);
            }
        }
        Ok(Self { fluxes: fluxes.into_values().collect(), rings })
    }

    pub fn count(&self) -> usize {
        self.fluxes.len()
    }

    /// ζ at one frequency.
    pub fn remainders(&self, line: &Line) -> Result<Remainders> {
        let mut sums = [(); 2].map(|()| Mat::zeros(self.count(), self.count()));
        for RingRemainder { remainder, held } in &self.rings {
            let at_frequency = remainder.at(line);
            for (sum, held) in sums.chunks_mut(1).zip([held.fine as i32, held.coarse as i32]) {
                at_frequency.add(ZERO, &[ZERO], -held..=held, sum, &Monitor::default())?;
            }
        }
        let [beyond_fine, beyond_coarse] = sums;
        Ok(Remainders { beyond_fine, beyond_coarse })
    }
}

/// ζ between all loads: of the orders beyond those of the basis, and beyond its coarse ones.
pub(super) struct Remainders {
    beyond_fine: Mat<C64>,
    beyond_coarse: Mat<C64>,
}

impl Remainders {
    pub fn of(&self, view: View) -> &Mat<C64> {
        if view == View::CoarseCharges { &self.beyond_coarse } else { &self.beyond_fine }
    }

    /// Takes ζ from the loads' corner of a matrix between ports.
    pub fn subtract(&self, view: View, open: &mut Mat<C64>) {
        let remainder = self.of(view);
        let corner = open.get_mut(..remainder.nrows(), ..remainder.ncols());
        faer::zip!(corner, remainder).for_each(|faer::unzip!(y, zeta)| *y -= *zeta);
    }
}

/// A matrix between ports whose loads have been ended in their circuits.
pub(crate) struct Terminated {
    /// The loads' ports carry the waves p = y + x into the loads, and q = y − x − Γ p out of them.
    pub matrix: Mat<C64>,
    /// The loads' x for each input.
    pub sources: Mat<C64>,
    /// The factor by which the loads change det M.
    pub determinant: Scaled,
}

/// Ends the first ports of a matrix, which go from x to y, in loads of reflection Γ.
pub(crate) fn terminate(mut open: Mat<C64>, reflections: &Reflections) -> Terminated {
    let loads = reflections.count();
    if loads == 0 {
        return Terminated { sources: Mat::zeros(0, open.ncols()), matrix: open, determinant: ONE.into() };
    }
    // (1 − Γ) y − (1 + Γ) x = q
    let with_own = |i: usize, j: usize| open[(i, j)] + f64::from(i == j);
    let entry =
        |i: usize, j: usize| open[(i, j)] - f64::from(i == j) - reflections.returned(i, |k| with_own(k, j));
    let factors = Lu::new(Mat::from_fn(loads, loads, entry));
    let drive = |i: usize, j: usize| match j < loads {
        true => f64::from(i == j).into(),
        false => reflections.returned(i, |k| open[(k, j)]) - open[(i, j)],
    };
    let sources = factors.solve(Mat::from_fn(loads, open.ncols(), drive));
    let mut from_loads = open.subcols(0, loads).to_owned();
    (0..loads).for_each(|load| from_loads[(load, load)] += 1.0);
    open.subcols_mut(0, loads).fill(ZERO);
    add_product(open.as_mut(), ONE, from_loads.as_ref(), sources.as_ref());
    Terminated { matrix: open, sources, determinant: factors.determinant() }
}
