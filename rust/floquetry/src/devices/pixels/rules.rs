//! Which patterns of pixels may be made, and the moves from one to the next.

use crate::error::{require, show};
use crate::{Lattice, Result};

/// The most pixels of all sheets together.
const MOST_PIXELS: usize = 8192;

/// The square pixels of each sheet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    /// How many sheets have them.
    pub sheets: usize,
    /// Along x and y.
    pub counts: [usize; 2],
    /// Their side.
    pub pixel: f64,
}

/// That of every sheet, about the middle of the grid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symmetry {
    /// Any pattern.
    None,
    /// Whether it stays the same for x → −x, and for y → −y.
    Mirrors([bool; 2]),
    /// Under a quarter turn.
    Rotation,
    /// Both mirrors, and the diagonals.
    Square,
}

/// What patterns must keep to.
#[derive(Debug, Clone, PartialEq)]
pub struct Rules {
    /// The pixels.
    pub grid: Grid,
    /// A pixel's images change with it.
    pub symmetry: Symmetry,
    /// For each pixel, whether it stays as it is at the start.
    pub fixed: Vec<bool>,
    /// Every pixel, of either kind, lies in a square of its own kind that is so many pixels wide.
    pub least_feature: usize,
    /// Whether two pixels may meet at a corner alone.
    pub corner_contacts: bool,
}

pub(super) struct Moves {
    pub rules: Rules,
    /// Whether the grid fills the cell along x and along y, and so meets its neighbour.
    pub wraps: [bool; 2],
    /// The mirrors that the pattern and the lattice have.
    pub mirrors: [bool; 2],
    /// The free pixels that one move makes alike: a square of the least feature, with its images.
    pub blocks: Vec<Vec<usize>>,
}

impl Moves {
    pub fn new(rules: Rules, lattice: &Lattice) -> Result<Self> {
        let Grid { sheets, counts: [nx, ny], pixel } = rules.grid;
        let total = sheets.saturating_mul(nx).saturating_mul(ny);
        require!(
            (1..=MOST_PIXELS).contains(&total) && rules.fixed.len() == total,
            "there are {total} pixels, and {} are said to be fixed or not; give 1 to {MOST_PIXELS}, and say it of each",
            rules.fixed.len()
        );
        require!(
            nx == ny || !matches!(rules.symmetry, Symmetry::Rotation | Symmetry::Square),
            "the grid has {nx} × {ny} pixels, which no quarter turn keeps; give a square grid, or mirrors alone"
        );
        require!(
            (1..=nx.min(ny)).contains(&rules.least_feature),
            "the least feature is {} pixels; give 1 to {}",
            rules.least_feature,
            nx.min(ny)
        );
        let [first, second] = lattice.vectors();
        let is_upright = second[0].abs() < 1e-9 * second[1];
        let filled = [nx as f64 * pixel / first[0], ny as f64 * pixel / second[1]];
        let wraps = filled.map(|share| share > 1.0 - 1e-9);
        require!(
            pixel > 0.0 && filled.iter().all(|share| *share < 1.0 + 1e-9) && (is_upright || !wraps[1]),
            "the grid is {} × {} m, which does not fit the cell; give smaller pixels",
            show(nx as f64 * pixel),
            show(ny as f64 * pixel)
        );
        let mirrors = match rules.symmetry {
            Symmetry::Mirrors(mirrors) if is_upright => mirrors,
            Symmetry::Square if is_upright => [true; 2],
            _ => [false; 2],
        };
        let mut moves = Self { rules, wraps, mirrors, blocks: Vec::new() };
        let mut blocks: Vec<Vec<usize>> =
            moves.corners().map(|(sheet, corner)| moves.block(sheet, corner)).collect();
        blocks.retain(|block| !block.is_empty());
        blocks.sort();
        blocks.dedup();
        require!(!blocks.is_empty(), "every pixel is fixed, or is the image of a fixed one; leave some free");
        moves.blocks = blocks;
        Ok(moves)
    }

    pub fn check(&self, pattern: &[bool]) -> Result<()> {
        let (given, total) = (pattern.len(), self.rules.fixed.len());
        require!(given == total, "the pattern has {given} pixels; give the grid's {total}");
        Ok(())
    }

    /// The number of a pixel, unless it lies outside the grid.
    pub fn pixel(&self, sheet: usize, place: [i32; 2]) -> Option<usize> {
        let counts = self.rules.grid.counts;
        let along = |axis: usize| {
            let own =
                if self.wraps[axis] { place[axis].rem_euclid(counts[axis] as i32) } else { place[axis] };
            usize::try_from(own).ok().filter(|own| *own < counts[axis])
        };
        Some((sheet * counts[0] + along(0)?) * counts[1] + along(1)?)
    }

    /// The sheet and the place of every pixel, in their order.
    pub fn corners(&self) -> impl Iterator<Item = (usize, [i32; 2])> + use<> {
        let Grid { sheets, counts: [nx, ny], .. } = self.rules.grid;
        (0..sheets * nx * ny).map(move |i| (i / (nx * ny), [(i / ny % nx) as i32, (i % ny) as i32]))
    }

    /// A place and its images under the symmetry.
    fn images(&self, [x, y]: [i32; 2]) -> Vec<[i32; 2]> {
        let [nx, ny] = self.rules.grid.counts.map(|count| count as i32);
        let (u, v) = (nx - 1 - x, ny - 1 - y);
        match self.rules.symmetry {
            Symmetry::None => vec![[x, y]],
            Symmetry::Mirrors([of_x, of_y]) => {
                let (u, v) = (if of_x { u } else { x }, if of_y { v } else { y });
                vec![[x, y], [u, y], [x, v], [u, v]]
            }
            Symmetry::Rotation => vec![[x, y], [v, x], [u, v], [y, u]],
            Symmetry::Square => vec![[x, y], [u, y], [x, v], [u, v], [y, x], [v, x], [y, u], [v, u]],
        }
    }

    fn square(&self, [x, y]: [i32; 2]) -> impl Iterator<Item = [i32; 2]> + Clone + use<> {
        let side = self.rules.least_feature as i32;
        (0..side * side).map(move |i| [x + i / side, y + i % side])
    }

    fn block(&self, sheet: usize, corner: [i32; 2]) -> Vec<usize> {
        let orbit =
            |place| Vec::from_iter(self.images(place).into_iter().filter_map(|own| self.pixel(sheet, own)));
        let free =
            self.square(corner).map(orbit).filter(|orbit| !orbit.iter().any(|&own| self.rules.fixed[own]));
        let mut pixels: Vec<usize> = free.flatten().collect();
        pixels.sort_unstable();
        pixels.dedup();
        pixels
    }

    fn has(&self, pattern: &[bool], sheet: usize, place: [i32; 2]) -> bool {
        self.pixel(sheet, place).is_some_and(|pixel| pattern[pixel])
    }

    pub fn is_symmetric(&self, pattern: &[bool]) -> bool {
        self.corners().zip(pattern).all(|((sheet, place), &own)| {
            self.images(place).into_iter().all(|image| self.has(pattern, sheet, image) == own)
        })
    }

    /// How many pixels lie in too small a feature, and how many contacts are forbidden.
    pub fn faults(&self, pattern: &[bool]) -> usize {
        let Rules { least_feature, corner_contacts, .. } = self.rules;
        if least_feature == 1 && corner_contacts {
            return 0;
        }
        let faults = |((sheet, [x, y]), &own): ((usize, [i32; 2]), &bool)| {
            let has = |place| self.has(pattern, sheet, place);
            let back = least_feature as i32 - 1;
            let is_wide = self
                .square([x - back, y - back])
                .any(|corner| self.square(corner).all(|place| has(place) == own));
            let is_contact = has([x + 1, y + 1]) == own && has([x + 1, y]) != own && has([x, y + 1]) != own;
            usize::from(!is_wide) + usize::from(is_contact && !corner_contacts)
        };
        self.corners().zip(pattern).map(faults).sum()
    }
}
