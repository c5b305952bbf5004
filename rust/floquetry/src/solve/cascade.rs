//! A two-sided scattering matrix on any set of modes, and the Redheffer product.
//!
//! b₁ = S₁₁ a₁ + S₁₂ a₂ and b₂ = S₂₁ a₁ + S₂₂ a₂, with side 1 in front.

use faer::Mat;

use crate::math::linalg::{Lu, add_product, gather, product};
use crate::math::{C64, ONE};

#[derive(Debug, Clone)]
pub(crate) struct GsmBlocks {
    pub s11: Mat<C64>,
    pub s12: Mat<C64>,
    pub s21: Mat<C64>,
    pub s22: Mat<C64>,
}

impl GsmBlocks {
    /// Splits a square matrix after its first `front` ports.
    pub fn split(s: faer::MatRef<'_, C64>, front: usize) -> Self {
        let (s11, s12, s21, s22) = s.split_at(front, front);
        Self { s11: s11.to_owned(), s12: s12.to_owned(), s21: s21.to_owned(), s22: s22.to_owned() }
    }

    /// The whole matrix, front ports first.
    pub fn joined(&self) -> Mat<C64> {
        faer::concat![[self.s11, self.s12], [self.s21, self.s22]]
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

        // The fewer outer ports come first in each product.
        let (mut s11, mut s22, echo) =
            (self.s11.clone(), next.s22.clone(), product(self.s12.as_ref(), next.s11.as_ref()));
        let mut s12 = product(self.s12.as_ref(), next.s12.as_ref());
        add_product(s11.as_mut(), ONE, echo.as_ref(), from_front);
        add_product(s12.as_mut(), ONE, echo.as_ref(), from_back);
        add_product(s22.as_mut(), ONE, next.s21.as_ref(), from_back);
        Self { s11, s12, s21: product(next.s21.as_ref(), from_front), s22 }
    }
}

/// The numbers of ports of each kind, in the order in which a [`Network`] has them. The probe comes last.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub loads: usize,
    /// In front and behind.
    pub sides: [usize; 2],
    pub guides: usize,
}

impl Layout {
    /// The places of the ports of one side, and those of the others.
    fn split(&self, side: usize) -> [Vec<usize>; 2] {
        let start = self.loads + side * self.sides[0];
        let (own, count) =
            (start..start + self.sides[side], self.loads + self.sides[0] + self.sides[1] + self.guides + 1);
        [own.clone().collect(), (0..count).filter(|port| !own.contains(port)).collect()]
    }
}

/// The scattering matrix of a part of a stack, with the ports inside it.
#[derive(Debug, Clone)]
pub(crate) struct Network {
    pub matrix: Mat<C64>,
    /// Of the rows and of the columns.
    pub layouts: [Layout; 2],
}

impl Network {
    pub fn probe(&self) -> C64 {
        self.matrix[(self.matrix.nrows() - 1, self.matrix.ncols() - 1)]
    }

    /// Its blocks, where side 2 is one of its own sides and side 1 all other ports.
    fn towards(&self, side: usize) -> GsmBlocks {
        let ([near_rows, rows], [near_columns, columns]) =
            (self.layouts[0].split(side), self.layouts[1].split(side));
        let block =
            |rows: &[usize], columns: &[usize]| gather(self.matrix.as_ref(), Some(rows), Some(columns));
        GsmBlocks {
            s11: block(&rows, &columns),
            s12: block(&rows, &near_columns),
            s21: block(&near_rows, &columns),
            s22: block(&near_rows, &near_columns),
        }
    }

    /// Joins one side of each network. The first's other side becomes the front, and one probe drives both.
    pub fn cascade([(first, own), (second, its)]: [(&Self, usize); 2]) -> Self {
        let GsmBlocks { s11, s12, s21, s22 } = second.towards(its);
        let joined =
            first.towards(own).cascade(&GsmBlocks { s11: s22, s12: s21, s21: s12, s22: s11 }).joined();
        let [(rows, to), (columns, from)] = [0, 1].map(|i| {
            let (a, b) = (first.layouts[i], second.layouts[i]);
            let layout = Layout {
                loads: a.loads + b.loads,
                sides: [a.sides[1 - own], b.sides[1 - its]],
                guides: b.guides,
            };
            let back = layout.loads + layout.sides[0];
            let probe = back + layout.sides[1] + layout.guides;
            (
                layout,
                [0..a.loads, layout.loads..back, probe..probe + 1, a.loads..layout.loads, back..probe + 1]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>(),
            )
        });
        let mut matrix = Mat::zeros(to.len() - 1, from.len() - 1);
        for (j, &column) in from.iter().enumerate() {
            let column = matrix.col_as_slice_mut(column);
            to.iter().zip(joined.col_as_slice(j)).for_each(|(&row, value)| column[row] += value);
        }
        Self { matrix, layouts: [rows, columns] }
    }
}
