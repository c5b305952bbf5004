//! Averaged sheets add their impedance to their two unknowns, the TE and TM current of the specular harmonic.

use faer::MatMut;

use super::Point;
use super::system::Local;
use crate::Result;
use crate::basis::Element;
use crate::lattice::Wavevector;
use crate::math::C64;
use crate::structure::{AveragedPlane, Stack};

struct Impedance {
    plane: AveragedPlane,
    element: usize,
}

impl Local for Impedance {
    fn add(&self, point: &Point, starts: &[usize], mut matrix: MatMut<'_, C64>) -> Result<()> {
        let wave = Wavevector::new(point.kt.map(|k| k / point.line.k0), 0.0, point.phi);
        let ((impedance, _), start) = (self.plane.at(&point.line).impedance(&wave), starts[self.element]);
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            matrix[(start + i, start + j)] += impedance[i][j];
        }
        Ok(())
    }
}

pub(super) fn terms(stack: &Stack, elements: &[Element]) -> Vec<Box<dyn Local>> {
    let term = |plane: AveragedPlane| {
        let element = elements.partition_point(|element| element.node < plane.node);
        Box::new(Impedance { plane, element }) as Box<dyn Local>
    };
    stack.averaged_planes().into_iter().map(term).collect()
}
