//! A shape in its place, with a basis chosen for its surroundings.

use std::ops::Range;

use faer::{Mat, MatMut};

use crate::basis::{Component, Resolution, ShapeBasis};
use crate::geometry::{Footprint, Shape};
use crate::lattice::{Lattice, Order, Wavevector};
use crate::math::linalg::column_of;
use crate::math::{C64, J, ONE, Vec2, ZERO};
use crate::media::TE;
use crate::structure::Plane;

/// The unknowns of one shape: the field in an aperture, or the current injected by a patch (−η₀ J).
pub(crate) struct Element {
    /// Its sheet's place in the stack, its node on the line, and its distance from the front face.
    pub item: usize,
    pub node: usize,
    pub z: f64,
    pub aperture: bool,
    /// Whether it lies in perfect metal, which no harmonic crosses.
    pub opaque: bool,
    pub center: Vec2,
    pub footprint: Footprint,
    pub basis: ShapeBasis,
    pub unknowns: Range<usize>,
    /// The smallest length that its field has.
    pub finest: f64,
}

impl Element {
    /// A shape with its basis. [`System`](super::System) numbers the unknowns.
    pub fn new(plane: &Plane<'_>, shape: &Shape, basis: ShapeBasis, resolution: &Resolution) -> Self {
        Self {
            item: plane.item,
            node: plane.node,
            z: plane.z,
            aperture: plane.sheet.imposes_voltage(),
            opaque: plane.sheet.imposes_voltage() && plane.sheet.metal.is_none(),
            center: shape.center,
            footprint: shape.footprint(),
            unknowns: 0..basis.len(),
            basis,
            finest: resolution.gap.min(0.5 * shape.width()),
        }
    }

    /// The component of the basis that drives a polarisation, and its sign: an aperture's field is ẑ × f.
    pub fn component(&self, pol: usize) -> (Component, f64) {
        match (self.aperture, pol == TE) {
            (true, true) | (false, false) => (Component::Along, 1.0),
            (true, false) => (Component::Across, -1.0),
            (false, true) => (Component::Across, 1.0),
        }
    }

    /// The amplitude that each function gives to each harmonic: row 2i + polarisation.
    pub fn project(
        &self,
        lattice: &Lattice,
        orders: &[Order],
        waves: &[Wavevector],
        mut out: MatMut<'_, C64>,
    ) {
        match &self.basis {
            ShapeBasis::Compact(basis) => basis.transform(waves, out.as_mut()),
            ShapeBasis::Strip(basis) => basis.transform(orders, waves, out.as_mut()),
            ShapeBasis::Uniform => {
                out.fill(ZERO);
                if let Some(specular) = orders.iter().position(|order| *order == (0, 0)) {
                    out.subrows_mut(2 * specular, 2).diagonal_mut().fill(ONE);
                }
                return;
            }
        }
        let scale = lattice.area().sqrt().recip();
        let centred = self.center == Vec2::zeros();
        let phase = |wave: &Wavevector| {
            if centred { scale.into() } else { (J * wave.dot(self.center)).exp() * scale }
        };
        let phases: Vec<C64> = waves.iter().map(phase).collect();
        for n in 0..out.ncols() {
            for (pair, phase) in column_of(out.as_mut(), n).as_chunks_mut().0.iter_mut().zip(&phases) {
                let [along, across] = if centred {
                    [pair[0] * scale, pair[1] * scale]
                } else {
                    [pair[0] * phase, pair[1] * phase]
                };
                *pair = if self.aperture { [along, -across] } else { [across, along] };
            }
        }
    }

    /// [`Self::project`], and the same for the test functions: its conjugate, continued to complex k.
    pub fn spectra(&self, lattice: &Lattice, orders: &[Order], waves: &[Wavevector]) -> [Mat<C64>; 2] {
        let mut trial = Mat::zeros(2 * waves.len(), self.unknowns.len());
        self.project(lattice, orders, waves, trial.as_mut());
        if waves.iter().all(|wave| wave.radial.im == 0.0 && wave.cos.im == 0.0 && wave.sin.im == 0.0) {
            let test = trial.conjugate().to_owned();
            return [trial, test];
        }
        let mut mirrored = Mat::zeros(trial.nrows(), trial.ncols());
        self.project(
            lattice,
            orders,
            &waves.iter().map(Wavevector::conj).collect::<Vec<_>>(),
            mirrored.as_mut(),
        );
        [trial, mirrored.conjugate().to_owned()]
    }

    /// The unknown field at any point of the sheet, or None outside the shape and its copies.
    pub fn field(&self, lattice: &Lattice, kt: [C64; 2], solution: &[C64], point: Vec2) -> Option<[C64; 2]> {
        let (coefficients, local) = (&solution[self.unknowns.clone()], point - self.center);
        let in_copy = |shift: Vec2, field: [C64; 2]| {
            field
                .map(|value| value * (-J * (kt[0] * shift.x + kt[1] * shift.y)).exp() * lattice.area().sqrt())
        };
        let [x, y] = match &self.basis {
            ShapeBasis::Compact(basis) => {
                // The functions that cross a mesh's seams overlap their copies.
                let sites = lattice.sites_within(-local, self.footprint.radius()).into_iter();
                let shifts = sites.map(|site| lattice.site(site));
                let fields = shifts
                    .filter_map(|shift| Some(in_copy(shift, basis.field(coefficients, local - shift)?)));
                fields.reduce(|a, b| [a[0] + b[0], a[1] + b[1]])?
            }
            ShapeBasis::Uniform => return None,
            ShapeBasis::Strip(basis) => {
                let (m, n) = basis.first_in(1);
                let shift = lattice.site((-n, m)) * (basis.normal().dot(&local) / basis.pitch).round();
                in_copy(shift, basis.field(kt, coefficients, local - shift)?)
            }
        };
        Some(if self.aperture { [-y, x] } else { [x, y] })
    }
}
