//! For each harmonic and polarisation the layers are a transmission line, with V = E_t and I = η₀ H_t.
//!
//! Sheets and the outer faces are its nodes. An aperture sheet imposes V and answers with the current that
//! leaves it; any other node injects a current and answers with V. The spectral Green's function H holds these answers:
//! Hⱼᵢ = ± uᵢ vⱼ / W for i ≤ j, from the solutions u and v that meet the front and the back end, and their
//! Wronskian W (equation 1 of the theory page).

use super::section::Section;
use super::series::Closing;
use super::{Foil, Medium, Series};
use crate::math::contour::Scaled;
use crate::math::{self, C64, ONE, ZERO};

pub(crate) const TE: usize = 0;
pub(crate) const TM: usize = 1;

/// The terms of a via have double poles that cancel, at each mode of its slab. Staying this far away keeps six digits.
const ASIDE: f64 = 1e-5;

/// The margin on the leading term of a surface impedance's error.
const SURFACE_MARGIN: f64 = 1.5;

/// One piece of the line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Layer {
        thickness: f64,
        medium: Medium,
    },
    /// A uniform sheet of this impedance over η₀.
    Shunt(C64),
    /// A node that injects current.
    Source,
    /// A node that imposes the voltage.
    Aperture,
    /// A node that adds a step to the voltage, and answers with the current along +z.
    Jump,
    /// Solid metal between two aperture nodes, which no harmonic crosses.
    Solid,
}

impl Step {
    pub fn is_node(&self) -> bool {
        matches!(self, Self::Source | Self::Aperture | Self::Jump)
    }

    /// The thickness and medium, if this is a layer.
    pub fn layer(&self) -> Option<(f64, Medium)> {
        if let Self::Layer { thickness, medium } = *self { Some((thickness, medium)) } else { None }
    }
}

/// The inside of thick metal whose holes are guides.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Plate {
    /// Of its first face.
    pub node: usize,
    pub fill: Medium,
    /// Z/η₀ of the holes' walls.
    pub wall: C64,
}

/// The layers at one frequency. Node 0 is the front face, and the last node the back face or the ground.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Line {
    pub frequency: f64,
    pub k0: f64,
    pub front: Medium,
    /// None for a ground plane.
    pub back: Option<Medium>,
    /// Z/η₀ of the ground plane.
    pub ground: C64,
    /// Whether no current crosses its front, and its back, whatever the half-spaces are.
    pub open_circuits: [bool; 2],
    /// The real metal of its aperture sheets.
    pub series: Vec<Series>,
    pub foils: Vec<Foil>,
    pub plates: Vec<Plate>,
    /// The thickness and medium of each slab that holds vias or inclusions.
    pub closed: Vec<(f64, Medium)>,
    /// The permittivity of each inclusion, from the front.
    pub inclusions: Vec<C64>,
    /// The node and Z/η₀ of each sheet of patches whose metal is not perfect.
    pub films: Vec<(usize, C64)>,
    /// The error that the calibration of feed lines leaves in S.
    pub error_of_launches: f64,
    steps: Vec<Step>,
    nodes: usize,
}

/// V, and the current towards the end that this solution meets.
pub(super) type State = [C64; 2];
pub(super) const SHORT: State = [ZERO, ONE];
/// An open end draws no current, which is how solid metal must look from either of its apertures.
const OPEN: State = [ONE, ZERO];

/// The spectral Green's function H of one harmonic. It keeps its working memory between harmonics.
#[derive(Debug, Clone, Default)]
pub(crate) struct Green {
    nodes: usize,
    entries: Vec<[C64; 2]>,
    /// The TE and TM admittances of the front and back half-spaces; zero for a ground plane.
    pub ports: [[C64; 2]; 2],
    /// The factor on every permittivity by which it stepped aside from a pole.
    pub detune: f64,
    sections: Vec<[Section; 2]>,
    from_back: Vec<State>,
    open: Vec<(usize, C64, bool)>,
}

impl Green {
    /// The answer at node `to` per unit at node `from`, for TE and TM.
    pub fn get(&self, to: usize, from: usize) -> [C64; 2] {
        self.entries[to * self.nodes + from]
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// A copy without the working memory.
    pub fn answers(&self) -> Self {
        Self {
            nodes: self.nodes,
            entries: self.entries.clone(),
            ports: self.ports,
            detune: self.detune,
            ..Self::default()
        }
    }
}

impl Line {
    pub fn new(
        frequency: f64,
        front: Medium,
        inner: impl IntoIterator<Item = Step>,
        back: Option<Medium>,
    ) -> Self {
        let steps: Vec<Step> = [Step::Source].into_iter().chain(inner).chain([Step::Source]).collect();
        let nodes = steps.iter().filter(|step| step.is_node()).count();
        let k0 = math::wavenumber(frequency);
        let series = Vec::new();
        let foils = Vec::new();
        Self {
            frequency,
            k0,
            front,
            back,
            ground: ZERO,
            open_circuits: [false; 2],
            series,
            foils,
            plates: Vec::new(),
            closed: Vec::new(),
            inclusions: Vec::new(),
            films: Vec::new(),
            error_of_launches: 0.0,
            steps,
            nodes,
        }
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    fn place(&self, node: usize) -> usize {
        (0..self.steps.len()).filter(|&i| self.steps[i].is_node()).nth(node).unwrap_or(0)
    }

    /// The steps from a node towards the front and towards the back, each with its half-space as an endless layer.
    pub fn sides(&self, node: usize) -> [Vec<Step>; 2] {
        let (place, endless) = (self.place(node), |medium| Step::Layer { thickness: f64::INFINITY, medium });
        let front = self.steps[..place].iter().rev().copied().chain([endless(self.front)]);
        [front.collect(), self.steps[place + 1..].iter().copied().chain(self.back.map(endless)).collect()]
    }

    /// The media that touch an inner node.
    pub fn beside(&self, node: usize) -> [Medium; 2] {
        let (place, medium) = (self.place(node), |step: &Step| Some(step.layer()?.1));
        [
            self.steps[..place].iter().rev().find_map(medium).unwrap_or(self.front),
            self.steps[place..].iter().find_map(medium).or(self.back).unwrap_or(self.front),
        ]
    }

    /// H of a harmonic of this |k_t|, with `scratch` as working memory.
    pub fn green(&self, kt: C64, scratch: &mut Green) -> Green {
        self.solve(kt, scratch);
        scratch.answers()
    }

    /// Fills `out` for a harmonic of this |k_t|, with outgoing waves in both half-spaces.
    pub fn solve(&self, kt: C64, out: &mut Green) {
        self.solve_with_branch(kt, [None; 2], out);
    }

    /// [`Self::solve`] with a given k_z/k₀ in the front or the back half-space. It returns what real and thick metal do to
    /// the line.
    pub fn solve_with_branch(&self, kt: C64, kz: [Option<C64>; 2], out: &mut Green) -> Closing {
        let kt_squared = (kt / self.k0).powu(2);
        // Where a stack is cut, a uniaxial layer is a half-space.
        let outgoing = |medium: Medium| {
            let both = medium.admittances(medium.outgoing(kt_squared));
            medium.for_tm(kt_squared).map_or(both, |of_tm| [both[TE], medium.eps / medium.outgoing(of_tm)])
        };
        let admittances = |medium: Medium, kz: Option<C64>| {
            kz.map_or_else(|| outgoing(medium), |kz| medium.admittances(kz))
        };
        out.ports =
            [admittances(self.front, kz[0]), self.back.map_or([ZERO; 2], |back| admittances(back, kz[1]))];
        (0..2).filter(|&side| self.open_circuits[side]).for_each(|side| out.ports[side] = [ZERO; 2]);
        self.solve_between_ports(kt_squared, out)
    }

    fn solve_between_ports(&self, kt_squared: C64, out: &mut Green) -> Closing {
        // On a pole (a half-wave layer between metal, a surface wave) S is finite, but H would swamp the rest
        // of the matrix. A step of 1e-8 aside keeps eight digits of both.
        out.detune = self.detune_of_slabs(kt_squared);
        if !self.fill(kt_squared, 1.0, out) {
            out.detune *= 1.0 + 1e-8;
            self.fill(kt_squared, 1.0 + 1e-8, out);
        }
        let series =
            self.series.iter().map(|metal| metal.apply(kt_squared, self.nodes, &mut out.entries)).sum();
        self.foils
            .iter()
            .map(|foil| foil.apply(kt_squared, self.nodes, &mut out.entries))
            .chain([series])
            .sum()
    }

    /// The product of the Wronskians between metal planes: an entire function that vanishes at each mode of the layers.
    /// `sheet` gives the impedance at a node as (numerator, denominator), if it has one.
    pub fn wronskian(
        &self,
        (kt_squared, kz): (C64, [C64; 2]),
        pol: usize,
        sheet: impl Fn(usize) -> Option<[C64; 2]>,
    ) -> Scaled {
        let end = |side: usize, medium: Medium| match pol {
            _ if self.open_circuits[side] => OPEN,
            TE => [medium.mu, kz[side]],
            _ => [kz[side], medium.eps],
        };
        let mut state = end(0, self.front);
        let mut total = Scaled::from(ONE);
        let mut node = 0;
        if !(self.series.is_empty() && self.foils.is_empty()) {
            total = self
                .solve_with_branch(math::sqrt(kt_squared) * self.k0, kz.map(Some), &mut Green::default())
                .factors[pol]
                .into();
        }
        for step in &self.steps {
            let shunt = |impedance| Section::shunt(impedance).apply(state);
            state = match *step {
                Step::Layer { thickness, medium } => {
                    let section = Section::layer(self.k0 * thickness, medium, kt_squared)[pol];
                    total =
                        total * Scaled { value: C64::cis(-section.decay.im), exponent: -section.decay.re };
                    section.apply(state)
                }
                Step::Shunt(z) => shunt([z, ONE]),
                Step::Source => sheet(node).map_or(state, shunt),
                Step::Jump => state,
                Step::Aperture => {
                    total = total * state[0].into();
                    SHORT
                }
                Step::Solid => OPEN,
            };
            node += usize::from(step.is_node());
            let size = state[0].l1_norm() + state[1].l1_norm();
            if !(1e-30..1e30).contains(&size) {
                (state, total.exponent) = (state.map(|part| part / size), total.exponent + size.ln());
            }
        }
        let [v, i] = self.back.map_or([self.ground, ONE], |back| end(1, back));
        total * (state[0] * i + v * state[1]).into()
    }

    /// The factor on every permittivity that steps aside from the modes of the slabs with vias, at (k_t/k₀)².
    pub fn detune_of_slabs(&self, kt_squared: C64) -> f64 {
        if self.closed.iter().any(|slab| self.resonates(slab, kt_squared)) { 1.0 + 3.0 * ASIDE } else { 1.0 }
    }

    /// Whether a slab between metal faces has a mode at this (k_t/k₀)², to within [`ASIDE`].
    fn resonates(&self, &(thickness, medium): &(f64, Medium), kt_squared: C64) -> bool {
        let squared = medium.eps * medium.mu;
        let unit = std::f64::consts::PI / (self.k0 * thickness);
        [kt_squared, medium.for_tm(kt_squared).unwrap_or(kt_squared)].into_iter().any(|transverse| {
            let kz = ((squared - transverse).re.max(0.0).sqrt() / unit).round() * unit;
            (squared - transverse - kz * kz).l1_norm() < ASIDE * squared.re
        })
    }

    /// The real metal of the aperture sheet or the plate whose first node this is.
    pub fn series_at(&self, node: usize) -> Option<&Series> {
        self.series.iter().find(|series| series.node == node)
    }

    /// The length over which the dipoles of a foil are smoothed, if it holds both these nodes.
    pub fn smoothing_between(&self, nodes: [usize; 2]) -> Option<f64> {
        let holds_both = |foil: &&Foil| nodes.iter().all(|node| node.abs_diff(foil.node) <= 1);
        self.foils.iter().find(holds_both).map(|foil| foil.smoothing)
    }

    /// The error in S of its models of thick and real metal that no resonance magnifies, given |k_t|/k₀. `closeness`
    /// gives the thickness of the foil at a node over the width of its details.
    pub fn model_error(&self, sine: f64, closeness: impl Fn(usize) -> f64) -> f64 {
        let in_foils: f64 = self.foils.iter().map(|foil| foil.error(sine, closeness(foil.node))).sum();
        // A surface impedance z is off by z³/2 for each of k_t²/k₀² and of the displacement current that it leaves out,
        // and the reflection by twice that.
        let off_normal = sine.min(1.0).powi(2);
        let faces = self.plates.iter().map(|plate| off_normal * plate.wall.norm().powi(3));
        let in_faces = faces.sum::<f64>() + (1.0 + off_normal) * self.ground.norm().powi(3);
        in_foils + SURFACE_MARGIN * in_faces + self.error_of_launches
    }

    /// Z/η₀ of the patches at a node.
    pub fn film(&self, node: usize) -> C64 {
        self.films.iter().find(|film| film.0 == node).map_or(ZERO, |film| film.1)
    }

    /// Whether H is of moderate size.
    fn fill(&self, kt_squared: C64, stretch: f64, out: &mut Green) -> bool {
        let Green { nodes, entries, ports, sections, from_back, open, detune, .. } = out;
        let n = self.nodes;
        *nodes = n;
        entries.clear();
        entries.resize(n * n, [ZERO; 2]);
        from_back.resize(n, [ZERO; 2]);
        sections.clear();
        sections.extend(self.steps.iter().filter_map(|step| match *step {
            Step::Layer { thickness, medium } => {
                let medium = medium.detuned(*detune);
                Some(Section::layer(self.k0 * thickness * stretch, medium, kt_squared))
            }
            Step::Shunt(z) => Some([Section::shunt([z, ONE]); 2]),
            _ => None,
        }));
        let mut moderate = true;
        for pol in [TE, TM] {
            let mut state = if self.back.is_some() { [ONE, ports[1][pol]] } else { [self.ground, ONE] };
            let mut node = n;
            let mut section = sections.len();
            for step in self.steps.iter().rev() {
                match step {
                    Step::Layer { .. } | Step::Shunt(_) => {
                        section -= 1;
                        state = sections[section][pol].carry(state).0;
                    }
                    Step::Solid => state = OPEN,
                    Step::Source | Step::Aperture | Step::Jump => {
                        node -= 1;
                        from_back[node] = state;
                        if matches!(step, Step::Aperture) {
                            state = SHORT;
                        }
                    }
                }
            }

            // `open` lists the nodes since the last metal, each with its u at the present scale.
            open.clear();
            state = [ONE, ports[0][pol]];
            for step in &self.steps {
                match step {
                    Step::Layer { .. } | Step::Shunt(_) => {
                        let scale;
                        (state, scale) = sections[section][pol].carry(state);
                        open.iter_mut().for_each(|(_, u, _)| *u *= scale);
                        section += 1;
                    }
                    Step::Solid => {
                        open.clear();
                        state = OPEN;
                    }
                    Step::Source | Step::Aperture | Step::Jump => {
                        let [v, i] = state;
                        let [back_v, back_i] = from_back[node];
                        // What the node takes from u, what it takes from v over W, and its own answer.
                        let (u, reach, diagonal) = match step {
                            Step::Aperture => (ONE, -v.inv(), i / v + back_i / back_v),
                            _ => {
                                let (u, back) =
                                    if matches!(step, Step::Jump) { (i, back_i) } else { (v, back_v) };
                                let reach = back / (v * back_i + back_v * i);
                                (u, reach, u * reach)
                            }
                        };
                        let is_source = matches!(step, Step::Source);
                        moderate &= diagonal.l1_norm() < 1e9;
                        entries[node * n + node][pol] = diagonal;
                        for &(other, u, other_is_source) in open.iter() {
                            let mutual = u * reach;
                            entries[node * n + other][pol] = mutual;
                            entries[other * n + node][pol] =
                                if other_is_source == is_source { mutual } else { -mutual };
                        }
                        if matches!(step, Step::Aperture) {
                            open.clear();
                            state = SHORT;
                        }
                        open.push((node, u, is_source));
                        node += 1;
                    }
                }
            }
        }
        moderate
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::J;

    const AIR: Medium = Medium { eps: ONE, eps_z: ONE, mu: ONE };

    #[test]
    fn layer_between_apertures_has_the_admittance_matrix_of_a_line() {
        let medium = Medium { eps: C64::new(3.0, -0.1), eps_z: C64::new(3.0, -0.1), mu: C64::new(1.5, 0.0) };
        let steps = [Step::Aperture, Step::Layer { thickness: 0.7, medium }, Step::Aperture];
        let mut h = Green::default();
        Line::new(2.0 / math::wavenumber(1.0), AIR, steps, Some(AIR)).solve(ONE, &mut h);
        let kz = medium.outgoing(0.25.into());
        for (pol, y) in medium.admittances(kz).into_iter().enumerate() {
            assert!((h.get(1, 1)[pol] - h.ports[0][pol] + J * y / (1.4 * kz).tan()).norm() < 1e-13);
            assert!((h.get(2, 1)[pol] - J * y / (1.4 * kz).sin()).norm() < 1e-13);
        }
    }

    #[test]
    fn thick_layers_do_not_overflow() {
        let layer = Step::Layer { thickness: 1e3, medium: AIR };
        let mut h = Green::default();
        Line::new(1.0 / math::wavenumber(1.0), AIR, [Step::Source, layer, Step::Source], Some(AIR))
            .solve(1e4.into(), &mut h);
        assert!((h.get(1, 1)[TM] * 2.0 * h.ports[0][TM] - 1.0).norm() < 1e-12);
        assert_eq!(h.get(2, 1), [ZERO; 2]);
    }
}
