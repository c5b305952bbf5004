//! Averaged sheets in the Galerkin system: two unknowns each, the TE and TM current of the specular harmonic.

use faer::MatMut;

use super::{Element, Local, Point, Setting};
use crate::Result;
use crate::basis::ShapeBasis;
use crate::geometry::Footprint;
use crate::lattice::Wavevector;
use crate::math::{C64, Vec2};
use crate::structure::AveragedPlane;

pub(super) fn element(plane: &AveragedPlane) -> Element {
    Element {
        item: plane.item,
        node: plane.node,
        z: plane.z,
        aperture: false,
        opaque: false,
        center: Vec2::zeros(),
        footprint: Footprint::Annulus { inner: 0.0, outer: 0.0 },
        basis: ShapeBasis::Uniform,
        unknowns: 0..2,
        finest: f64::MAX,
    }
}

struct Impedance {
    plane: AveragedPlane,
    start: usize,
}

impl Local for Impedance {
    fn add(&self, point: &Point, mut matrix: MatMut<'_, C64>) -> Result<()> {
        let wave = Wavevector::new(point.kt.map(|k| k / point.line.k0), 0.0, point.phi);
        let (impedance, _) = self.plane.at(&point.line).impedance(&wave);
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            matrix[(self.start + i, self.start + j)] += impedance[i][j];
        }
        Ok(())
    }
}

pub(super) fn terms(setting: &Setting<'_>, elements: &[Element]) -> Result<Vec<Box<dyn Local>>> {
    let uniform = elements.iter().filter(|element| matches!(element.basis, ShapeBasis::Uniform));
    let term = |(plane, element): (AveragedPlane, &Element)| {
        Box::new(Impedance { plane, start: element.unknowns.start }) as Box<dyn Local>
    };
    Ok(setting.stack.averaged_planes().into_iter().zip(uniform).map(term).collect())
}
