//! A stack's scattering matrix on chosen harmonics.
//!
//! Close sheets are solved as one block. A long stack is cut at layers that few harmonics cross, and the blocks'
//! GSMs are cascaded, so that time grows linearly with its length.

use std::sync::Arc;

use super::blocks::{Blocks, Role, choose_cuts};
use super::cascade::{Facing, Layout, Network};
use super::{Context, Sample, specular};
use crate::discretize::{Family, Plan};
use crate::galerkin::{Grating, Model, Port, System, VIEWS, Views, terminate};
use crate::lattice::{InPhase, Order};
use crate::math::{C64, Vec2, wavenumber};
use crate::structure::Stack;
use crate::{Monitor, Result, parallel};

/// A reduced basis is trained on no more points than this.
const MOST_TRAINING: usize = 65;
/// Strips are solved at two levels, and their error is below this multiple of the change. It is fitted, on random cells.
const STRIP_MARGIN: f64 = 1.5;
/// In the coarse views, harmonics cross a cut only up to this share of the |k| of the first view. So the estimate shows
/// the error of the cuts too, and those cascades cost under half.
const COARSE_LINKS: f64 = 0.85;
/// The networks of this many blocks are kept in case they come again, which bounds the memory of a long stack.
const KEPT_BLOCKS: usize = 16;

/// One Bloch wave, and its ports.
#[derive(Clone, Copy)]
pub(crate) struct Wave<'a> {
    pub kt: Vec2,
    pub phi: f64,
    /// The harmonics on each open side, each TE then TM. Only so many of the first are incident.
    pub orders: &'a [Order],
    pub incident: usize,
    /// As in [`Port::Wave`].
    pub power: bool,
    /// The number of modes that are ports of the guide that ends the stack.
    pub guides: usize,
}

/// The network of one wave in each view.
pub(crate) struct Solved {
    pub views: Vec<Network>,
    pub margin: f64,
    pub own: f64,
}

impl Solved {
    /// Its `values` in each view.
    pub fn sample(&self, values: impl Fn(&Network) -> Vec<C64>) -> Sample {
        let (views, probes) = self.views.iter().map(|view| (values(view), view.probe())).unzip();
        Sample { views, probes, margin: self.margin, own: self.own }
    }

    /// So many views, ready to be joined on one side. The coarse views keep only `coarse` ports at a cut, and the first
    /// view stands in for any that is missing.
    fn facing(&self, side: usize, is_outer: [bool; 2], [coarse, count]: [usize; 2]) -> Vec<Facing> {
        let of_view = |view: usize| {
            let most = is_outer.map(|is_outer| if is_outer || view == 0 { usize::MAX } else { coarse });
            self.views.get(view).unwrap_or(&self.views[0]).facing(side, most)
        };
        (0..count).map(of_view).collect()
    }
}

enum Method {
    Model(Box<Model>),
    /// At this level and at the one before.
    Rows([Arc<Grating>; 2]),
}

pub(crate) struct Solver {
    blocks: Blocks,
    methods: Vec<Method>,
    monitor: Monitor,
}

/// Some of the points, each as far as it can be from those before.
fn spread(points: &[(f64, Wave<'_>)]) -> Vec<usize> {
    let place =
        |i: usize| nalgebra::Vector3::new(wavenumber(points[i].0), points[i].1.kt.x, points[i].1.kt.y);
    let mut distances: Vec<f64> = (0..points.len()).map(|i| 1e30 * place(i).norm_squared()).collect();
    let mut chosen = Vec::new();
    while let Some(next) = (0..points.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b])) {
        if distances[next] == 0.0 || chosen.len() == MOST_TRAINING {
            break;
        }
        chosen.push(next);
        distances
            .iter_mut()
            .enumerate()
            .for_each(|(i, d)| *d = d.min((place(i) - place(next)).norm_squared()));
    }
    chosen
}

impl Solver {
    /// For these frequencies and waves, and any close to them.
    pub fn new(stack: &Stack, points: &[(f64, Wave<'_>)], plan: Plan, context: &Context) -> Result<Self> {
        let (cuts, link_limit) =
            choose_cuts(stack, &points.iter().map(|point| point.0).collect::<Vec<_>>(), plan)?;
        Self::with_cuts(stack, points, plan, (&cuts, link_limit), context)
    }

    fn with_cuts(
        stack: &Stack,
        points: &[(f64, Wave<'_>)],
        plan: Plan,
        cuts: (&[usize], f64),
        context: &Context,
    ) -> Result<Self> {
        let Context { cache, monitor } = context;
        let frequencies: Vec<f64> = points.iter().map(|point| point.0).collect();
        // The mouths of guides meet other shapes through their transforms at any k_t, and scans are tiled over it.
        let has_guides = stack.planes().iter().any(|plane| plane.sheet.bore.is_some());
        let blocks = Blocks::new(stack, cuts, plan);
        let methods = monitor.map(&(0..blocks.stacks.len()).collect::<Vec<_>>(), |&block| {
            let stack = &blocks.stacks[block];
            let in_phase = InPhase::of(&stack.lattice, points.iter().map(|point| point.1.kt));
            let plan =
                Plan { in_phase: if has_guides { InPhase::default() } else { in_phase }, ..blocks.plan };
            let in_phase =
                if points.iter().any(|point| point.1.guides > 0) { plan.in_phase } else { in_phase };
            if Family::of(stack) == Family::Strips {
                let both = parallel::map(&[plan, plan.coarser()], |&plan| {
                    Grating::new(stack, &frequencies, plan, cache, monitor)
                })?;
                return Ok(Method::Rows([both[0].clone(), both[1].clone()]));
            }
            let training = || {
                let mut roles: Vec<_> = (0..blocks.sequence.len())
                    .map(|place| blocks.role(place))
                    .filter(|role| role.0 == block)
                    .collect();
                roles.sort_unstable();
                roles.dedup();
                let pairs = spread(points).into_iter().flat_map(|i| roles.iter().map(move |role| (i, *role)));
                pairs
                    .map(|(i, role)| Ok(blocks.request(role, points[i].0, &points[i].1, Port::Idle)?.0))
                    .collect()
            };
            let system = System::new(stack, &frequencies, plan, cache, monitor)?;
            Ok(Method::Model(Box::new(Model::new(system, in_phase, training, monitor)?)))
        })?;
        Ok(Self { blocks, methods, monitor: monitor.clone() })
    }

    /// The model of the whole stack, unless that is cut or solved by rows.
    pub fn model(&self) -> Option<&Model> {
        if let ([Method::Model(model)], 1) = (&self.methods[..], self.blocks.sequence.len()) {
            Some(model)
        } else {
            None
        }
    }

    fn solve_block(
        &self,
        role: Role,
        frequency: f64,
        waves: &[Wave<'_>],
        probe: Port,
    ) -> Result<Vec<Solved>> {
        let requests = waves.iter().map(|wave| self.blocks.request(role, frequency, wave, probe));
        let (requests, layouts): (Vec<_>, Vec<_>) = requests.collect::<Result<_>>()?;
        let reflections = self.blocks.stacks[role.0].fixed_reflections(frequency)?;
        let all = match &self.methods[role.0] {
            Method::Model(model) => parallel::map(&requests, |request| {
                self.monitor.check().and_then(|()| model.solve(request, &reflections, VIEWS))
            })?,
            Method::Rows([fine, coarse]) => {
                let pairs = fine
                    .solve(&requests, &self.monitor)?
                    .into_iter()
                    .zip(coarse.solve(&requests, &self.monitor)?);
                let views = |((own, before), request)| {
                    let mut matrices = [own, before].map(|open| terminate(open, &reflections).0);
                    let (rows, columns) = matrices[0].shape();
                    matrices[0][(rows - 1, columns - 1)] *=
                        if probe == Port::Idle || fine.is_probed(request) { 1.0 } else { f64::NAN };
                    Views { matrices: matrices.into(), margin: STRIP_MARGIN, own: 0.0 }
                };
                pairs.zip(&requests).map(views).collect()
            }
        };
        let solved = |(Views { matrices, margin, own }, layouts): (Views, [Layout; 2])| Solved {
            views: matrices.into_iter().map(|matrix| Network { matrix, layouts }).collect(),
            margin,
            own,
        };
        let mut all: Vec<Solved> = all.into_iter().zip(layouts).map(solved).collect();
        for side in (0..2).filter(|&side| role.2[side]) {
            for ((solved, wave), request) in all.iter_mut().zip(waves).zip(&requests) {
                let (block, links) = (&self.blocks.stacks[role.0], self.blocks.links(role.0, wave.kt, 1.0)?);
                solved.keep_specular(side, &specular::reflections(block, side, &request.point, &links)?);
            }
        }
        Ok(all)
    }

    /// The network of each wave at one frequency. Loads end in their circuits.
    pub fn solve(&self, frequency: f64, waves: &[Wave<'_>], probed: bool) -> Result<Vec<Solved>> {
        let (blocks, probe) = (&self.blocks, if probed { Port::Probe } else { Port::Idle });
        let mut total = self.solve_block(blocks.role(0), frequency, waves, probe)?;
        if blocks.sequence.len() == 1 {
            return Ok(total);
        }
        let mut known: Vec<(Role, Vec<Solved>)> = Vec::new();
        let steps: Vec<(Role, usize)> = (1..blocks.sequence.len())
            .map(|place| (blocks.role(place), usize::from(blocks.sequence[place].1)))
            .collect();
        for run in steps.chunk_by(|a, b| a == b) {
            let (role, side) = run[0];
            let index = match known.iter().position(|known| known.0 == role) {
                Some(index) => index,
                None => {
                    known.truncate(KEPT_BLOCKS);
                    known.push((role, self.solve_block(role, frequency, waves, probe)?));
                    known.len() - 1
                }
            };
            for ((total, next), wave) in total.iter_mut().zip(&known[index].1).zip(waves) {
                let coarse = 2 * blocks.links(role.0, wave.kt, COARSE_LINKS)?.len();
                // With several lattices, the two sides of a joint would disagree on that count.
                let coarse =
                    if blocks.is_mixed { [usize::MAX, VIEWS.len() + 1] } else { [coarse, VIEWS.len()] };
                let faces = next.facing(side, role.1, coarse);
                for _ in run {
                    let pairs = total.facing(1, [true, false], coarse).into_iter().zip(&faces);
                    let views = pairs.map(|(own, next)| own.cascade(next)).collect();
                    *total =
                        Solved { views, margin: total.margin.max(next.margin), own: total.own + next.own };
                }
            }
        }
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Item, Lattice, Layer, Material, Options, Shape, Sheet};

    /// The specular S at 12 GHz with these cuts, and the number of blocks that were built.
    fn solve(stack: &Stack, cuts: &[usize], link_limit: f64) -> Result<(faer::Mat<C64>, usize)> {
        let wave = Wave {
            kt: Vec2::new(90.0, 40.0),
            phi: 0.0,
            orders: &[(0, 0)],
            incident: 1,
            power: false,
            guides: 0,
        };
        let (plan, context) = (Plan::new(2, 1e-4, 4e9), Options::default().context());
        let solver = Solver::with_cuts(stack, &[(12e9, wave)], plan, (cuts, link_limit), &context)?;
        Ok((solver.solve(12e9, &[wave], false)?.remove(0).views.remove(0).matrix, solver.methods.len()))
    }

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
        let difference = (solve(&stack, &[], 0.0)?.0 - solve(&stack, &[1, 3], 7e3)?.0).norm_max();
        assert!(difference < 2e-4, "{difference}");
        Ok(())
    }

    #[test]
    fn mirrored_blocks_are_built_once() -> Result<()> {
        let layer = |thickness, eps| Layer::new(thickness, Material::dielectric(eps, 0.01)?).map(Item::from);
        let sheet = Item::from(Sheet::apertures([Shape::ring(3e-3, 4e-3)?.at(1e-3, 0.0)?]));
        let items = [layer(1e-3, 4.0)?, sheet.clone(), layer(5e-3, 2.0)?, sheet, layer(1e-3, 4.0)?];
        let stack = Stack::new(Lattice::new(0.01, 0.011, 80.0)?, items)?;
        let (cut, blocks) = solve(&stack, &[2], 3e3)?;
        assert!(blocks == 1 && (solve(&stack, &[], 0.0)?.0 - cut).norm_max() < 1e-4);
        Ok(())
    }
}
