//! The residual of a reduced solution in the whole system, r = b − M V y.
//!
//! Galerkin's method is stationary, so the error of an entry of S is about rᵀ P⁻¹ r, with the static matrix P.

use faer::{Mat, MatRef};

use super::assembly::Terminals;
use super::model::Assembled;
use super::{Model, Port, Request, terminate};
use crate::Result;
use crate::basis::Role;
use crate::math::C64;
use crate::math::linalg::{add_product, gather, product, split_parts};

/// The reduced basis aims at this share of 10^−digits.
const TARGET: f64 = 0.5;
/// Beyond this stored energy, as at a sharp resonance, the target is relative to it.
const RESONANT: f64 = 100.0;
/// A solve checks its reduced basis at so many ports: those that drive the sheets hardest.
const CHECKED_PORTS: usize = 4;
/// The currents that no port drives are only to be found, so their relative target is this share of `tol`. Where
/// their resonances are the result, it is the second.
const UNDRIVEN: [f64; 2] = [1.0, 0.05];

/// How far the reduced bases are from serving a request.
pub(super) struct Miss {
    /// The largest energy of a residual, as a multiple of its target.
    pub worst: f64,
    /// For each reduced element, in its charges and in its loops: L⁻¹ r in those units, as real and imaginary parts.
    pub residuals: Vec<[Mat<f64>; 2]>,
}

impl Model {
    /// The size of an element's matrix against P, for charges and for loops.
    fn stiffness(&self, element: usize, request: &Request) -> [f64; 2] {
        let ratio = self.system.reference.k0 / request.point.line.k0;
        if self.system.elements[element].role == Role::Sheet { [ratio, ratio.recip()] } else { [1.0; 2] }
    }

    /// L⁻¹ r for some sources, by their `ports` and `unknowns`; and for each source, its energy and that of its solution.
    fn residuals(
        &self,
        request: &Request,
        assembled: &Assembled,
        (sources, ports): (&Terminals, &[usize]),
        unknowns: MatRef<'_, C64>,
    ) -> (Vec<[Mat<f64>; 2]>, Vec<[f64; 2]>) {
        let (Assembled { assembly, whole, coefficients, weights }, point) = (assembled, &request.point);
        let (amplitudes, count) = (assembly.amplitudes(unknowns), unknowns.ncols());
        let (mut all, mut energies) = (Vec::new(), vec![[0.0; 2]; count]);
        for (place, spectrum) in whole.spectra.iter().enumerate() {
            let element = self.element_at(spectrum.node);
            let Some(reduction) = &self.reductions[element] else { continue };
            // The conjugate of each mode's field on this sheet, from the near sum and from the sources.
            let mut fields = Mat::<C64>::zeros(spectrum.trial.nrows(), count);
            for (weights, amplitudes) in weights[place * amplitudes.len()..].iter().zip(&amplitudes) {
                for j in 0..count {
                    let terms =
                        fields.col_as_slice_mut(j).iter_mut().zip(weights).zip(amplitudes.col_as_slice(j));
                    terms.for_each(|((field, weight), amplitude)| *field += (weight * amplitude).conj());
                }
            }
            if let Some(vias) = &assembly.vias {
                fields += product(vias.fields[place].as_ref(), unknowns.get(vias.start.., ..)).conjugate();
            }
            for &(port, node, mode, current) in &sources.modes {
                let Ok(j) = ports.binary_search(&port) else { continue };
                fields[(mode, j)] +=
                    (assembly.greens[mode / 2].get(spectrum.node, node)[mode % 2] * current).conj();
            }
            let mut residual = spectrum.test((-fields.transpose()).as_ref()).adjoint().to_owned();
            let loads = &self.system.loads.vectors;
            for (j, &load) in ports
                .iter()
                .enumerate()
                .filter(|(_, load)| loads.get(**load).is_some_and(|own| own.0 == element))
            {
                let terms =
                    residual.col_as_slice_mut(j).iter_mut().zip(self.load_vector(point, load, true).1);
                terms.for_each(|(r, b)| *r += b);
            }
            let mut residual = split_parts(residual.as_ref());
            for image in &reduction.images {
                let sign =
                    if image.is_reverse { self.system.reciprocity([element, image.from]) } else { 1.0 };
                let phases =
                    image.groups.iter().map(|&group| self.tables[image.pair].groups[group].phase(point.kt));
                let phases = phases.map(|phase| if image.is_reverse { sign / phase } else { phase });
                let terms: Vec<C64> = phases
                    .flat_map(|phase| coefficients[image.pair].iter().map(move |c| c * phase))
                    .collect();
                let weight = |i: usize, j: usize| {
                    terms[i % terms.len()] * unknowns[(self.starts[image.from] + i / terms.len(), j)]
                };
                let weights = split_parts(Mat::from_fn(image.columns(), count, weight).as_ref());
                for (first, batch) in image.each() {
                    add_product(residual.as_mut(), -1.0, batch, weights.subrows(first, batch.ncols()));
                }
            }
            let stiffness = self.stiffness(element, request);
            let whitened = [0, 1].map(|class| {
                let own = &reduction.statics[class];
                own.whiten(residual.as_ref()) * (own.excess / stiffness[class]).sqrt()
            });
            for (j, [own, stored]) in energies.iter_mut().enumerate() {
                *own += whitened.iter().map(|part| part.subcols(2 * j, 2).squared_norm_l2()).sum::<f64>();
                let values = reduction.grades.iter().zip(unknowns.get(self.starts[element].., j).iter());
                *stored += values
                    .map(|(grade, y)| y.norm_sqr() * stiffness[usize::from(grade.is_loop)])
                    .sum::<f64>();
            }
            all.push(whitened);
        }
        (all, energies)
    }

    /// The error that the reduced bases leave in the matrix of a request.
    pub(super) fn reduction_error(
        &self,
        request: &Request,
        assembled: &Assembled,
        sources: &Terminals,
        unknowns: MatRef<'_, C64>,
    ) -> f64 {
        let loads = self.system.loads.vectors.len();
        let count = loads
            + request.inputs.iter().take_while(|port| !matches!(port, Port::Probe | Port::Idle)).count();
        let mut ports: Vec<usize> = (0..count).collect();
        ports.sort_by_cached_key(|&port| std::cmp::Reverse(unknowns.col(port).squared_norm_l2().to_bits()));
        ports.truncate(CHECKED_PORTS + loads.min(CHECKED_PORTS));
        ports.sort_unstable();
        let unknowns = gather(unknowns, None, Some(&ports));
        let energies = self.residuals(request, assembled, (sources, &ports), unknowns.as_ref()).1;
        let energies = ports.into_iter().zip(energies);
        // A load's waves feel the relative error of its impedance.
        energies
            .map(|(port, [own, stored])| if port < loads { own / stored.max(1e-300) } else { own })
            .fold(0.0, f64::max)
    }

    pub fn is_reduced(&self) -> bool {
        self.reductions.iter().any(Option::is_some)
    }

    /// The relative error that the reduced bases leave in the answer of a request's last port to itself, with the loads
    /// ended in these `reflections`.
    pub fn error_of_last(&self, request: &Request, reflections: &[C64]) -> Result<f64> {
        let (point, assembled) = (&request.point, self.assembled(&request.point, &request.orders, true)?);
        let (border, terminals) =
            self.border(point, &assembled.assembly, [&request.outputs, &request.inputs])?;
        let (open, unknowns) = border.solve(&self.factor(point, &assembled.assembly.matrix, 0).0, None);
        let answers = terminate(open, reflections).0;
        let answer = answers[(answers.nrows() - 1, answers.ncols() - 1)].norm();
        Ok(self.reduction_error(request, &assembled, &terminals, unknowns.as_ref()) / answer.max(1e-300))
    }

    pub(super) fn miss(&self, request: &Request) -> Result<Miss> {
        let (point, assembled) = (&request.point, self.assembled(&request.point, &request.orders, true)?);
        let (border, sources) = self.border(point, &assembled.assembly, [&[], &request.inputs])?;
        let unknowns = self.factor(point, &assembled.assembly.matrix, 0).0.solve(border.sources);
        let (mut residuals, energies) = self.residuals(
            request,
            &assembled,
            (&sources, &Vec::from_iter(0..unknowns.ncols())),
            unknowns.as_ref(),
        );

        let (loads, target) =
            (self.system.loads.vectors.len(), TARGET * 10f64.powf(-self.system.window.digits));
        let waves = &energies[loads..energies.len() - 1];
        // Sheets that barely scatter are still solved to the same relative accuracy.
        let strongest = waves.iter().map(|[own, stored]| own + stored).fold(0.0, f64::max).min(1.0);
        let mut worst = 0.0_f64;
        for (port, [own, stored]) in energies.iter().enumerate() {
            let allowed = match port {
                _ if port < loads => 0.1 * target * (own + stored),
                _ if port + 1 == energies.len() => {
                    UNDRIVEN[usize::from(self.system.plan.counts_modes)]
                        * self.system.plan.tol
                        * (own + stored)
                }
                _ => target * (strongest + stored / RESONANT),
            };
            let scale = Some(allowed.sqrt().recip()).filter(|scale| (scale * own).is_finite());
            for residual in residuals.iter_mut().flatten() {
                faer::zip!(residual.subcols_mut(2 * port, 2))
                    .for_each(|faer::unzip!(r)| *r = scale.map_or(0.0, |scale| *r * scale));
            }
            worst = worst.max(scale.map_or(0.0, |scale| own * scale * scale));
        }
        Ok(Miss { worst, residuals })
    }
}
