//! The band of thin layers along every wall, which resolves the 1/√x of charge and current with few triangles.
//!
//! Constant charge on layers stores the energy of a true edge that lies a little further in, by 0.11 of the first
//! layer. So the outermost nodes stand that far outside the wall, which removes most of the error.

use std::f64::consts::{FRAC_PI_2, PI};

use super::outline::split;
use super::sizing::{Clearance, Sizing, angle_at, clearances, turn_at};
use crate::geometry::artwork::Artwork;
use crate::geometry::segment::{Bounds, close_pairs, crossing, encloses, left, place, sides};
use crate::math::Vec2;
use crate::{Error, Result};

/// Layer j of m ends at (j/m) to this power of the band's thickness.
const GRADING: f64 = 2.5;
/// The band must fit even if it were this much thicker.
const ROOM: f64 = 1.4;

/// How the band meets the start of an edge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Joint {
    /// Between two walls, along the bisector.
    Mitre,
    /// Along a seam, on whose other side this joint does the same.
    Shared(usize),
    /// At a seam that the band cannot follow, so that it ends here.
    End,
    /// Between two seams.
    None,
}

pub(super) struct Band {
    pub artwork: Artwork,
    pub clearances: Vec<Clearance>,
    pub joints: Vec<Joint>,
    /// From the start of each edge across the band.
    rises: Vec<Vec2>,
}

fn joint(artwork: &Artwork, index: usize) -> Joint {
    let edges = &artwork.edges;
    let is_junction = |at: usize| edges[at].seam.is_some() != edges[edges[at].previous].seam.is_some();
    let twin = match (edges[edges[index].previous].seam, edges[index].seam) {
        (None, None) => return Joint::Mitre,
        (Some(_), Some(_)) => return Joint::None,
        (Some(seam), None) => seam.edge,
        (None, Some(seam)) => edges[seam.edge].next,
    };
    let follows = |at: usize| is_junction(at) && (0.1 * PI..0.9 * PI).contains(&angle_at(artwork, at));
    if follows(index) && follows(twin) { Joint::Shared(twin) } else { Joint::End }
}

impl Band {
    pub fn new(artwork: Artwork, sizing: &Sizing) -> Result<Self> {
        let first = Self::fitted(artwork, sizing)?;
        // A tight spot thins the band. A point beside it lets the rest of a long edge recover.
        let recovery = |index: usize| {
            let (edge, wanted) = (&first.artwork.edges[index], first.wanted(index, sizing));
            let share = 2.0 * wanted / (edge.ends[1] - edge.ends[0]).norm();
            let thin = |at: usize| share < 0.4 && first.rises[at].dot(&left(edge.ends)) < 0.5 * wanted;
            [thin(index).then_some(share), thin(edge.next).then_some(1.0 - share)]
                .into_iter()
                .flatten()
                .collect()
        };
        let artwork = split(&first.artwork, recovery);
        if artwork.edges.len() == first.joints.len() { Ok(first) } else { Self::fitted(artwork, sizing) }
    }

    fn wanted(&self, edge: usize, sizing: &Sizing) -> f64 {
        (0.3 * self.clearances[edge].width).min(0.9 * sizing.step())
    }

    fn fitted(artwork: Artwork, sizing: &Sizing) -> Result<Self> {
        let joints = (0..artwork.edges.len()).map(|index| joint(&artwork, index)).collect();
        let clearances = clearances(&artwork, 2.0 * sizing.first_step);
        let mut band = Self { artwork, clearances, joints, rises: Vec::new() };
        band.rises = (0..band.joints.len()).map(|index| band.first_rise(index, sizing)).collect();
        let mut crowded = Vec::new();
        for _ in 0..60 {
            for (index, joint) in band.joints.iter().enumerate() {
                if let Joint::Shared(twin) = *joint {
                    band.rises[index] = band.rises[index].cap_magnitude(band.rises[twin].norm());
                }
            }
            crowded = band.crowded();
            if crowded.is_empty() {
                return Ok(band);
            }
            crowded.iter().for_each(|&index| band.rises[index] *= 0.75);
        }
        let at = place(band.artwork.edges[crowded[0]].ends[0], band.artwork.cell());
        Err(Error::Invalid(format!("the outline at {at} is too fine to mesh; simplify it there")))
    }

    fn first_rise(&self, index: usize, sizing: &Sizing) -> Vec2 {
        let (edge, turn) = (&self.artwork.edges[index], turn_at(&self.artwork, index));
        let before = &self.artwork.edges[edge.previous];
        let thickness = self.wanted(index, sizing).min(self.wanted(edge.previous, sizing));
        match self.joints[index] {
            Joint::None => Vec2::zeros(),
            Joint::Shared(_) => {
                let seam = if edge.seam.is_some() { edge.ends[1] } else { before.ends[0] } - edge.ends[0];
                (seam / 3.0).cap_magnitude(thickness / turn.sin())
            }
            Joint::Mitre | Joint::End => {
                (left(before.ends) + left(edge.ends)).normalize() * thickness / (0.5 * turn).cos().max(0.3)
            }
        }
    }

    /// The joints at which the band folds, or meets another part of itself.
    fn crowded(&self) -> Vec<usize> {
        let edges = &self.artwork.edges;
        let quad = |index: usize| {
            let ([a, b], room) = (edges[index].ends, if edges[index].seam.is_some() { 0.0 } else { ROOM });
            [a, b, b + self.rises[edges[index].next] * room, a + self.rises[index] * room]
        };
        let quads: Vec<[Vec2; 4]> = (0..edges.len()).map(quad).collect();
        let is_sound = |q: &[Vec2; 4]| {
            (0..4).all(|i| (q[(i + 1) % 4] - q[i]).perp(&(q[(i + 2) % 4] - q[i])) > 0.0)
                && (q[2] - q[3]).dot(&(q[1] - q[0])) > 0.1 * (q[1] - q[0]).norm_squared()
        };
        let mut groups: Vec<Vec<usize>> = Vec::new();
        groups.extend(
            (0..edges.len()).filter(|&i| edges[i].seam.is_none() && !is_sound(&quads[i])).map(|i| vec![i]),
        );
        for (i, j) in close_pairs(&quads.iter().map(|quad| Bounds::of(*quad)).collect::<Vec<_>>(), 0.0) {
            let apart = edges[i].region == edges[j].region && edges[i].next != j && edges[j].next != i;
            let enters = |i: usize, j: usize| quads[i].iter().any(|p| encloses(sides(&quads[j]), *p));
            let slack = 1e-9 * self.artwork.cell();
            let crosses =
                || sides(&quads[i]).any(|a| sides(&quads[j]).any(|b| crossing(a, b, slack).is_some()));
            if apart && (enters(i, j) || enters(j, i) || crosses()) {
                groups.push([i, j].into_iter().filter(|&k| edges[k].seam.is_none()).collect());
            }
        }
        let mut crowded = Vec::new();
        for group in groups {
            let ends = || group.iter().flat_map(|&index| [index, edges[index].next]);
            let most = ends().map(|end| self.rises[end].norm()).fold(0.0, f64::max);
            crowded.extend(ends().filter(|&end| self.rises[end].norm() >= 0.5 * most));
        }
        crowded.sort_unstable();
        crowded.dedup();
        crowded
    }

    /// The turn of the wall at the start of an edge, seen across any seam.
    pub fn bend(&self, index: usize) -> Option<f64> {
        match self.joints[index] {
            Joint::Mitre => Some(turn_at(&self.artwork, index)),
            Joint::Shared(twin) => Some(turn_at(&self.artwork, index) + turn_at(&self.artwork, twin) - PI),
            Joint::End => Some(FRAC_PI_2),
            Joint::None => None,
        }
    }

    /// The nodes across the band at the start of each edge, from the wall inwards.
    pub fn columns(&self, sizing: &Sizing) -> Vec<Vec<Vec2>> {
        let edges = &self.artwork.edges;
        // The band's thickness, and how far from the wall the field stays that of a lone edge.
        let own = |index: usize| {
            let wall = if edges[index].seam.is_none() { index } else { edges[index].previous };
            let gap = self.clearances[index].gap.min(self.clearances[edges[index].previous].gap);
            (self.rises[index].dot(&left(edges[wall].ends)), gap.min(2.0 * sizing.depth))
        };
        let scales = |index: usize| match (own(index), self.joints[index]) {
            ((thickness, reach), Joint::Shared(twin)) => (thickness.max(own(twin).0), reach.min(own(twin).1)),
            (scales, _) => scales,
        };
        let squeeze = |index: usize| (2.0 * scales(index).0 / scales(index).1).max(1.0);
        let tightest = (0..edges.len()).map(squeeze).fold(1.0, f64::max);
        let layers = sizing.level + 1 + ((tightest.ln() / 6_f64.ln() + 0.6) as usize).min(4);

        let column = |index: usize| {
            let (thickness, reach) = scales(index);
            let first = ((sizing.level + 1) as f64).powf(-GRADING) / squeeze(index);
            let pinch = (first * (layers as f64).powf(GRADING)).min(1.0);
            let share = |j: usize| {
                let outer = (layers - j) as f64 / (layers - 1).max(1) as f64;
                (j as f64 / layers as f64).powf(GRADING) * pinch.powf(outer)
            };
            let mut shares: Vec<f64> = (0..=layers).map(share).collect();
            // The later layers add their own shortfall, unless they lie beyond the lone edge's field.
            let later = shares[1..].windows(2).map(|pair| {
                let contrast = (pair[1].sqrt() - pair[0].sqrt()) / (pair[1].sqrt() + pair[0].sqrt());
                0.048 * (pair[1] - pair[0]) * contrast.powi(3) / (1.0 + pair[1] * thickness / reach)
            });
            let shortfall = (0.11 * shares[1] + later.sum::<f64>()).min(0.1 * reach / thickness);
            match self.joints[index] {
                Joint::None => shares.truncate(1),
                Joint::End => {}
                _ => shares[0] = -shortfall / (1.0 + sizing.rounding / (shares[1] * thickness)),
            }
            shares.iter().map(|share| edges[index].ends[0] + self.rises[index] * *share).collect()
        };
        (0..edges.len()).map(column).collect()
    }
}
