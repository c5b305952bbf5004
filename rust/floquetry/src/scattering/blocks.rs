//! A two-sided scattering matrix on any set of modes, and the Redheffer product.
//!
//! b₁ = S₁₁ a₁ + S₁₂ a₂ and b₂ = S₂₁ a₁ + S₂₂ a₂, with side 1 in front.

use faer::Mat;

use crate::math::linalg::{Lu, add_product, product};
use crate::math::{C64, ONE};

#[derive(Debug, Clone)]
pub(crate) struct Blocks {
    pub s11: Mat<C64>,
    pub s12: Mat<C64>,
    pub s21: Mat<C64>,
    pub s22: Mat<C64>,
}

impl Blocks {
    /// Splits a square matrix after its first `front` ports.
    pub fn split(s: faer::MatRef<'_, C64>, front: usize) -> Self {
        let (s11, s12, s21, s22) = s.split_at(front, front);
        Self { s11: s11.to_owned(), s12: s12.to_owned(), s21: s21.to_owned(), s22: s22.to_owned() }
    }

    /// The whole matrix, front ports first.
    pub fn joined(&self) -> Mat<C64> {
        faer::concat![[self.s11, self.s12], [self.s21, self.s22]]
    }

    /// The same two-port seen from behind.
    pub fn turned(self) -> Self {
        Self { s11: self.s22, s12: self.s21, s21: self.s12, s22: self.s11 }
    }

    /// `self` followed by `next`, whose front modes are the back modes of `self`.
    pub fn cascade(&self, next: &Self) -> Self {
        let (shared, front) = self.s21.shape();
        let mut round_trip = Mat::identity(shared, shared);
        add_product(round_trip.as_mut(), -ONE, self.s22.as_ref(), next.s11.as_ref());
        // The waves that enter `next`, per wave incident from the front and from the back.
        let sources = faer::concat![[self.s21, product(self.s22.as_ref(), next.s12.as_ref())]];
        let forward = Lu::new(round_trip).solve(sources);
        let (from_front, from_back) = forward.as_ref().split_at_col(front);

        let (mut s11, mut s22, mut backward) = (self.s11.clone(), next.s22.clone(), next.s12.clone());
        add_product(s11.as_mut(), ONE, self.s12.as_ref(), product(next.s11.as_ref(), from_front).as_ref());
        add_product(s22.as_mut(), ONE, next.s21.as_ref(), from_back);
        add_product(backward.as_mut(), ONE, next.s11.as_ref(), from_back);
        let s12 = product(self.s12.as_ref(), backward.as_ref());
        Self { s11, s12, s21: product(next.s21.as_ref(), from_front), s22 }
    }
}
