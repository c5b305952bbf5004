//! A finite number of equal cells on endless layers, at one frequency.
//!
//! The [couplings](couplings) between cells come from the equations of the endless structure, and each cell is solved on a
//! [few patterns](macro_basis) of current. There is one matrix for each view, and one more on fewer patterns, which shows the
//! error of those.

mod couplings;
mod macro_basis;

use std::collections::BTreeSet;

use couplings::Couplings;
use faer::{Mat, MatRef};
use macro_basis::MacroBasis;

use super::ports::Border;
use super::{Equations, Point, View, terminate};
use crate::error::check_memory;
use crate::lattice::{Order, Wavevector, direction};
use crate::math::linalg::{Balanced, add_product, gather, product};
use crate::math::{C64, ONE, Vec2};
use crate::structure::load::Reflections;
use crate::{Monitor, Result};

/// The patterns leave out this share of the error of the sums, and the fewer ones so many times as much.
const LEFT_OUT: f64 = 0.1;
const FEWER: f64 = 10.0;
/// The patterns are found for plane waves at these sines, from so many azimuths. Together those weigh as so many loads.
const SINES: [f64; 2] = [0.5, 0.95];
const AZIMUTHS: u32 = 8;
const WEIGHT_OF_WAVES: f64 = 2.0;
/// Far fields are taken in so many directions at a time.
const BATCH: usize = 48;

/// The cells that are there.
pub(crate) struct Cells {
    pub sites: Vec<Order>,
    /// The place of the site (0, 0).
    pub origin: Vec2,
    /// No two points of one cell's parts lie further apart than this.
    pub extent: f64,
}

/// The whole structure in one view. Its unknowns run over the patterns of each cell in turn.
struct Variant {
    /// What takes the unknowns of a cell's equations to its patterns as a test, and the patterns to those unknowns.
    test: Mat<C64>,
    trial: Mat<C64>,
    factors: Balanced,
    /// The loads' fluxes on one cell's patterns.
    fluxes: Mat<C64>,
    /// For the source of each load: the unknowns, and the flux of every load.
    of_loads: Mat<C64>,
    open: Mat<C64>,
}

/// What some inputs make in one view.
pub(crate) struct Excited {
    /// The wave p into each load, and the unknowns. Both have a column for each input.
    pub into_loads: Mat<C64>,
    pub unknowns: Mat<C64>,
}

pub(crate) struct Finite {
    equations: Equations,
    point: Point,
    places: Vec<Vec2>,
    /// One for each view of the equations, and then the one on fewer patterns.
    variants: Vec<Variant>,
}

/// A matrix of one cell, times each cell's rows of another.
fn in_each_cell(own: &Mat<C64>, all: MatRef<'_, C64>) -> Mat<C64> {
    let (rows, columns) = own.shape();
    let cells = all.nrows() / columns;
    let mut out = Mat::zeros(cells * rows, all.ncols());
    for cell in (0..cells).filter(|_| rows > 0) {
        add_product(
            out.subrows_mut(cell * rows, rows),
            ONE,
            own.as_ref(),
            all.subrows(cell * columns, columns),
        );
    }
    out
}

/// So many copies of a matrix along the diagonal.
fn repeated(own: MatRef<'_, C64>, count: usize) -> Mat<C64> {
    let (rows, columns) = own.shape();
    let mut out = Mat::zeros(count * rows, count * columns);
    (0..count).for_each(|cell| out.submatrix_mut(cell * rows, cell * columns, rows, columns).copy_from(own));
    out
}

/// What all variants are built from.
struct Builder<'a> {
    cells: &'a Cells,
    couplings: Couplings,
    loads: Border,
    signs: Vec<f64>,
}

impl Builder<'_> {
    /// With a view's matrix of one cell on the unknowns that it has `kept`, and its `remainders` of the loads.
    fn variant(
        &self,
        own: &Mat<C64>,
        kept: &[usize],
        vectors: MatRef<'_, C64>,
        remainders: &Mat<C64>,
    ) -> Variant {
        let (sites, size) = (&self.cells.sites, vectors.ncols());
        let mut trial = Mat::zeros(self.signs.len(), size);
        kept.iter()
            .enumerate()
            .for_each(|(row, &unknown)| trial.row_mut(unknown).copy_from(vectors.row(row)));
        let test = Mat::from_fn(size, self.signs.len(), |pattern, unknown| {
            trial[(unknown, pattern)] * self.signs[unknown]
        });
        let projected = |place: usize| match self.couplings.offsets()[place] {
            (0, 0) => product(
                gather(test.as_ref(), None, Some(kept)).as_ref(),
                product(own.as_ref(), vectors).as_ref(),
            ),
            _ => product(test.as_ref(), product(self.couplings.matrix(place), trial.as_ref()).as_ref()),
        };
        let blocks = Vec::from_iter((0..self.couplings.offsets().len()).map(projected));
        let mut matrix = Mat::zeros(sites.len() * size, sites.len() * size);
        for (column, from) in sites.iter().enumerate() {
            for (row, to) in sites.iter().enumerate() {
                let block = &blocks[self.couplings.place((from.0 - to.0, from.1 - to.1))];
                matrix.submatrix_mut(row * size, column * size, size, size).copy_from(block);
            }
        }
        let factors = Balanced::new(matrix);
        let sources = product(test.as_ref(), self.loads.sources.as_ref());
        let of_loads = factors.solve(repeated(sources.as_ref(), sites.len()));
        let fluxes = product(self.loads.sensors.as_ref(), trial.as_ref());
        let open = in_each_cell(&fluxes, of_loads.as_ref()) - repeated(remainders.as_ref(), sites.len());
        Variant { test, trial, factors, fluxes, of_loads, open }
    }
}

impl Finite {
    /// The `point` gives the frequency. The equations must serve every k_t.
    pub fn new(equations: Equations, point: Point, cells: &Cells, monitor: &Monitor) -> Result<Self> {
        let system = equations.system.clone();
        let sites = &cells.sites;
        let offsets: BTreeSet<Order> = sites
            .iter()
            .flat_map(|to| sites.iter().map(move |from| (from.0 - to.0, from.1 - to.1)))
            .collect();
        let what = || format!("the couplings between {} cells of {} unknowns", sites.len(), equations.size());
        let held = equations.bytes() + 16.0 * (offsets.len() * equations.size().pow(2)) as f64;
        check_memory(held, system.plan.memory, what)?;
        let couplings =
            Couplings::new(&equations, &point, offsets.into_iter().collect(), cells.extent, monitor)?;
        let builder =
            Builder { cells, couplings, loads: equations.border_of_loads(&point)?, signs: equations.signs() };

        let of_sine = |sine: f64| {
            (0..AZIMUTHS).map(move |index| direction(360.0 * f64::from(index) / f64::from(AZIMUTHS)) * sine)
        };
        let waves = Vec::from_iter(
            SINES.into_iter().flat_map(of_sine).map(|sines| Wavevector::real(sines * point.line.k0)),
        );
        let sources = equations.border_of_waves(&point, &waves, false)?.sources;
        let mut weights = vec![1.0; system.loads.count()];
        weights.resize(sources.ncols(), WEIGHT_OF_WAVES / waves.len() as f64);
        let alone = builder.couplings.matrix(builder.couplings.place((0, 0))).to_owned();
        let views = equations.views();
        let bases = monitor.map(views, |&view| {
            let (own, kept) = equations.view_of_a_cell(&point, &alone, view);
            let basis = MacroBasis::new(&own, &kept, &builder.couplings, sources.as_ref(), &weights)?;
            Ok((own, kept, basis))
        })?;

        let least = LEFT_OUT * 10f64.powf(-system.plan.digits);
        let mut wanted = Vec::from_iter(bases.iter().map(|(.., basis)| basis.count_above(least)).enumerate());
        wanted.push((0, bases[0].2.count_above(FEWER * least)));
        let bytes = |&(_, count): &(usize, usize)| {
            16.0 * (sites.len() as f64 * (count + 2 * system.loads.count()) as f64).powi(2)
        };
        let what =
            || format!("the matrices of {} cells with {} patterns of current each", sites.len(), wanted[0].1);
        check_memory(held + wanted.iter().map(bytes).sum::<f64>(), system.plan.memory, what)?;
        let remainders = system.loads.remainders(&point.line)?;
        let variants = monitor.map(&wanted, |&(view, count)| {
            let (own, kept, basis) = &bases[view];
            Ok(builder.variant(own, kept, basis.vectors.subcols(0, count), remainders.of(views[view])))
        })?;
        let places = sites.iter().map(|&site| cells.origin + system.lattice.site(site)).collect();
        Ok(Self { equations, point, places, variants })
    }

    /// The view of each variant but the last, which is the full one on fewer patterns.
    pub fn views(&self) -> &'static [View] {
        self.equations.views()
    }

    /// In each variant, what a unit wave q makes at each load. The loads of all cells end in these `reflections`.
    pub fn driven(&self, reflections: &Reflections) -> Vec<Excited> {
        let excite = |variant: &Variant| {
            let ended = terminate(variant.open.clone(), reflections);
            Excited {
                unknowns: product(variant.of_loads.as_ref(), ended.sources.as_ref()),
                into_loads: ended.matrix,
            }
        };
        self.variants.iter().map(excite).collect()
    }

    /// The same for a TE and a TM plane wave from the front, which bring unit power to each cell.
    pub fn lit(&self, wave: Wavevector, reflections: &Reflections) -> Result<Vec<Excited>> {
        let loads = reflections.count();
        let sources = self.equations.border_of_waves(&self.point, &[wave], false)?.sources;
        let excite = |variant: &Variant| {
            let own = product(variant.test.as_ref(), sources.subcols(sources.ncols() - 2, 2));
            let size = own.nrows();
            let phases = Vec::from_iter(self.places.iter().map(|place| C64::cis(-wave.dot(*place).re)));
            let drive =
                Mat::from_fn(size * phases.len(), 2, |row, pol| own[(row % size, pol)] * phases[row / size]);
            let mut unknowns = variant.factors.solve(drive);
            let fluxes = in_each_cell(&variant.fluxes, unknowns.as_ref());
            let entry = |row, column| {
                if column < loads { variant.open[(row, column)] } else { fluxes[(row, column - loads)] }
            };
            let ended = terminate(Mat::from_fn(loads, loads + 2, entry), reflections);
            add_product(unknowns.as_mut(), ONE, variant.of_loads.as_ref(), ended.sources.subcols(loads, 2));
            Excited { into_loads: ended.matrix.subcols(loads, 2).to_owned(), unknowns }
        };
        Ok(self.variants.iter().map(excite).collect())
    }

    /// Σ b exp(+j k·R) over the cells, of the waves b that some `unknowns` of each variant would send to the front if they were
    /// those of every cell. There is a row for TE and for TM of each wave.
    pub fn radiated(
        &self,
        unknowns: &[Mat<C64>],
        waves: &[Wavevector],
        monitor: &Monitor,
    ) -> Result<Vec<Mat<C64>>> {
        let columns = unknowns[0].ncols();
        let of_batch = |waves: &&[Wavevector]| {
            let sensors = self.equations.border_of_waves(&self.point, waves, true)?.sensors;
            let sensors = sensors.subrows(sensors.nrows() - 2 * waves.len(), 2 * waves.len());
            let phases = Mat::from_fn(waves.len(), self.places.len(), |wave, cell| {
                C64::cis(waves[wave].dot(self.places[cell]).re)
            });
            let of_variant = |(variant, unknowns): (&Variant, &Mat<C64>)| {
                let own = product(sensors, variant.trial.as_ref());
                let size = own.ncols();
                let entry = |row: usize, unknown: usize| {
                    own[(row, unknown % size)] * phases[(row / 2, unknown / size)]
                };
                product(Mat::from_fn(own.nrows(), unknowns.nrows(), entry).as_ref(), unknowns.as_ref())
            };
            Ok(Vec::from_iter(self.variants.iter().zip(unknowns).map(of_variant)))
        };
        let batches = monitor.map(&Vec::from_iter(waves.chunks(BATCH)), of_batch)?;
        let joined = |variant: usize| {
            Mat::from_fn(2 * waves.len(), columns, |row, column| {
                batches[row / (2 * BATCH)][variant][(row % (2 * BATCH), column)]
            })
        };
        Ok((0..self.variants.len()).map(joined).collect())
    }
}
