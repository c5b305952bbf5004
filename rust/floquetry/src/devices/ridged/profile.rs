//! A horn's profile, and where to cut it into steps.

use super::cell::Cell;

/// A wall steeper than this is built of true steps: the shunts of a slope would overstate its energy.
const STEEP: f64 = 3.0;
/// A change of slope above this always gets a section of its own.
const KINK: f64 = 0.05;

/// A cross-section at a place on the axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Station {
    pub z: f64,
    pub cell: Cell,
}

/// How one section leads to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Link {
    /// A step of a slope, with its length.
    Slope(f64),
    StepUp,
    StepDown,
}

/// A horn as uniform sections, with a link between each two.
#[derive(Debug)]
pub(super) struct Staircase {
    pub cells: Vec<Cell>,
    pub lengths: Vec<f64>,
    pub links: Vec<Link>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Run {
    Uniform,
    Sloping,
    Steep,
    Abrupt,
}

/// The profile in runs without kinks, each with the number of steps it deserves.
#[derive(Debug)]
pub(super) struct Plan {
    start: Cell,
    pieces: Vec<Piece>,
}

#[derive(Debug)]
struct Piece {
    run: Run,
    stations: Vec<Station>,
    /// The steps deserved up to each station.
    measure: Vec<f64>,
    steps: usize,
}

/// The slopes of the walls between two stations, and what kind of run that makes.
fn classify(from: &Station, to: &Station) -> (Run, [f64; 5]) {
    let (length, mut motion) = (to.z - from.z, from.cell.motion(&to.cell));
    if [from, to].iter().all(|station| station.cell.g == station.cell.b) {
        motion[1] = 0.0;
    }
    let farthest = motion.iter().fold(0.0, |most, by| by.abs().max(most));
    let run = match farthest {
        0.0 if from.cell == to.cell || length == 0.0 => Run::Uniform,
        _ if length == 0.0 => Run::Abrupt,
        _ if farthest > STEEP * length => Run::Steep,
        _ => Run::Sloping,
    };
    (run, motion.map(|by| by / length))
}

impl Plan {
    /// The coarsest steps worth trying at the wavenumber `k`, or about `steps` of them.
    pub fn new(stations: &[Station], k: f64, steps: Option<f64>) -> Self {
        let (mut pieces, mut slopes) = (Vec::<Piece>::new(), [0.0; 5]);
        for pair in stations.windows(2) {
            let (run, next) = classify(&pair[0], &pair[1]);
            let kink = run == Run::Abrupt
                || run == Run::Sloping && next.iter().zip(slopes).any(|(a, b)| (a - b).abs() > KINK);
            if kink || pieces.last().is_none_or(|piece| piece.run != run) {
                pieces.push(Piece { run, stations: vec![pair[0]], measure: vec![0.0], steps: 1 });
            }
            slopes = next;
            if let Some(piece) = pieces.last_mut() {
                piece.extend(pair[1], k);
            }
        }
        let cut = |piece: &&mut Piece| matches!(piece.run, Run::Sloping | Run::Steep);
        let total: f64 = pieces.iter_mut().filter(cut).map(|piece| piece.total()).sum();
        let density = steps.map_or((3.0 / total).max(1.0), |steps| steps / total);
        for piece in pieces.iter_mut().filter(cut) {
            piece.steps = (density * piece.total() - 1e-9).ceil().max(1.0) as usize;
        }
        Self { start: stations[0].cell, pieces }
    }

    /// Whether the horn has true steps, whose edges the modes resolve only slowly.
    pub fn has_steps(&self) -> bool {
        self.pieces.iter().any(|piece| matches!(piece.run, Run::Abrupt | Run::Steep))
    }

    /// How many of the coarsest steps can be refined.
    pub fn steps(&self) -> usize {
        let cut = self.pieces.iter().filter(|piece| matches!(piece.run, Run::Sloping | Run::Steep));
        cut.map(|piece| piece.steps).fold(0, usize::saturating_add)
    }

    /// The staircase with each coarsest step halved so many times.
    pub fn cut(&self, halvings: usize) -> Staircase {
        let mut stairs = Staircase { cells: vec![self.start], lengths: vec![0.0], links: vec![] };
        for piece in &self.pieces {
            let steps =
                if matches!(piece.run, Run::Sloping | Run::Steep) { piece.steps << halvings } else { 1 };
            let mut z = piece.stations[0].z;
            for i in 1..=steps {
                let next = piece.at(i as f64 / steps as f64);
                let length = next.z - z;
                stairs.lengthen(0.5 * length);
                match piece.run {
                    Run::Uniform if length > 0.0 || stairs.cells.last() == Some(&next.cell) => {}
                    Run::Sloping => stairs.push(Link::Slope(length), next.cell),
                    _ => stairs.step_to(next.cell),
                }
                stairs.lengthen(0.5 * length);
                z = next.z;
            }
        }
        stairs
    }
}

impl Piece {
    fn total(&self) -> f64 {
        self.measure[self.measure.len() - 1]
    }

    /// Adds a straight stretch, in parts short enough that the measure is nearly linear along each.
    fn extend(&mut self, to: Station, k: f64) {
        let from = self.stations[self.stations.len() - 1];
        let change = |p: &Cell, q: &Cell| {
            let ratios = [
                p.a / q.a,
                p.b / q.b,
                p.g / q.g,
                (p.s + p.g) / (q.s + p.g),
                (p.a - p.s + p.g) / (q.a - q.s + p.g),
            ];
            ratios.iter().fold(0.0, |most, ratio| ratio.ln().abs().max(most))
        };
        let mut fractions = vec![1.0];
        let mut done = 0.0;
        while let Some(&fraction) = fractions.last() {
            let last = self.stations[self.stations.len() - 1];
            let next = Station {
                z: from.z + fraction * (to.z - from.z),
                cell: from.cell.towards(&to.cell, fraction),
            };
            let change = change(&last.cell, &next.cell);
            if change > 0.05 && fraction - done > 1e-9 {
                fractions.push(0.5 * (done + fraction));
                continue;
            }
            self.measure.push(self.total() + (k * (next.z - last.z) / 1.5).hypot(4.0 * change));
            self.stations.push(next);
            done = fraction;
            fractions.pop();
        }
    }

    /// The station at a fraction of the piece's measure.
    fn at(&self, fraction: f64) -> Station {
        let target = fraction * self.total();
        let i = self.measure.partition_point(|&measure| measure <= target);
        let (from, Some(to)) = (self.stations[i - 1], self.stations.get(i)) else {
            return self.stations[i - 1];
        };
        let part = (target - self.measure[i - 1]) / (self.measure[i] - self.measure[i - 1]);
        Station { z: from.z + part * (to.z - from.z), cell: from.cell.towards(&to.cell, part) }
    }
}

impl Staircase {
    fn lengthen(&mut self, by: f64) {
        let last = self.lengths.len() - 1;
        self.lengths[last] += by;
    }

    fn push(&mut self, link: Link, cell: Cell) {
        self.links.push(link);
        self.cells.push(cell);
        self.lengths.push(0.0);
    }

    /// Where neither section holds the other, the step goes through a groove of no length that holds both.
    fn step_to(&mut self, cell: Cell) {
        let last = self.cells[self.cells.len() - 1];
        let groove = last.enclosing(&cell);
        let is_groove = |cell: &Cell| {
            let ridgeless = cell.g == cell.b;
            let mut motion = cell.motion(&groove);
            motion[1] *= f64::from(!ridgeless);
            motion.iter().all(|by| by.abs() < 1e-12 * cell.b)
        };
        if is_groove(&cell) {
            return self.push(Link::StepUp, cell);
        }
        if !is_groove(&last) {
            self.push(Link::StepUp, groove);
        }
        self.push(Link::StepDown, cell);
    }
}
