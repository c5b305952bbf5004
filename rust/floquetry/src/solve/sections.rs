//! Cuts a long stack into sections at layers that few harmonics cross, and lists the ports of each.

use std::f64::consts::LN_10;

use super::cascade::Layout;
use super::{InnerPorts, Wave, specular};
use crate::discretize::{Plan, expected_unknowns, is_all_strips};
use crate::error::show;
use crate::fitted;
use crate::lattice::Order;
use crate::math::{C64, Vec2, wavenumber};
use crate::media::{Line, Step};
use crate::operator::{Point, Port, Request};
use crate::structure::{Layer, Stack, one_lattice};
use crate::{Error, Result};

/// No more harmonics than this cross the layer beside an anisotropic one, since the cascade costs their cube.
const MOST_ACROSS_A_SPACER: f64 = 1500.0;
/// Those that come back from it are weaker than the ones of a second sheet, by so many digits.
const SPARED_AT_A_SPACER: f64 = 0.7;

/// Where a stack is cut.
#[derive(Default)]
pub(super) struct Cuts {
    /// The layers that are cut through their middle.
    pub layers: Vec<usize>,
    /// Harmonics up to this |k| cross the cuts.
    pub link_limit: f64,
}

/// A section at one place in the stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Placed {
    pub section: usize,
    /// Whether its back faces the front of the stack.
    pub is_turned: bool,
}

/// What a section is asked for, which depends on what lies beside its own front and its own back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Surroundings {
    pub section: usize,
    /// For each side, whether it is an outer face of the stack.
    pub is_outer: [bool; 2],
    pub faces_other_lattice: [bool; 2],
}

pub(super) struct Sections {
    /// Sections that are equal, or mirror images, are built and solved once.
    pub stacks: Vec<Stack>,
    /// From the front.
    pub sequence: Vec<Placed>,
    /// The layers that are cut.
    layers: Vec<usize>,
    link_limit: f64,
    has_back: bool,
    pub is_mixed: bool,
    pub plan: Plan,
}

/// The errors of so many sections, and of the cuts between them, add up. Those of two are within the estimate's floor.
fn further_digits(sections: usize) -> f64 {
    (0.5 * sections as f64).log10().max(0.0)
}

/// The |k| beyond which harmonics lose so many digits over a `distance` in a layer, at all of some frequencies.
fn crossing(layer: &Layer, distance: f64, frequencies: &[f64], digits: f64) -> Result<f64> {
    frequencies.iter().try_fold(0.0, |limit, &frequency| {
        // TM harmonics decay more slowly where ε is larger along z.
        let medium = layer.material.at(frequency)?;
        let decay = LN_10 * digits / distance * (medium.eps_z / medium.eps).norm().sqrt().max(1.0);
        Ok(decay.hypot(wavenumber(frequency) * medium.index().re).max(limit))
    })
}

impl Cuts {
    /// Cuts the layers that part patterns from anisotropic layers. A harmonic crosses those there and back.
    fn part_at_spacers(&mut self, stack: &Stack, frequencies: &[f64], plan: Plan) -> Result<()> {
        for item in stack.spacers(frequencies)? {
            stack.require_one_lattice("anisotropic layers")?;
            let (_, layer) = stack.thickest_layer(item..item + 1).expect("a spacer is a layer");
            let limit =
                crossing(layer, 2.0 * layer.thickness, frequencies, plan.digits - SPARED_AT_A_SPACER)?;
            let links = stack.lattice.count_within(limit);
            if links > MOST_ACROSS_A_SPACER {
                return Err(Error::TooLarge(format!(
                    "item {item} parts an anisotropic layer from a pattern, but is only {} m thick, so that {links:.0} harmonics \
                     cross it and the limit is {MOST_ACROSS_A_SPACER}; make it {} m thick, or raise tol",
                    show(layer.thickness),
                    show(1.05 * layer.thickness * (links / MOST_ACROSS_A_SPACER).sqrt())
                )));
            }
            self.layers.push(item);
            self.link_limit = self.link_limit.max(limit);
        }
        Ok(())
    }

    /// A layer is cut where the harmonics that cross it are fewer than the unknowns beside it.
    pub fn choose(stack: &Stack, frequencies: &[f64], plan: Plan) -> Result<Self> {
        let highest = frequencies.iter().copied().fold(0.0, f64::max);
        let mut cuts = specular::cuts(stack, highest, plan.digits)?;
        let samples = if stack.laws().is_empty() { &[highest] } else { frequencies };
        cuts.part_at_spacers(stack, samples, plan)?;
        let is_by_rows = is_all_strips(stack, plan);
        // Loads on strips meet hundreds of rows, which their own solver sums for all sheets at once.
        if is_by_rows && stack.loads().next().is_some() {
            return Ok(cuts);
        }
        let planes = stack.planes();
        let digits = plan.digits + further_digits(planes.len());
        let mut since_last_cut = 0.0;
        for pair in planes.windows(2) {
            let [before, after] = [0, 1].map(|i| expected_unknowns(pair[i].sheet, is_by_rows, plan));
            since_last_cut += before;
            let Some((item, layer)) = stack.thickest_layer(pair[0].item..pair[1].item) else { continue };
            if cuts.layers.iter().any(|cut| (pair[0].item..pair[1].item).contains(cut)) {
                since_last_cut = 0.0;
                continue;
            }
            let limit = crossing(layer, layer.thickness, samples, digits)?;
            let links = 2.0 * stack.lattice_of(pair[0].sheet).count_within(limit);
            // Meshes are solved on reduced bases, unless they have many links to serve.
            let are_meshes = !is_by_rows && pair.iter().all(|plane| plane.sheet.has_corners());
            let saved = match are_meshes && links > fitted::cuts::few_links() {
                true => (since_last_cut + after) * fitted::cuts::reduced_share() / plan.effort().powi(2),
                false => since_last_cut + after,
            };
            if links + 10.0 < 0.5 * saved {
                cuts.layers.push(item);
                cuts.link_limit = cuts.link_limit.max(limit);
                since_last_cut = 0.0;
            }
        }
        Ok(cuts)
    }
}

/// The ports at the nodes inside a section, on its first so many harmonics: TE and TM of each in turn.
pub(super) fn inner_ports(kind: InnerPorts, line: &Line, harmonics: usize) -> Vec<Port> {
    let nodes = line.steps().iter().filter(|step| step.is_node()).enumerate();
    let is_port = |&(node, step): &(usize, &Step)| match kind {
        InnerPorts::None | InnerPorts::OnlyCuts | InnerPorts::Mixture { .. } => false,
        // Between two planes of metal, vias guide waves that have no voltage anywhere. Those show at the ground's node.
        InnerPorts::Sources { and_ground } => {
            matches!(step, Step::Source) || (and_ground && line.back.is_none() && node + 2 == line.nodes())
        }
    };
    nodes
        .filter(is_port)
        .flat_map(|(node, _)| (0..2 * harmonics).map(move |mode| Port::Node { node, mode }))
        .collect()
}

impl Sections {
    pub fn new(stack: &Stack, cuts: &Cuts, mut plan: Plan) -> Self {
        let mut stacks = Vec::<Stack>::new();
        let mut sequence = Vec::new();
        for (index, mut section) in stack.cut(&cuts.layers).into_iter().enumerate() {
            section.open_circuits =
                [index > 0, index < cuts.layers.len()].map(|is_cut| is_cut && plan.counts_modes);
            // Turning a section round would change the order of its loads, or make a lid of its ground plane.
            let can_turn = section.loads().next().is_none()
                && !section.is_grounded()
                && !section.has_lid()
                && !plan.looks_inside;
            let mirrored = can_turn.then(|| section.mirrored());
            let known = stacks.iter().position(|known| *known == section || Some(known) == mirrored.as_ref());
            let is_turned = known.is_some_and(|known| stacks[known] != section);
            sequence.push(Placed { section: known.unwrap_or(stacks.len()), is_turned });
            stacks.extend(known.is_none().then_some(section));
        }
        plan.digits += further_digits(sequence.len());
        plan.is_standing &= !stacks.iter().any(|section| is_all_strips(section, plan));
        let link_limit = cuts.link_limit;
        Self {
            stacks,
            sequence,
            layers: cuts.layers.clone(),
            link_limit,
            has_back: !stack.is_grounded(),
            is_mixed: stack.is_mixed(),
            plan,
        }
    }

    /// A slightly different stack, cut and turned as its own is: a section for each place in the sequence.
    pub fn parts_of(&self, other: &Stack) -> Vec<Stack> {
        let turned = |(part, placed): (Stack, &Placed)| if placed.is_turned { part.mirrored() } else { part };
        other.cut(&self.layers).into_iter().zip(&self.sequence).map(turned).collect()
    }

    /// Those of the section at a place in the sequence.
    pub fn surroundings(&self, place: usize) -> Surroundings {
        let lattice =
            |place: usize| self.sequence.get(place).map(|placed| self.stacks[placed.section].lattice);
        let Placed { section, is_turned } = self.sequence[place];
        let [before, after] = [place.wrapping_sub(1), place + 1].map(lattice);
        let beside = if is_turned { [after, before] } else { [before, after] };
        Surroundings {
            section,
            is_outer: beside.map(|other| other.is_none()),
            faces_other_lattice: beside.map(|other| other.is_some() && other != lattice(place)),
        }
    }

    /// The harmonics that cross a cut beside a section, by rising |k| up to a `share` of the limit.
    pub fn links(&self, section: usize, kt: Vec2, share: f64) -> Result<Vec<Order>> {
        let mut orders = self.stacks[section].lattice.orders_within(kt, share * self.link_limit)?;
        orders.retain(|order| self.plan.keeps(*order));
        if self.is_mixed {
            orders.retain(|order| *order != (0, 0));
            orders.insert(0, (0, 0));
        }
        Ok(orders)
    }

    /// Refuses a wave that an outer section on a lattice of its own would scatter into more than the specular order.
    fn require_specular(&self, place: Surroundings, frequency: f64, wave: &Wave<'_>) -> Result<()> {
        let stack = &self.stacks[place.section];
        let sides = stack.half_spaces(frequency)?;
        let k = (0..2).filter(|&side| place.is_outer[side]).map(|side| sides[side]).fold(0.0, f64::max);
        if wave.orders != [(0, 0)] || stack.lattice.orders_within(wave.kt, k)?.len() > 1 {
            return Err(one_lattice("grating lobes and higher harmonics"));
        }
        Ok(())
    }

    /// What a section is asked for one wave, and the layout of the answer's rows and columns.
    pub fn request(
        &self,
        place: Surroundings,
        frequency: f64,
        wave: &Wave<'_>,
        probe: Port,
    ) -> Result<(Request, [Layout; 2])> {
        let Surroundings { section, is_outer, .. } = place;
        let stack = &self.stacks[section];
        let mut point = Point::new(stack.line(frequency)?, wave.kt, wave.phi);
        if let Some(leak) = wave.leak {
            point.kt = [0, 1].map(|axis| C64::new(wave.kt[axis], leak.imaginary_kt[axis]));
            point.branch = [0, 1].map(|side| is_outer[side].then_some(leak.branch[side]));
        }
        let has_outer_face = is_outer != [false; 2];
        if self.is_mixed && has_outer_face {
            self.require_specular(place, frequency, wave)?;
        }

        // A wave that is driven from inside has no ports on the outer faces.
        let is_driven_inside = wave.inner != InnerPorts::None;
        let mut orders = if has_outer_face || is_driven_inside { wave.orders.to_vec() } else { Vec::new() };
        let inner = inner_ports(wave.inner, &point.line, wave.orders.len());
        let probe = match wave.inner {
            InnerPorts::Mixture { pol } => Port::Mixture { harmonics: wave.orders.len(), pol },
            _ => probe,
        };
        let mut links = Vec::new();
        for order in if is_outer == [true; 2] { Vec::new() } else { self.links(section, wave.kt, 1.0)? } {
            links.push(orders.iter().position(|known| *known == order).unwrap_or_else(|| {
                orders.push(order);
                orders.len() - 1
            }));
        }
        // Only the stack's last section can be grounded or end in a guide, and it is not turned.
        let is_last = is_outer[1] && self.sequence.last() == Some(&Placed { section, is_turned: false });
        let guides = if is_last { wave.guides } else { 0 };
        let on_side = |side: usize, outer_harmonics: usize| -> Vec<Port> {
            let is_closed = is_driven_inside || (side == 1 && is_last && (!self.has_back || guides > 0));
            let harmonics = match is_outer[side] {
                true => (0..if is_closed { 0 } else { outer_harmonics }).collect(),
                false => links.clone(),
            };
            let node = side * (point.line.nodes() - 1);
            let power = is_outer[side] && wave.power;
            let port = |mode: usize| {
                if stack.open_circuits[side] {
                    Port::Node { node, mode }
                } else {
                    Port::Wave { node, mode, power }
                }
            };
            harmonics.iter().flat_map(|harmonic| [0, 1].map(|pol| port(2 * harmonic + pol))).collect()
        };
        let [(outputs, rows), (inputs, columns)] =
            [wave.orders.len(), wave.incident].map(|outer_harmonics| {
                let [front, back] = [0, 1].map(|side| on_side(side, outer_harmonics));
                let layout = Layout {
                    inner: stack.loads().count() + inner.len(),
                    sides: [front.len(), back.len()],
                    guides,
                };
                let ports =
                    inner.iter().copied().chain(front).chain(back).chain((0..guides).map(Port::Guide));
                (ports.chain([probe]).collect(), layout)
            });
        Ok((Request { point, orders, outputs, inputs }, [rows, columns]))
    }
}
