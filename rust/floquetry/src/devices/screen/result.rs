//! What a stack does to a plane wave.

use nalgebra::DMatrix;

use crate::lattice::Order;
use crate::math::{C64, Vec2, ZERO};

/// The scattering of one incident direction at one frequency, into every order that propagates.
///
/// Ports 0 to 3 are front TE, front TM, back TE and back TM; a grounded stack has the first two. Waves are
/// power-normalised, and the reference planes are the stack's outer faces.
#[derive(Debug, Clone, PartialEq)]
pub struct Scattering {
    pub(crate) ports: usize,
    pub(crate) kt: Vec2,
    pub(crate) orders: std::sync::Arc<[Order]>,
    /// [order][out][in]
    pub(crate) values: Vec<C64>,
    pub(crate) error_estimate: f64,
    pub(crate) level: usize,
}

impl Scattering {
    /// S of the specular order, indexed (out, in).
    pub fn s(&self) -> DMatrix<C64> {
        self.order((0, 0))
    }

    /// S from the specular ports into the ports of one order. It is zero where that order is evanescent.
    pub fn order(&self, order: Order) -> DMatrix<C64> {
        let size = self.ports * self.ports;
        match self.orders.iter().position(|known| *known == order) {
            Some(index) => {
                DMatrix::from_row_slice(self.ports, self.ports, &self.values[index * size..][..size])
            }
            None => DMatrix::from_element(self.ports, self.ports, ZERO),
        }
    }

    /// The orders that propagate on either side, the specular one first.
    pub fn orders(&self) -> &[Order] {
        &self.orders
    }

    /// The matrices of all [`Self::orders`], one after another and each by rows.
    pub fn as_slice(&self) -> &[C64] {
        &self.values
    }

    /// The transverse wavevector of the specular order, in rad/m.
    pub fn kt(&self) -> [f64; 2] {
        self.kt.into()
    }

    /// The estimated absolute error of the worst entry. It is above `tol` where that was out of reach.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// The level of refinement, which [`Options::level`](crate::Options::level) can pin.
    pub fn level(&self) -> usize {
        self.level
    }
}
