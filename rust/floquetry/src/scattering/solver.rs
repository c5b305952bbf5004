//! A stack's scattering matrix on chosen harmonics.
//!
//! Close sheets are solved as one block. A long stack is cut at layers that few harmonics cross, and the blocks'
//! GSMs are cascaded, so that time grows linearly with its length.

use std::f64::consts::LN_10;
use std::sync::OnceLock;

use faer::Mat;

use super::Blocks;
use crate::galerkin::{Assembly, Plan, Point, System};
use crate::geometry::Outline;
use crate::lattice::Order;
use crate::math::linalg::{Lu, add_product, product};
use crate::math::{self, C64, ONE, Vec2, ZERO, scrambled, wavenumber};
use crate::structure::{Item, Sheet, Stack};
use crate::{Monitor, Result};

/// The harmonics on one side of a scattering matrix, each TE then TM.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Side<'a> {
    pub orders: &'a [Order],
    /// Only so many of the first harmonics are incident.
    pub incident: usize,
    /// Waves are V √(Re Y), so that |S|² is power and evanescent waves vanish; otherwise V √Y, which cascades.
    pub power_waves: bool,
}

impl<'a> Side<'a> {
    /// Every harmonic in and out, as a GSM has them.
    pub fn generalized(orders: &'a [Order]) -> Self {
        Self { orders, incident: orders.len(), power_waves: false }
    }
}

/// Collects values that have a pole at every resonance, however weakly it couples to the ports.
pub(crate) struct Probes<'a> {
    /// For each block, the sizes of its unknowns at the first point, so that the probes are analytic.
    pub scales: &'a [OnceLock<Vec<f64>>],
    pub values: Vec<C64>,
}

pub(crate) struct Solver {
    /// Blocks that are equal, or mirror images, are built and solved once.
    blocks: Vec<(Stack, System)>,
    /// Each block from the front, and whether it is turned round.
    sequence: Vec<(usize, bool)>,
    /// Harmonics up to this |k| cross the cuts.
    link_limit: f64,
}

/// Roughly the unknowns of a sheet, to weigh a cut.
fn weight(sheet: &Sheet, plan: Plan) -> f64 {
    let size = |outline: &Outline| match outline {
        Outline::Strip { .. } => 5.0 * plan.effort(),
        _ => 45.0 * plan.effort().powi(2),
    };
    sheet.shapes.iter().map(|shape| size(&shape.outline)).sum()
}

/// The layers in which to cut, and the |k| up to which harmonics cross them.
fn choose_cuts(stack: &Stack, frequencies: &[f64], plan: Plan) -> Result<(Vec<usize>, f64)> {
    let (mut cuts, mut link_limit, mut unknowns) = (Vec::new(), 0.0, 0.0);
    let highest = frequencies.iter().copied().fold(0.0, f64::max);
    let samples = if stack.is_dispersive() { frequencies } else { &[highest] };
    for pair in stack.planes().windows(2) {
        unknowns += weight(pair[0].sheet, plan);
        let layer = |item: usize| {
            if let Item::Layer(layer) = &stack.items[item] { Some((item, layer)) } else { None }
        };
        let thickest = (pair[0].item..pair[1].item)
            .filter_map(layer)
            .max_by(|a, b| a.1.thickness.total_cmp(&b.1.thickness));
        let Some((item, layer)) = thickest else { continue };
        let mut k = 0.0;
        for &frequency in samples {
            k = f64::max(k, wavenumber(frequency) * layer.material.at(frequency)?.index().re);
        }
        let limit = k.hypot(LN_10 * plan.digits / layer.thickness);
        if 2.0 * stack.lattice.count_within(limit) + 10.0 < 0.5 * (unknowns + weight(pair[1].sheet, plan)) {
            cuts.push(item);
            (link_limit, unknowns) = (limit.max(link_limit), 0.0);
        }
    }
    Ok((cuts, link_limit))
}

impl Solver {
    pub fn new(stack: &Stack, frequencies: &[f64], plan: Plan, monitor: &Monitor) -> Result<Self> {
        let (cuts, link_limit) = choose_cuts(stack, frequencies, plan)?;
        Self::with_cuts(stack, frequencies, plan, &cuts, link_limit, monitor)
    }

    fn with_cuts(
        stack: &Stack,
        frequencies: &[f64],
        plan: Plan,
        cuts: &[usize],
        link_limit: f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let plan = Plan { port_limit: plan.port_limit.max(link_limit), ..plan };
        let (mut stacks, mut sequence) = (Vec::<Stack>::new(), Vec::new());
        for block in stack.cut(cuts) {
            let mirrored = block.mirrored();
            let known = |(i, known): (usize, &Stack)| {
                (*known == block || *known == mirrored).then(|| (i, *known != block))
            };
            let place = stacks.iter().enumerate().find_map(known);
            sequence.push(place.unwrap_or((stacks.len(), false)));
            stacks.extend(place.is_none().then_some(block));
        }
        let systems = monitor.map(&stacks, |block| System::new(block, frequencies, plan, monitor))?;
        Ok(Self { blocks: stacks.into_iter().zip(systems).collect(), sequence, link_limit })
    }

    /// Room for the scales of [`Probes`].
    pub fn probe_scales(&self) -> Vec<OnceLock<Vec<f64>>> {
        vec![OnceLock::new(); self.blocks.len()]
    }

    /// S between the two sides. A grounded stack's back side must be empty.
    pub fn solve(
        &self,
        frequency: f64,
        kt: Vec2,
        phi: f64,
        [front, back]: [Side<'_>; 2],
        mut probes: Option<&mut Probes<'_>>,
    ) -> Result<Blocks> {
        let last = self.sequence.len() - 1;
        let links = if last == 0 {
            Vec::new()
        } else {
            self.blocks[0].0.lattice.orders_within(kt, self.link_limit)?
        };
        let link = Side::generalized(&links);
        let mut inner: Vec<Option<Blocks>> = vec![None; self.blocks.len()];
        let mut total: Option<Blocks> = None;
        for (place, &(index, turned)) in self.sequence.iter().enumerate() {
            let (stack, system) = &self.blocks[index];
            let mut sides = [if place == 0 { front } else { link }, if place == last { back } else { link }];
            if turned {
                sides.reverse();
            }
            let is_inner = place != 0 && place != last;
            let solved = match inner[index].take().filter(|_| is_inner) {
                Some(known) => known,
                None => {
                    let point = Point::new(stack.line(frequency)?, kt, phi);
                    scatter(system, &point, sides, probes.as_deref_mut().map(|probes| (probes, index)))?
                }
            };
            inner[index] = is_inner.then(|| solved.clone());
            let next = if turned { solved.turned() } else { solved };
            if let (Some(probes), Some(total)) = (probes.as_deref_mut(), &total) {
                probes.values.push(round_trip_probe(total, &next, &links));
            }
            total = Some(match total {
                Some(total) => total.cascade(&next),
                None => next,
            });
        }
        Ok(total.expect("there is at least one block"))
    }
}

/// The ports of two sides: the harmonics to assemble, and each port's (node, mode).
pub(crate) struct Ports {
    pub orders: Vec<Order>,
    pub outgoing: Vec<(usize, usize)>,
    pub incident: Vec<(usize, usize)>,
    power_waves: [bool; 2],
}

impl Ports {
    pub fn new(sides: [Side<'_>; 2], point: &Point) -> Self {
        let [front, back] = sides.map(|side| side.orders);
        let mut orders = front.to_vec();
        let mut harmonic = |i: usize| match front.get(i).filter(|order| **order == back[i]) {
            Some(_) => i,
            None => orders.iter().position(|order| *order == back[i]).unwrap_or_else(|| {
                orders.push(back[i]);
                orders.len() - 1
            }),
        };
        let node = point.line.nodes() - 1;
        let behind: Vec<_> =
            (0..back.len()).map(&mut harmonic).flat_map(|h| [(node, 2 * h), (node, 2 * h + 1)]).collect();
        let before: Vec<_> = (0..2 * front.len()).map(|mode| (0, mode)).collect();
        let incident = [&before[..2 * sides[0].incident], &behind[..2 * sides[1].incident]].concat();
        Self {
            orders,
            outgoing: [before, behind].concat(),
            incident,
            power_waves: sides.map(|side| side.power_waves),
        }
    }

    /// n, for which a wave a injects the current 2 n a, and b = n V − a.
    pub fn norm(&self, assembly: &Assembly, (node, mode): (usize, usize)) -> C64 {
        let side = usize::from(node > 0);
        let admittance = assembly.hybrids[mode / 2].ports[side][mode % 2];
        if self.power_waves[side] { admittance.re.max(0.0).sqrt().into() } else { math::sqrt(admittance) }
    }

    /// S, given the unknowns for a unit current at each incident port.
    pub fn scattering(&self, assembly: &Assembly, unknowns: faer::MatRef<'_, C64>) -> Mat<C64> {
        let mut s = product(assembly.sensors(&self.outgoing).as_ref(), unknowns);
        let norms: Vec<C64> = self.outgoing.iter().map(|&port| self.norm(assembly, port)).collect();
        for (column, &from) in self.incident.iter().enumerate() {
            let current = 2.0 * self.norm(assembly, from);
            for ((entry, &to), norm) in s.col_as_slice_mut(column).iter_mut().zip(&self.outgoing).zip(&norms)
            {
                let own = if to == from && current != ZERO { ONE } else { ZERO };
                *entry = (*entry + assembly.direct(to, from)) * current * norm - own;
            }
        }
        s
    }
}

fn scatter(
    system: &System,
    point: &Point,
    sides: [Side<'_>; 2],
    probes: Option<(&mut Probes<'_>, usize)>,
) -> Result<Blocks> {
    let ports = Ports::new(sides, point);
    let assembly = system.assemble(point, &ports.orders)?;
    let (factored, mut sources) = (assembly.factor(), assembly.sources(&ports.incident));
    let count = ports.incident.len();
    let scales =
        probes.as_ref().map(|(probes, block)| probes.scales[*block].get_or_init(|| factored.scales.clone()));
    if let Some(scales) = scales {
        sources.resize_with(scales.len(), count + 1, |i, _| scrambled(i) / scales[i]);
    }
    let unknowns = factored.solve(sources);
    if let (Some((probes, _)), Some(scales)) = (probes, scales) {
        let answers = unknowns.col_as_slice(count).iter().zip(scales).enumerate();
        probes.values.push(answers.map(|(i, (c, scale))| c * scrambled(i).conj() / scale).sum());
        probes.values.push(layer_probe(system, point, &assembly));
    }
    let s = ports.scattering(&assembly, unknowns.subcols(0, count));
    let (s11, s12, s21, s22) = s.as_ref().split_at(2 * sides[0].orders.len(), 2 * sides[0].incident);
    Ok(Blocks { s11: s11.to_owned(), s12: s12.to_owned(), s21: s21.to_owned(), s22: s22.to_owned() })
}

/// The poles of the layers alone, surface waves and cavity modes, which small shapes barely disturb.
fn layer_probe(system: &System, point: &Point, assembly: &Assembly) -> C64 {
    let mut nodes: Vec<usize> = system.elements.iter().map(|element| element.node).collect();
    nodes.dedup();
    let term = |(wave, hybrid): (&crate::lattice::Wavevector, &crate::media::Hybrid)| {
        let k = wave.radial.re;
        let weight = (1.0 - system.window.at(k)) * (-(k / system.window.start).powi(2)).exp();
        nodes.iter().map(|&node| hybrid.get(node, node)).map(|[te, tm]| te + tm * 0.7).sum::<C64>() * weight
    };
    // The constant keeps the size meaningful where the terms cancel.
    assembly.waves.iter().zip(&assembly.hybrids).map(term).sum::<C64>() + point.line.nodes() as f64
}

/// An element of (1 − S₂₂ S₁₁)⁻¹ between two blocks. It weighs only harmonics that stay linked along a sweep.
fn round_trip_probe(before: &Blocks, after: &Blocks, links: &[Order]) -> C64 {
    let mut round_trip = Mat::identity(2 * links.len(), 2 * links.len());
    add_product(round_trip.as_mut(), -ONE, before.s22.as_ref(), after.s11.as_ref());
    let weight = |mode: usize| {
        let (m, n) = links[mode / 2];
        scrambled(((m & 0xFFFF) << 17 | (n & 0xFFFF) << 1) as usize + mode % 2)
    };
    let weights = Mat::from_fn(2 * links.len(), 1, |mode, _| weight(mode));
    let answers = Lu::new(round_trip).solve(weights.clone()) - &weights;
    (0..2 * links.len()).map(|mode| weights[(mode, 0)].conj() * answers[(mode, 0)]).sum::<C64>() + 1.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Lattice, Layer, Material, Shape};

    #[test]
    fn cascade_agrees_with_one_block() -> Result<()> {
        let layer = |eps| Layer::new(2e-3, Material::dielectric(eps, 0.01)?).map(Item::from);
        let items = [
            Sheet::patches([Shape::rectangle(6e-3, 3e-3)?.rotated(20.0)?]).into(),
            layer(2.2)?,
            Sheet::apertures([Shape::ring(3e-3, 4e-3)?.at(1e-3, 0.0)?]).into(),
            layer(3.0)?,
            Sheet::patches([Shape::circle(3e-3)?]).into(),
        ];
        let stack = Stack::new(Lattice::new(0.01, 0.011, 80.0)?, items)?;
        let solve = |cuts: &[usize]| {
            let solver =
                Solver::with_cuts(&stack, &[12e9], Plan::new(1, 1e-5), cuts, 7e3, &Monitor::default())?;
            solver.solve(12e9, Vec2::new(90.0, 40.0), 0.0, [Side::generalized(&[(0, 0)]); 2], None)
        };
        let difference = (solve(&[])?.joined() - solve(&[1, 3])?.joined()).norm_max();
        assert!(difference < 2e-4, "{difference}");
        Ok(())
    }

    #[test]
    fn mirrored_blocks_are_built_once() -> Result<()> {
        let layer = |thickness, eps| Layer::new(thickness, Material::dielectric(eps, 0.01)?).map(Item::from);
        let sheet = Item::from(Sheet::apertures([Shape::ring(3e-3, 4e-3)?.at(1e-3, 0.0)?]));
        let items = [layer(1e-3, 4.0)?, sheet.clone(), layer(5e-3, 2.0)?, sheet, layer(1e-3, 4.0)?];
        let stack = Stack::new(Lattice::new(0.01, 0.011, 80.0)?, items)?;
        let solve = |cuts: &[usize]| {
            let solver =
                Solver::with_cuts(&stack, &[12e9], Plan::new(1, 1e-5), cuts, 3e3, &Monitor::default())?;
            assert_eq!(solver.blocks.len(), 1);
            solver.solve(12e9, Vec2::new(90.0, 40.0), 0.0, [Side::generalized(&[(0, 0)]); 2], None)
        };
        assert!((solve(&[])?.joined() - solve(&[2])?.joined()).norm_max() < 1e-4);
        Ok(())
    }
}
