//! A stack between its Floquet ports: the device under screens, GSMs and array scans.

use faer::Mat;

use super::map::solve_tiles;
use super::{Context, Device, Network, Options, Place, Response, Sample, Solver, Wave, refine};
use crate::Result;
use crate::discretize::{Plan, first_level, inversion};
use crate::math::linalg::{Lu, gather, product};
use crate::math::{C64, Vec2, ZERO};
use crate::operator::Equations;
use crate::structure::Stack;
use crate::structure::load::Feed;

/// What is incident, and the rows of the values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Excitation {
    /// The specular wave from each open side. The rows are the ports of each order in turn, then the waves into the loads.
    PlaneWave,
    /// Every harmonic, as in a GSM. The rows are all front modes, then all back modes.
    Harmonics,
    /// The modes of the guide that ends the stack. The rows are those modes, then TE and TM of each order.
    Guide,
    /// The specular wave on that stack, whose guides end in their loads. The rows are the same.
    Receiving,
    /// The stack's own ports. The rows are those ports, then TE and TM of each order in front, and then behind.
    Ports,
}

impl Excitation {
    /// A place's ports, as the whole Bloch wave.
    pub fn wave(self, place: &Place) -> Wave<'_> {
        let incident = match self {
            Self::PlaneWave | Self::Receiving => 1,
            Self::Harmonics => place.orders.len(),
            Self::Guide | Self::Ports => 0,
        };
        let plane = Wave::plane(place.kt, place.phi, &place.orders);
        Wave { incident, power: self != Self::Harmonics, guides: place.guides, ..plane }
    }

    /// A receiving array's modes end in these `reflections`, and a stack's ports are these `feeds`.
    pub(super) fn values(
        self,
        Network { matrix, layouts: [rows, columns] }: &Network,
        reflections: &[C64],
        feeds: &[Feed],
    ) -> Vec<C64> {
        let front = rows.inner;
        let back = rows.inner + rows.sides[0];
        let order = |first: usize| {
            (0..2)
                .filter(|&side| rows.sides[side] > 0)
                .flat_map(move |side| [0, 1].map(|pol| [front, back][side] + first + pol))
        };
        let places: Vec<usize> = match self {
            Self::PlaneWave => (0..rows.sides[0]).step_by(2).flat_map(order).chain(0..rows.inner).collect(),
            Self::Ports => {
                return Feed::scatter(feeds, [rows.inner, rows.sides[0] + rows.sides[1]], |row, load| {
                    matrix[(row, load)]
                });
            }
            Self::Harmonics => (front..back + rows.sides[1]).collect(),
            Self::Guide | Self::Receiving => (back..back + rows.guides).chain(front..back).collect(),
        };
        let mut all = gather(matrix.get(.., columns.inner..matrix.ncols() - 1), Some(&places), None);
        if self == Self::Receiving {
            // The waves b into the loads return as Γ b.
            let count = reflections.len();
            let (direct, from_modes) = all.as_ref().split_at_col(2);
            let echoes = Mat::from_fn(all.nrows(), count, |i, j| from_modes[(i, j)] * reflections[j]);
            let waves = Lu::new(Mat::<C64>::identity(count, count) - echoes.subrows(0, count))
                .solve(direct.subrows(0, count).to_owned());
            all = direct + product(echoes.as_ref(), waves.as_ref());
        }
        all.row_iter().flat_map(|row| row.iter().copied()).collect()
    }
}

pub(crate) struct Periodic<'a> {
    pub(super) stack: &'a Stack,
    pub(super) excitation: Excitation,
    pub(super) context: Context,
    /// The number of values that are waves into loads.
    pub(super) load_waves: usize,
    /// The guide of each mode, if the stack receives.
    owners: Vec<usize>,
}

impl<'a> Periodic<'a> {
    /// The response at each place, refined to `options.tol`.
    pub fn respond(
        stack: &'a Stack,
        excitation: Excitation,
        places: &[Place],
        options: &Options,
    ) -> Result<Vec<Response>> {
        let device = Self::new(stack, excitation, places, options)?;
        let mut responses = refine(&device, places, options)?;
        device.impose_symmetry(&mut responses, places);
        Ok(responses)
    }

    pub(super) fn new(
        stack: &'a Stack,
        excitation: Excitation,
        places: &[Place],
        options: &Options,
    ) -> Result<Self> {
        places.first().map(|place| stack.fixed_reflections(place.frequency)).transpose()?;
        let load_waves =
            if excitation == Excitation::PlaneWave { stack.loads().count() * stack.ports() } else { 0 };
        let count = if excitation == Excitation::Receiving {
            places.iter().map(|place| place.guides).max()
        } else {
            None
        };
        let modes = stack
            .feeds()
            .zip(count)
            .map(|(feeds, count)| feeds.modes(|guide| guide.modes(count)))
            .transpose()?;
        let owners = modes.iter().flatten().map(|mode| mode.guide.number.unwrap_or(0)).collect();
        Ok(Self { stack, excitation, context: options.context(), load_waves, owners })
    }

    /// Sets the terms of S that its symmetry forbids to zero.
    pub(super) fn impose_symmetry(&self, responses: &mut [Response], places: &[Place]) {
        if self.excitation == Excitation::PlaneWave {
            let symmetry = self.stack.symmetry();
            for (response, place) in responses.iter_mut().zip(places) {
                symmetry.impose(&mut response.values, self.stack.ports(), place.kt, place.phi);
            }
        }
    }

    /// The solver of a level, which also serves some `changed` stacks if its plan is movable.
    pub(super) fn solver(&self, mut plan: Plan, places: &[&Place], changed: &[&Stack]) -> Result<Solver> {
        if self.excitation == Excitation::PlaneWave && places.iter().all(|place| place.kt == Vec2::zeros()) {
            let cell = self.stack.lattice.area().sqrt();
            let is_shared = |center: &Vec2| {
                changed
                    .iter()
                    .all(|other| inversion(other).is_some_and(|other| (other - center).norm() < 1e-9 * cell))
            };
            plan.inversion = inversion(self.stack).filter(is_shared);
            plan.is_standing =
                self.stack.has_uniform_layers() && places.iter().all(|place| place.orders.len() == 1);
        }
        if self.excitation == Excitation::Harmonics {
            let wavenumbers = places[0].orders.iter().map(|&order| self.stack.lattice.shift(order).norm());
            plan.port_limit = wavenumbers.fold(0.0, f64::max);
        }
        let points: Vec<_> =
            places.iter().map(|place| (place.frequency, self.excitation.wave(place))).collect();
        Solver::movable(self.stack, &points, changed, plan, &self.context)
    }
}

impl Device for Periodic<'_> {
    type Prepared = Solver;

    fn first_level(&self, tol: f64) -> usize {
        first_level(self.stack, tol)
    }

    fn prepare(&self, plan: Plan, places: &[&Place]) -> Result<Solver> {
        self.solver(plan, places, &[])
    }

    fn solve(&self, solver: &Solver, place: &Place, probed: bool) -> Result<Sample> {
        let load = |guide: &usize| {
            self.stack
                .feeds()
                .and_then(|feeds| feeds.loads.get(*guide))
                .map_or(ZERO, |load| load.at(place.frequency))
        };
        let reflections: Vec<C64> =
            self.owners[..place.guides.min(self.owners.len())].iter().map(load).collect();
        let feeds = if self.excitation == Excitation::Ports {
            self.stack.feeds_at(place.frequency)?
        } else {
            Vec::new()
        };
        Ok(solver.solve(place.frequency, &[self.excitation.wave(place)], probed)?[0]
            .sample(|network| self.excitation.values(network, &reflections, &feeds)))
    }

    fn solve_together(&self, solver: &Solver, places: &[&Place]) -> Result<Vec<(usize, Sample)>> {
        let is_tiled = |equations: &&Equations| match self.excitation {
            Excitation::Guide => equations.system.discretization.elements.len() == 1,
            other => other == Excitation::Ports,
        };
        solver.uncut().filter(is_tiled).map_or(Ok(Vec::new()), |equations| {
            solve_tiles(equations, self.stack, places, &self.context.monitor)
        })
    }

    fn measure(&self, _: &Place, values: &[C64]) -> (usize, f64) {
        (values.len() - self.load_waves, 1.0)
    }

    fn resonates(&self) -> bool {
        true
    }
}
