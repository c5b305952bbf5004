//! The energy of charges and of currents on a mesh, among the real layers and the copies in the neighbouring cells.
//!
//! The layers are taken at κ = k / erf(k/2E) in place of k. That leaves the short distances as they are, avoids all
//! poles, and ends the kernel at about 2.6/E. What it omits is a smooth field.

use std::f64::consts::PI;

use faer::Mat;

use super::cells::Cells;
use super::dense::add_transpose;
use super::integrals::{Integrator, Placement};
use super::radial::{Profiles, Spectra};
use super::{State, Surroundings};
use crate::Result;
use crate::lattice::Order;
use crate::media::Hybrid;

/// The mean kernels between cells, for one choice of signs of the neighbours.
pub(super) struct Statics {
    /// Those cells count negative for which m and n times these add up to an odd number.
    parity: Order,
    pub charge: Mat<f64>,
    pub current: Mat<f64>,
}

impl Statics {
    /// First with all cells in phase. If `phased` and where neighbours are close, also in antiphase, since any other
    /// phase gives a field that lies between the two.
    pub fn all(
        mesh: &Cells,
        around: &Surroundings<'_>,
        state: State<'_>,
        phased: bool,
        finest: f64,
    ) -> Result<Vec<Self>> {
        let (decay, lattice) = (around.decay, around.lattice);
        let sample = |k: &[f64]| {
            let (mut hybrid, mut out) = (Hybrid::default(), Mat::zeros(k.len(), 2));
            for (row, &k) in k.iter().enumerate() {
                let kappa = k / libm::erf(0.5 * k / decay);
                state.line.solve(kappa.into(), &mut hybrid);
                let [along, across] =
                    around.polarisations.map(|pol| hybrid.get(around.node, around.node)[pol].norm());
                (out[(row, 0)], out[(row, 1)]) = (along / (kappa * kappa), across);
            }
            out
        };
        let distances = [0.02 * finest, 2.8 / decay];
        let profiles =
            Profiles::new(&Spectra { sample: &sample, band: [0.0, 6.0 * decay], distances, digits: 3.5 });
        let integrator = Integrator::<2, 1>::new(&profiles, 0, 0.0).rough();
        let mut means = integrator.blocks();

        let sites = lattice.sites_within(Default::default(), mesh.bounds.size().norm() + profiles.range);
        let gap = |site: &Order| mesh.bounds.gap(&mesh.bounds.moved(lattice.site(*site)));
        let sites: Vec<Order> =
            sites.into_iter().filter(|site| *site >= (0, 0) && gap(site) < profiles.range).collect();
        let mut close: Vec<Order> =
            sites.iter().copied().filter(|site| gap(site) < 1.0 / (PI * decay)).collect();
        close.retain(|site| phased && (site.0 % 2 != 0 || site.1 % 2 != 0));
        // Diagonal neighbours that only meet at a corner need no signs of their own.
        let nearest = close.iter().map(|&site| lattice.site(site).norm()).fold(f64::MAX, f64::min);
        close.retain(|&site| site.0 * site.1 == 0 || lattice.site(site).norm() < 1.2 * nearest);
        let odd = close.iter().any(|site| (site.0 + site.1) % 2 != 0);
        let even = close.iter().any(|site| (site.0 + site.1) % 2 == 0);
        let zeros = || Mat::zeros(mesh.len(), mesh.len());
        let parities = [Some((0, 0)), odd.then_some((1, 1)), even.then_some((1, 0))].into_iter().flatten();
        let mut all: Vec<Self> =
            parities.map(|parity| Self { parity, charge: zeros(), current: zeros() }).collect();

        for site in sites {
            let placement = Placement { meshes: [mesh; 2], offset: lattice.site(site), depth: 0.0 };
            for (tile, (rows, _)) in mesh.tiles.iter().enumerate() {
                around.monitor.check()?;
                for other in integrator.reached(placement, tile) {
                    let columns = &mesh.tiles[other].0;
                    integrator.between_tiles(placement, [tile, other], &mut means);
                    for statics in &mut all {
                        let sign = statics.sign(site);
                        for (matrix, means) in
                            [&mut statics.charge, &mut statics.current].into_iter().zip(&means)
                        {
                            for (j, column) in columns.clone().enumerate() {
                                let entries = matrix.col_as_slice_mut(column)[rows.clone()].iter_mut();
                                entries
                                    .zip(means.col_as_slice(j))
                                    .for_each(|(entry, mean)| *entry += sign * mean);
                            }
                        }
                    }
                }
            }
        }
        all.iter_mut()
            .flat_map(|statics| [&mut statics.charge, &mut statics.current])
            .for_each(add_transpose);
        for (index, cell) in mesh.cells.iter().enumerate() {
            all.iter_mut()
                .for_each(|statics| statics.current[(index, index)] += state.resistance / cell.area);
        }
        Ok(all)
    }

    pub fn sign(&self, (m, n): Order) -> f64 {
        if (m * self.parity.0 + n * self.parity.1) % 2 == 0 { 1.0 } else { -1.0 }
    }
}
