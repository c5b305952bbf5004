//! The modes of a guide of any outline, from ∫ ∇u·∇v dA = k_c² ∫ u v dA on its [potentials](Potentials).
//!
//! A TE mode's field is ẑ × ∇u, and that of a TM mode, whose u vanishes on the walls, is ∇u. Each island adds a TEM mode,
//! whose u is harmonic and constant on each wall. All have ∫ |∇u|² dA = 1.
//!
//! Only the lowest are modes of the true guide. But all together give Galerkin's solution of its whole sum over modes, so none
//! is left out.

use faer::{Mat, MatRef};

use super::potentials::{Element, Potentials};
use crate::basis::polygon::Mesh;
use crate::guides::Kind;
use crate::math::graded::gauss;
use crate::math::linalg::{add_product, gather_columns, hermitian_eigen, inverse_factor, product};
use crate::math::{Vec2, turned};
use crate::{Error, Monitor, Result};

/// Cut-offs that differ by less than this share are equal by symmetry.
const SAME_CUTOFF: f64 = 1e-4;
/// So many of the lowest modes of each kind get their sign and direction by a rule, from moments up to this degree.
const ORIENTED: usize = 120;
const HIGHEST_MOMENT: i32 = 5;
/// A moment counts from this size.
const LEAST_MOMENT: f64 = 1e-3;
/// Modes whose 1/k_c² is below this share of the lowest one's are lost in rounding.
const ROUNDING: f64 = 1e-14;

#[derive(Debug, Clone, Copy)]
pub(crate) struct DrawnMode {
    pub kind: Kind,
    /// Its place among those of its kind, from 1.
    pub number: usize,
    pub cutoff: f64,
    /// See [`Mode::on_walls`](crate::guides::Mode::on_walls).
    pub on_walls: [f64; 2],
}

/// The field of one mode at a point: e, ∇·e and ẑ·∇ × e.
#[derive(Clone, Copy, Default)]
pub(crate) struct ModeValue {
    pub field: [f64; 2],
    pub divergence: f64,
    pub curl: f64,
}

pub(crate) struct DrawnModes {
    /// By rising cut-off.
    pub all: Vec<DrawnMode>,
    pub(super) potentials: Potentials,
    /// For each element, the coefficients of its local functions: a column for each mode.
    pub(super) locals: Vec<Mat<f64>>,
}

/// ∫ ∇u·∇v dA and ∫ u v dA; and ∫ xᵃ yᵇ ∇u dA by rising degree, each along x and then y, scaled to be of the size one.
struct Matrices {
    stiffness: Mat<f64>,
    mass: Mat<f64>,
    moments: Mat<f64>,
    /// The largest distance from the hole's middle.
    radius: f64,
}

fn add_local(element: &Element, local: &Mat<f64>, whole: &mut Mat<f64>) {
    let shares = || element.shares.iter().enumerate().filter_map(|(place, share)| Some((place, (*share)?)));
    for ((i, a), (j, b)) in shares().flat_map(|column| shares().map(move |row| (row, column))) {
        whole[(a.function, b.function)] += a.sign * b.sign * local[(i, j)];
    }
}

fn scaled_rows(of: &Mat<f64>, factors: &[f64]) -> Mat<f64> {
    Mat::from_fn(of.nrows(), of.ncols(), |row, column| of[(row, column)] * factors[row])
}

impl Matrices {
    fn new(potentials: &Potentials) -> Self {
        let size = potentials.size();
        let corners =
            || potentials.elements.iter().flat_map(|element| element.quad.sides.map(|side| side.ends[0]));
        let middle = crate::geometry::segment::Bounds::of(corners()).center();
        let radius = corners().map(|corner| (corner - middle).norm()).fold(0.0, f64::max);
        let powers: Vec<[i32; 2]> =
            (0..=HIGHEST_MOMENT).flat_map(|degree| (0..=degree).map(move |b| [degree - b, b])).collect();
        let mut all = Self {
            stiffness: Mat::zeros(size, size),
            mass: Mat::zeros(size, size),
            moments: Mat::zeros(size, 2 * powers.len()),
            radius,
        };
        for element in &potentials.elements {
            let (samples, weights) = element.on_a_rule();
            let areas = Vec::from_iter(
                samples.frames.iter().zip(weights).map(|([_, a, b], weight)| weight * a.perp(b)),
            );
            let gram = |of: &Mat<f64>| product(of.transpose(), scaled_rows(of, &areas).as_ref());
            add_local(
                element,
                &(gram(&samples.gradients[0]) + gram(&samples.gradients[1])),
                &mut all.stiffness,
            );
            add_local(element, &gram(&samples.values), &mut all.mass);
            let monomials = Mat::from_fn(areas.len(), powers.len(), |point, power| {
                let place = (samples.frames[point][0] - middle) / radius;
                place.x.powi(powers[power][0]) * place.y.powi(powers[power][1]) * areas[point] / radius
            });
            for (axis, gradients) in samples.gradients.iter().enumerate() {
                let moments = product(gradients.transpose(), monomials.as_ref());
                for (local, share) in
                    element.shares.iter().enumerate().filter_map(|(local, share)| Some((local, (*share)?)))
                {
                    (0..powers.len()).for_each(|power| {
                        all.moments[(share.function, 2 * power + axis)] +=
                            share.sign * moments[(local, power)]
                    });
                }
            }
        }
        all
    }

    /// The cut-offs, rising, and the potentials of the modes that are made of some `functions`.
    fn modes(&self, functions: &[usize]) -> Result<(Vec<f64>, Mat<f64>)> {
        // The eigenvalues of the inverse are 1/(k_c² + shift), so the lowest modes are the most exact.
        let shift = self.radius.powi(-2);
        let part = |of: &Mat<f64>| {
            Mat::from_fn(functions.len(), functions.len(), |i, j| of[(functions[i], functions[j])])
        };
        let mass = part(&self.mass);
        let factor =
            inverse_factor(part(&self.stiffness) + &mass * faer::Scale(shift)).ok_or_else(singular)?;
        let (inverses, mixtures) = hermitian_eigen(
            product(product(factor.as_ref(), mass.as_ref()).as_ref(), factor.transpose()).as_ref(),
        )?;
        let own = product(factor.transpose(), mixtures.as_ref());
        // The constant has no field.
        let has_field = |&mode: &usize| (ROUNDING..1.0 - 1e-6).contains(&(inverses[mode] * shift));
        let kept: Vec<usize> = (0..inverses.len()).rev().filter(has_field).collect();
        let mut potentials = Mat::zeros(self.mass.nrows(), kept.len());
        for (column, &mode) in kept.iter().enumerate() {
            let scale = (1.0 - shift * inverses[mode]).sqrt().recip();
            functions
                .iter()
                .zip(own.col_as_slice(mode))
                .for_each(|(&function, value)| potentials[(function, column)] = value * scale);
        }
        Ok((kept.iter().map(|&mode| (inverses[mode].recip() - shift).sqrt()).collect(), potentials))
    }

    /// The potentials of the TEM modes. `inner` are the functions that vanish on all walls.
    fn harmonic(&self, potentials: &Potentials, inner: &[usize]) -> Result<Mat<f64>> {
        let islands = potentials.walls.iter().flatten().max().copied().unwrap_or(0);
        let is_on = |function: usize, wall: usize| {
            function < potentials.vertices && potentials.walls[function] == Some(wall)
        };
        let mut all = Mat::from_fn(potentials.size(), islands, |function, island| {
            f64::from(is_on(function, island + 1))
        });
        if islands == 0 {
            return Ok(all);
        }
        let factor = inverse_factor(Mat::from_fn(inner.len(), inner.len(), |i, j| {
            self.stiffness[(inner[i], inner[j])]
        }))
        .ok_or_else(singular)?;
        let loads = product(gather_columns(&self.stiffness, inner).transpose(), all.as_ref());
        let within = product(factor.transpose(), product(factor.as_ref(), loads.as_ref()).as_ref());
        for (row, &function) in inner.iter().enumerate() {
            (0..islands).for_each(|island| all[(function, island)] = -within[(row, island)]);
        }
        let energies = product(all.transpose(), product(self.stiffness.as_ref(), all.as_ref()).as_ref());
        Ok(product(all.as_ref(), inverse_factor(energies).ok_or_else(singular)?.transpose()))
    }

    /// Turns modes of equal cut-off, and sets their signs, so that the first moment of each field that counts is positive and
    /// those of later ones are zero. The first of a pair then points along +x.
    fn orient(&self, kind: Kind, cutoffs: &mut [f64], potentials: &mut Mat<f64>) {
        let mut first = 0;
        while first < cutoffs.len().min(ORIENTED) {
            let count = cutoffs[first..]
                .iter()
                .take_while(|cutoff| **cutoff <= cutoffs[first] * (1.0 + SAME_CUTOFF))
                .count();
            let moments = product(potentials.subcols(first, count).transpose(), self.moments.as_ref());
            let of_field = |moment: usize| match (kind, moment % 2) {
                (Kind::Te, 0) => -moments.col(moment + 1),
                (Kind::Te, _) => moments.col(moment - 1).to_owned(),
                _ => moments.col(moment).to_owned(),
            };
            let units = (0..count).map(|axis| faer::Col::from_fn(count, |row| f64::from(row == axis)));
            let mut turn = Mat::<f64>::zeros(count, count);
            let mut found = 0;
            for mut direction in (0..moments.ncols()).map(of_field).chain(units) {
                for known in turn.subcols(0, found).col_iter() {
                    let overlap: f64 = known.iter().zip(direction.iter()).map(|(a, b)| a * b).sum();
                    direction -= known * faer::Scale(overlap);
                }
                if found < count && direction.norm_l2() > LEAST_MOMENT {
                    turn.col_mut(found).copy_from(&direction * faer::Scale(direction.norm_l2().recip()));
                    found += 1;
                }
            }
            let turned = product(potentials.subcols(first, count), turn.as_ref());
            potentials.subcols_mut(first, count).copy_from(turned);
            let mean = cutoffs[first..first + count].iter().sum::<f64>() / count as f64;
            cutoffs[first..first + count].fill(mean);
            first += count;
        }
    }
}

fn singular() -> Error {
    Error::NoSolution("the modes of a hole cannot be found; widen its finest details".into())
}

/// ∮ u², ∮ (∂u/∂l)² and ∮ (∂u/∂n)² over the walls of an element, added to a row each for the sums of these `locals`.
fn add_on_walls(element: &Element, locals: MatRef<'_, f64>, sums: &mut Mat<f64>) {
    for side in (0..4).filter(|&side| element.is_wall[side]) {
        let axis = side % 2;
        let rule = gauss(element.lines[axis].size() + 4);
        let nodes = Vec::from_iter(rule.iter().map(|node| node.0));
        let end = [if side == 1 || side == 2 { 1.0 } else { -1.0 }];
        let samples = if axis == 0 { element.sample(&nodes, &end) } else { element.sample(&end, &nodes) };
        let [values, of_x, of_y] = [&samples.values, &samples.gradients[0], &samples.gradients[1]]
            .map(|of| product(of.as_ref(), locals));
        for (point, (frame, (_, weight))) in samples.frames.iter().zip(&rule).enumerate() {
            let (length, tangent) = (weight * frame[1 + axis].norm(), frame[1 + axis].normalize());
            for mode in 0..locals.ncols() {
                let gradient = Vec2::new(of_x[(point, mode)], of_y[(point, mode)]);
                let parts = [values[(point, mode)], tangent.dot(&gradient), tangent.perp(&gradient)];
                parts.iter().enumerate().for_each(|(row, part)| sums[(row, mode)] += length * part * part);
            }
        }
    }
}

impl DrawnModes {
    /// Those of the hole that holds one element of a mesh. `bubbles` gives an element's number of functions along each
    /// coordinate that vanish at its ends. `check` may refuse their whole number.
    pub fn new(
        mesh: &Mesh,
        element: usize,
        bubbles: impl Fn(usize) -> [usize; 2],
        check: impl Fn(usize) -> Result<()>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let members = super::potentials::connected_with(mesh, element);
        check(
            members
                .iter()
                .map(|&member| bubbles(member).iter().map(|count| count + 1).product::<usize>())
                .sum(),
        )?;
        let potentials = Potentials::new(mesh, &members, bubbles);
        let matrices = Matrices::new(&potentials);
        let every = Vec::from_iter(0..potentials.size());
        let inner: Vec<usize> =
            every.iter().copied().filter(|&function| potentials.walls[function].is_none()).collect();
        let kinds = monitor.map(&[Kind::Tem, Kind::Te, Kind::Tm], |&kind| {
            let (mut cutoffs, mut columns) = match kind {
                Kind::Tem => matrices
                    .harmonic(&potentials, &inner)
                    .map(|columns| (vec![0.0; columns.ncols()], columns))?,
                Kind::Te => matrices.modes(&every)?,
                Kind::Tm => matrices.modes(&inner)?,
            };
            matrices.orient(kind, &mut cutoffs, &mut columns);
            Ok((kind, cutoffs, columns))
        })?;

        let mut listed = Vec::new();
        for (kind, cutoffs, columns) in &kinds {
            let mode = |(place, &cutoff): (usize, &f64)| DrawnMode {
                kind: *kind,
                number: place + 1,
                cutoff,
                on_walls: [0.0; 2],
            };
            listed.extend(cutoffs.iter().enumerate().map(mode).zip(columns.col_iter()));
        }
        listed.sort_by(|a, b| a.0.cutoff.total_cmp(&b.0.cutoff));
        let columns =
            Mat::from_fn(potentials.size(), listed.len(), |function, mode| listed[mode].1[function]);
        let locals: Vec<Mat<f64>> =
            potentials.elements.iter().map(|element| element.local(columns.as_ref())).collect();
        let mut on_walls = Mat::zeros(3, listed.len());
        potentials
            .elements
            .iter()
            .zip(&locals)
            .for_each(|(element, locals)| add_on_walls(element, locals.as_ref(), &mut on_walls));
        let with_walls = |((mode, _), sums): (&(DrawnMode, _), faer::ColRef<'_, f64>)| DrawnMode {
            on_walls: if mode.kind == Kind::Te {
                [sums[1], sums[0] * mode.cutoff.powi(2)]
            } else {
                [sums[2], 0.0]
            },
            ..*mode
        };
        Ok(Self { all: listed.iter().zip(on_walls.col_iter()).map(with_walls).collect(), potentials, locals })
    }

    pub fn bytes(&self) -> f64 {
        self.locals.iter().map(crate::math::linalg::bytes_of).sum()
    }

    /// The place of a mode among all.
    pub fn place(&self, kind: Kind, number: usize) -> Option<usize> {
        self.all.iter().position(|mode| (mode.kind, mode.number) == (kind, number))
    }

    /// The fields of the first so many modes at a point, which is measured from the centre of the mesh. None outside the hole.
    pub fn at(&self, point: Vec2, count: usize) -> Option<Vec<ModeValue>> {
        let feet = self
            .potentials
            .elements
            .iter()
            .zip(&self.locals)
            .map(|(element, locals)| (element, locals, element.quad.nearest(point)));
        let (element, locals, (place, distance)) = feet.min_by(|a, b| a.2.1.total_cmp(&b.2.1))?;
        if distance > 1e-6 * element.quad.halves()[0] {
            return None;
        }
        // A triangle's apex has no gradient of its own.
        let [t, s] = [0, 1]
            .map(|axis| [element.quad.crowding[axis].inverse(place[axis].clamp(-1.0 + 1e-9, 1.0 - 1e-9))]);
        let samples = element.sample(&t, &s);
        let mut sums = Mat::zeros(3, count);
        for (row, of) in
            [&samples.values, &samples.gradients[0], &samples.gradients[1]].into_iter().enumerate()
        {
            add_product(sums.subrows_mut(row, 1), 1.0, of.as_ref(), locals.subcols(0, count));
        }
        let value = |(mode, sums): (&DrawnMode, faer::ColRef<'_, f64>)| {
            let (gradient, laplacian) = (Vec2::new(sums[1], sums[2]), -mode.cutoff.powi(2) * sums[0]);
            match mode.kind {
                Kind::Te => ModeValue { field: turned(gradient).into(), divergence: 0.0, curl: laplacian },
                _ => ModeValue { field: gradient.into(), divergence: laplacian, curl: 0.0 },
            }
        };
        Some(self.all.iter().zip(sums.col_iter()).map(value).collect())
    }
}
