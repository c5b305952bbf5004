//! The equations of the full grid under one wave, with one rooftop on each side between two pixels.
//!
//! With the spectra F of the rooftops and the Green's function H of the layers, M = Σ F* H F over the harmonics. It is bordered
//! by the ports, so that S = D − C M⁻¹ B on the rooftops that a pattern has. A mirror that the pattern and the wave share splits
//! it into classes, of which each is even or odd.

use std::f64::consts::PI;

use faer::Mat;

use super::rules::Moves;
use super::{FrontS, Limit};
use crate::error::require;
use crate::math::linalg::{Lu, add_product};
use crate::math::{C64, ONE, Vec2, ZERO};
use crate::media::{Green, Line, Step};
use crate::{Incidence, Result, Stack};

/// Harmonics count up to so many times 2π over the pixel.
const REACH: f64 = 2.5;
/// Real currents and charges crowd to the edges, which lowers the energy that they store. Rooftops cannot, so their fields
/// are weakened by 1 + α (k pixel/π)² in its place. These α, for the currents and for the charges, bring S nearest to the
/// solver's on random patterns.
const EASING: [f64; 2] = [0.5, 0.42];
/// The rows and the columns of the ports, which follow those of the unknowns.
pub(super) const OUTPUTS: usize = 4;
pub(super) const INPUTS: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rooftop {
    /// Twice its sheet, plus the axis along which it joins two pixels.
    kind: usize,
    /// Its middle, in half pixels from the corner of the grid.
    place: [i32; 2],
}

/// A rooftop together with its mirror images, each with its weight.
pub(super) struct Unknown {
    parts: Vec<(Rooftop, f64)>,
    /// A pattern has it if it has both.
    pub pixels: [usize; 2],
}

pub(super) struct Rooftops {
    pub classes: Vec<Vec<Unknown>>,
    /// S of the stack without any of them.
    pub bare: FrontS,
    /// M for each pair of kinds, by the offset in pixels.
    tables: Vec<Mat<C64>>,
    kinds: usize,
    counts: [usize; 2],
    /// For each kind, C and B of a rooftop at the origin.
    sensors: Vec<[C64; OUTPUTS]>,
    sources: Vec<[C64; INPUTS]>,
    /// The phase of the incident wave over half a pixel, along x and y.
    half_step: Vec2,
}

/// The stack at one frequency, as the rooftops see it.
struct Layers {
    line: Line,
    /// For each sheet, whether its pixels are holes.
    apertures: Vec<bool>,
    pixel: f64,
    /// The pixel over the root of the cell's area.
    scale: f64,
    phi: f64,
}

fn sinc(x: f64) -> f64 {
    if x.abs() < 1e-8 { 1.0 } else { x.sin() / x }
}

impl Layers {
    /// The axis along which the current of a kind of rooftop flows, or along which its field in a hole points.
    fn direction(&self, kind: usize) -> usize {
        (kind % 2) ^ usize::from(self.apertures[kind / 2])
    }

    /// The TE and TM parts of the spectrum of each kind of rooftop at the origin.
    fn spectra(&self, k: Vec2) -> Vec<[f64; 2]> {
        let pulses = [k.x, k.y].map(|own| sinc(0.5 * own * self.pixel));
        let tm = if k.norm() * self.pixel < 1e-12 {
            Vec2::new(self.phi.cos(), self.phi.sin())
        } else {
            k.normalize()
        };
        let eased = EASING.map(|alpha| (1.0 + alpha * (k.norm() * self.pixel / PI).powi(2)).sqrt().recip());
        let of_kind = |kind: usize| {
            let size = self.scale * pulses[0] * pulses[1] * pulses[kind % 2];
            let parts = if self.direction(kind) == 0 { [-tm.y, tm.x] } else { [tm.x, tm.y] };
            // The charges of a hole's magnetic current make TE waves.
            [0, 1].map(|mode| size * parts[mode] * eased[mode ^ usize::from(self.apertures[kind / 2])])
        };
        (0..2 * self.apertures.len()).map(of_kind).collect()
    }

    /// H between two sheets, with the impedance of a film.
    fn between(&self, green: &Green, to: usize, from: usize) -> [C64; 2] {
        let film = self.line.films.iter().find(|(node, _)| to == from && *node == to + 1);
        green.get(to + 1, from + 1).map(|own| own + film.map_or(ZERO, |film| film.1))
    }

    /// M for each pair of kinds. The harmonics of one row share k_x, so the sum along y comes first.
    fn tables(&self, stack: &Stack, kt: Vec2, [nx, ny]: [usize; 2]) -> Result<Vec<Mat<C64>>> {
        let mut orders = stack.lattice.orders_within(kt, REACH * 2.0 * PI / self.pixel)?;
        orders.sort_unstable();
        let kinds = 2 * self.apertures.len();
        let mut tables = vec![Mat::<C64>::zeros(2 * nx + 1, 2 * ny + 1); kinds * kinds];
        let phases = |k: f64, count: usize| {
            let step = C64::cis(-k * self.pixel);
            std::iter::successors(Some(C64::cis(k * self.pixel * count as f64)), move |last| {
                Some(last * step)
            })
            .take(2 * count + 1)
        };
        let mut green = Green::default();
        for row in orders.chunk_by(|a, b| a.0 == b.0) {
            let mut sums = vec![vec![ZERO; 2 * ny + 1]; kinds * kinds];
            for &order in row {
                let k = kt + stack.lattice.shift(order);
                self.line.solve(k.norm().into(), &mut green);
                let (spectra, along_y) = (self.spectra(k), Vec::from_iter(phases(k.y, ny)));
                // A rooftop along y lies half a pixel further along x than one along x, and half a pixel less far along y.
                let stagger = C64::cis(-0.5 * self.pixel * (k.x - k.y));
                for (pair, sum) in sums.iter_mut().enumerate() {
                    let (to, from) = (pair / kinds, pair % kinds);
                    let h = self.between(&green, to / 2, from / 2);
                    let weight =
                        (0..2).map(|mode| h[mode] * spectra[to][mode] * spectra[from][mode]).sum::<C64>()
                            * [stagger.conj(), ONE, stagger][1 + to % 2 - from % 2];
                    sum.iter_mut().zip(&along_y).for_each(|(sum, phase)| *sum += weight * phase);
                }
            }
            let along_x = Vec::from_iter(phases(kt.x + stack.lattice.shift(row[0]).x, nx));
            for (table, sum) in tables.iter_mut().zip(&sums) {
                *table += Mat::from_fn(2 * nx + 1, 2 * ny + 1, |i, j| along_x[i] * sum[j]);
            }
        }
        Ok(tables)
    }

    /// The unknowns that are odd under each mirror as `signs` says. A mirror that is not used has no sign.
    fn class(&self, moves: &Moves, signs: [Option<f64>; 2]) -> Vec<Unknown> {
        let mirrored = |(rooftop, weight): (Rooftop, f64), axis: usize, sign: f64| {
            let (mut place, width) = (rooftop.place, 2 * moves.rules.grid.counts[axis] as i32);
            place[axis] = (width - place[axis]) % width;
            let turned = if self.direction(rooftop.kind) == axis { -1.0 } else { 1.0 };
            (Rooftop { place, ..rooftop }, weight * sign * turned)
        };
        let unknown = |sheet: usize, [x, y]: [i32; 2], axis: usize| {
            let before = moves.pixel(sheet, if axis == 0 { [x - 1, y] } else { [x, y - 1] })?;
            let own =
                Rooftop { kind: 2 * sheet + axis, place: [2 * x + axis as i32, 2 * y + 1 - axis as i32] };
            let mut parts = vec![(own, 1.0)];
            for (axis, sign) in signs.into_iter().enumerate().filter_map(|(axis, sign)| Some((axis, sign?))) {
                parts.extend(parts.clone().into_iter().map(|part| mirrored(part, axis, sign)));
            }
            // The first of some images stands for all. One that is its own negative is no function.
            let is_kept = parts.iter().all(|&(image, weight)| image > own || (image == own && weight > 0.0));
            is_kept.then_some(Unknown { parts, pixels: [before, moves.pixel(sheet, [x, y])?] })
        };
        moves
            .corners()
            .flat_map(|(sheet, place)| [0, 1].map(|axis| unknown(sheet, place, axis)))
            .flatten()
            .collect()
    }
}

impl Rooftops {
    /// It keeps only the classes that some limits can see.
    pub fn new(stack: &Stack, moves: &Moves, wave: &Incidence, limits: &[Limit]) -> Result<Self> {
        let (grid, (kt, phi)) = (moves.rules.grid, wave.resolve(stack)?);
        let line = stack.line(wave.frequency)?;
        let nodes = line.steps().iter().filter(|step| step.is_node()).skip(1);
        let apertures: Vec<bool> =
            nodes.take(grid.sheets).map(|step| matches!(step, Step::Aperture)).collect();
        require!(
            line.nodes() == grid.sheets + 2
                && stack.planes().len() == grid.sheets
                && stack.loads().next().is_none()
                && stack.has_uniform_layers()
                && !stack.is_mixed(),
            "the stack has more than {} thin sheets of pixels between uniform layers; take out any vias, loads, averaged \
             sheets and lattices of a sheet's own",
            grid.sheets
        );
        let scale = grid.pixel / stack.lattice.area().sqrt();
        let layers = Layers { line, apertures, pixel: grid.pixel, scale, phi };

        // A wave of unit power is a current 2√Y into its face, and the voltage there less its own leaves as a wave.
        let green = layers.line.green(kt.norm().into(), &mut Green::default());
        let root = |port: usize| green.ports[port / 2][port % 2].sqrt();
        let face = |port: usize| port / 2 * (grid.sheets + 1);
        let bare = std::array::from_fn(|entry| match (entry / INPUTS, entry % INPUTS) {
            (out, source) if out % 2 == source => {
                2.0 * root(out) * root(source) * green.get(face(out), 0)[source] - f64::from(out == source)
            }
            _ => ZERO,
        });
        let spectra = layers.spectra(kt);
        let sensor = |kind: usize, out: usize| {
            root(out) * green.get(face(out), kind / 2 + 1)[out % 2] * spectra[kind][out % 2]
        };
        let source = |kind: usize, mode: usize| {
            2.0 * root(mode) * green.get(kind / 2 + 1, 0)[mode] * spectra[kind][mode]
        };
        let mut rooftops = Self {
            classes: Vec::new(),
            bare,
            tables: layers.tables(stack, kt, grid.counts)?,
            kinds: spectra.len(),
            counts: grid.counts,
            sensors: (0..spectra.len()).map(|kind| std::array::from_fn(|out| sensor(kind, out))).collect(),
            sources: (0..spectra.len()).map(|kind| std::array::from_fn(|mode| source(kind, mode))).collect(),
            half_step: 0.5 * grid.pixel * kt,
        };
        let signs = |axis: usize| match moves.mirrors[axis] && rooftops.half_step[axis].abs() < 1e-12 {
            true => vec![Some(1.0), Some(-1.0)],
            false => vec![None],
        };
        let classes = signs(0).into_iter().flat_map(|x| signs(1).into_iter().map(move |y| [x, y]));
        let seen =
            classes.map(|signs| layers.class(moves, signs)).filter(|class| rooftops.is_seen(class, limits));
        rooftops.classes = seen.collect();
        Ok(rooftops)
    }

    /// Whether a wave that some limit looks at drives a class.
    fn is_seen(&self, class: &[Unknown], limits: &[Limit]) -> bool {
        let largest = self.sources.as_flattened().iter().map(|own| own.norm()).fold(0.0, f64::max);
        let weights = limits.iter().flat_map(|limit| &limit.terms).flat_map(|term| term.iter().enumerate());
        let is_driven =
            [0, 1].map(|mode| class.iter().any(|unknown| self.source(unknown, mode).norm() > 1e-9 * largest));
        weights.into_iter().any(|(entry, weight)| weight.norm() > 1e-9 && is_driven[entry % INPUTS])
    }

    /// The phase of the incident wave at an unknown's rooftops, summed with their weights.
    fn incident(&self, unknown: &Unknown) -> C64 {
        let phase = |[x, y]: [i32; 2]| C64::cis(-self.half_step.dot(&Vec2::new(x.into(), y.into())));
        unknown.parts.iter().map(|(rooftop, weight)| weight * phase(rooftop.place)).sum()
    }

    fn source(&self, unknown: &Unknown, mode: usize) -> C64 {
        self.incident(unknown) * self.sources[unknown.parts[0].0.kind][mode]
    }

    /// All images of the one see the other alike, so its first rooftop stands for them.
    fn coupling(&self, to: &Unknown, from: &Unknown) -> C64 {
        let first = to.parts[0].0;
        let of_part = |(rooftop, weight): &(Rooftop, f64)| {
            let [i, j] =
                [0, 1].map(|axis| first.place[axis] / 2 - rooftop.place[axis] / 2 + self.counts[axis] as i32);
            self.tables[first.kind * self.kinds + rooftop.kind][(i as usize, j as usize)] * weight
        };
        from.parts.iter().map(of_part).sum::<C64>() * to.parts.len() as f64
    }

    /// [[M, B], [C, 0]] on some unknowns of one class.
    pub fn bordered(&self, unknowns: &[&Unknown]) -> Mat<C64> {
        let size = unknowns.len();
        Mat::from_fn(size + OUTPUTS, size + INPUTS, |row, column| {
            match (unknowns.get(row), unknowns.get(column)) {
                (Some(to), Some(from)) => self.coupling(to, from),
                (Some(to), None) => self.source(to, column - size),
                (None, Some(from)) => {
                    self.incident(from).conj() * self.sensors[from.parts[0].0.kind][row - size]
                }
                (None, None) => ZERO,
            }
        })
    }

    pub fn respond(&self, pattern: &[bool]) -> FrontS {
        let mut s = Mat::from_fn(OUTPUTS, INPUTS, |out, source| self.bare[INPUTS * out + source]);
        for class in &self.classes {
            let unknowns: Vec<&Unknown> = class.iter().filter(|unknown| unknown.is_in(pattern)).collect();
            let bordered = self.bordered(&unknowns);
            let (m, b, c, _) = bordered.as_ref().split_at(unknowns.len(), unknowns.len());
            add_product(s.as_mut(), -ONE, c, Lu::new(m.to_owned()).solve(b.to_owned()).as_ref());
        }
        std::array::from_fn(|entry| s[(entry / INPUTS, entry % INPUTS)])
    }

    pub fn bytes_of_a_search(&self) -> f64 {
        self.classes.iter().map(|class| (size_of::<C64>() * (class.len() + OUTPUTS).pow(2)) as f64).sum()
    }
}

impl Unknown {
    pub fn is_in(&self, pattern: &[bool]) -> bool {
        pattern[self.pixels[0]] && pattern[self.pixels[1]]
    }
}
