//! The fields that a sheet may meet, each weighted by how strong it can be: smooth ones from afar, and those of
//! the edges on nearby sheets. Each is a potential φ for the charges, and a field ẑ × ∇φ for the loops.

use std::f64::consts::PI;

use faer::Mat;

use super::Surroundings;
use super::cells::Cells;
use super::flow::Current;
use crate::geometry::segment::{Segment, distance, left};
use crate::math::Vec2;

/// The walls of another sheet.
pub(crate) struct Neighbour {
    pub walls: Vec<Segment>,
    pub depth: f64,
}

/// A family of fields, whose strongest response is to have the size `weight`.
pub(super) struct Drives {
    pub potential: Mat<f64>,
    pub field: Current,
    pub weight: f64,
}

/// A function and its gradient.
type Slope = (f64, Vec2);

impl Drives {
    pub fn all(mesh: &Cells, around: &Surroundings<'_>, threshold: f64) -> Vec<Self> {
        let points: Vec<Vec2> = mesh.cells.iter().flat_map(|cell| cell.samples()).collect();
        let plain = vec![(1.0, Vec2::zeros()); points.len()];
        let waves = |least: f64| plane_waves(mesh, around.decay, least);
        let as_fields = waves(threshold).into_iter().map(|(k, weight)| (k, weight / k.norm())).collect();
        let mut all = vec![Self::modulated(&points, &plain, as_fields, 1.0)];
        for Neighbour { walls, depth } in &around.neighbours {
            let weight = 0.5 * (-depth * around.decay).exp();
            if weight < threshold || walls.is_empty() {
                continue;
            }
            let heights: Vec<Slope> =
                points.iter().map(|&p| signed_distance(walls, p + around.origin)).collect();
            // The potential of an edge's charge goes as the root of the complex distance from it.
            let profiles: [fn(f64) -> [f64; 2]; 3] = [
                |x| [x.hypot(1.0).recip(), -x / x.hypot(1.0).powi(3)],
                |x| [x / x.hypot(1.0), x.hypot(1.0).powi(-3)],
                |x| [(x.hypot(1.0) - x).sqrt(), -0.5 * (x.hypot(1.0) - x).sqrt() / x.hypot(1.0)],
            ];
            for profile in profiles {
                let sample = |&(height, normal): &Slope| {
                    let [value, slope] = profile(height / depth);
                    (value, normal * slope / *depth)
                };
                let samples: Vec<Slope> = heights.iter().map(sample).collect();
                all.push(Self::modulated(&points, &samples, waves((threshold / weight).sqrt()), weight));
            }
        }
        all
    }

    /// A profile times the cosine and the sine of each wave.
    fn modulated(points: &[Vec2], profile: &[Slope], waves: Vec<(Vec2, f64)>, weight: f64) -> Self {
        let zeros = || Mat::zeros(points.len() / 3, 2 * waves.len());
        let mut out = Self { potential: zeros(), field: [zeros(), zeros()], weight };
        for (wave, (k, strength)) in waves.iter().enumerate() {
            for (index, (p, (value, slope))) in points.iter().zip(profile).enumerate() {
                let (sin, cos) = k.dot(p).sin_cos();
                for (column, even, odd) in [(2 * wave, cos, -sin), (2 * wave + 1, sin, cos)] {
                    let (at, gradient) =
                        ((index / 3, column), (slope * even + k * (value * odd)) * *strength);
                    out.potential[at] += value * even * strength;
                    out.field[0][at] -= gradient.y;
                    out.field[1][at] += gradient.x;
                }
            }
        }
        out
    }
}

/// Wavevectors in a half-plane, twice as dense as the mesh tells apart, with weights from one down to `least`.
fn plane_waves(mesh: &Cells, decay: f64, least: f64) -> Vec<(Vec2, f64)> {
    let limit = 2.0 * decay * (least.powf(-0.4) - 1.0).max(0.3).sqrt();
    let steps = mesh.bounds.size().map(|size| (PI / size).min(decay));
    let [nx, ny] = [steps.x, steps.y].map(|step| (limit / step).ceil() as i32);
    let grid =
        (0..nx).flat_map(|i| (-ny..ny).map(move |j| Vec2::new(f64::from(i) + 0.5, f64::from(j) + 0.5)));
    let waves = grid.map(|index| index.component_mul(&steps)).filter(|k| k.norm() < limit);
    waves.map(|k| (k, (1.0 + (0.5 * k.norm() / decay).powi(2)).powf(-2.5))).collect()
}

/// The distance from the nearest wall, positive on its inner side.
fn signed_distance(walls: &[Segment], p: Vec2) -> Slope {
    // Of two walls that end at the nearest point, the one that faces the point tells the side.
    let rank = |wall: &Segment| distance(*wall, p) - 1e-6 * left(*wall).dot(&(p - wall[0])).abs();
    let nearest = walls.iter().map(|wall| (rank(wall), *wall)).min_by(|a, b| a.0.total_cmp(&b.0));
    nearest.map_or((0.0, Vec2::zeros()), |(_, [a, b])| {
        let foot = a.lerp(&b, ((p - a).dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0));
        let height = (p - foot).norm().copysign(left([a, b]).dot(&(p - a)));
        (height, if height == 0.0 { left([a, b]) } else { (p - foot) / height })
    })
}
