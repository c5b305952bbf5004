//! The residual of a reduced solution in the whole system, r = b − M V y.
//!
//! Galerkin's method is stationary, so the error of an entry of S is about rᵀ P⁻¹ r, with the static matrix P (equation
//! 16 of the theory page).

use faer::{Mat, MatRef};

use crate::Result;
use crate::linear::{Residual, Trial};
use crate::math::C64;
use crate::math::linalg::{gather, split_parts};
use crate::operator::equations::{Assembled, Equations};
use crate::operator::loads::terminate;
use crate::operator::ports::{ModeTerminal, Terminals, green_of_mode};
use crate::operator::{Port, Request, View};
use crate::structure::load::Reflections;

/// The reduced basis aims at this share of 10^−digits.
const TARGET: f64 = 0.5;
/// A load's waves feel the relative error of its impedance, which aims at this share of that.
const TARGET_OF_LOADS: f64 = 0.1;
/// Beyond this stored energy, as at a sharp resonance, the target is relative to it.
const RESONANT_ENERGY: f64 = 100.0;
/// A solve checks its reduced basis at so many ports: those that drive the sheets hardest.
const CHECKED_PORTS: usize = 4;
/// The currents that no port drives are only to be found, so their relative target is `tol`. Where their resonances are
/// the result, it is this share of `tol`.
const TARGET_OF_MODES: f64 = 0.05;

/// How far the reduced bases are from serving a request.
pub(super) struct Miss {
    /// The largest energy of a residual, as a multiple of its target.
    pub worst: f64,
    /// For each reduced block, in units of the root of that target.
    pub residuals: Vec<Residual>,
}

/// The energies of one source's solution, in the static matrix.
#[derive(Clone, Copy, Default)]
struct Energies {
    of_residual: f64,
    stored: f64,
}

impl Energies {
    fn total(&self) -> f64 {
        self.of_residual + self.stored
    }
}

impl Equations {
    /// What some sources and their solutions leave of the near sum, on all functions of each block with a reduced basis.
    fn near_residuals(
        &self,
        assembled: &Assembled,
        sources: &[ModeTerminal],
        unknowns: MatRef<'_, C64>,
    ) -> Vec<(usize, Mat<C64>)> {
        let Assembled { assembly, sums } = assembled;
        let whole = &sums.harmonics;
        let discretization = &self.system.discretization;
        let zeros = |node: usize| {
            let subspace = discretization.elements_at(node).find_map(|block| self.solver.subspace(block));
            subspace.map(|_| Mat::zeros(2 * whole.waves.len(), unknowns.ncols()))
        };
        let mut fields: Vec<_> = whole.spectra.iter().map(|sheet| zeros(sheet.node)).collect();
        assembly
            .couplings
            .iter()
            .for_each(|coupling| coupling.add_fields(&assembly.harmonics, unknowns, &mut fields));
        let mut all = Vec::new();
        for (sheet, field) in whole.spectra.iter().zip(fields) {
            let Some(mut field) = field else { continue };
            for source in sources {
                let green = green_of_mode(&assembly.greens, sheet.node, source.node, source.mode);
                field[(source.mode, source.port)] += green * source.weight;
            }
            let conjugates =
                Mat::from_fn(field.ncols(), field.nrows(), |source, mode| -field[(mode, source)].conj());
            let tested = sheet.test(conjugates.as_ref());
            let mut first = 0;
            for block in discretization.elements_at(sheet.node) {
                let size = discretization.elements[block].size();
                all.extend(
                    self.solver
                        .subspace(block)
                        .map(|_| (block, tested.subcols(first, size).adjoint().to_owned())),
                );
                first += size;
            }
        }
        let in_channels = discretization.elements.len()..self.unknowns.starts.len() - 1;
        if in_channels.clone().any(|block| self.solver.subspace(block).is_some()) {
            let mut couplings = assembly.couplings.iter();
            let rest = couplings
                .find_map(|coupling| coupling.residual_in_channels(assembly, whole, sources, unknowns));
            let rest = rest.expect("blocks with channels have their near sum");
            let mut first = 0;
            for block in in_channels {
                let size = discretization.block(block).grades().len();
                all.extend(
                    self.solver.subspace(block).map(|_| (block, rest.subrows(first, size).to_owned())),
                );
                first += size;
            }
        }
        all
    }

    /// L⁻¹ r of each reduced block for the sources at some `ports`, whose solutions are these `unknowns`.
    fn residuals(
        &self,
        request: &Request,
        assembled: &Assembled,
        sources: &Terminals,
        ports: &[usize],
        unknowns: MatRef<'_, C64>,
    ) -> (Vec<Residual>, Vec<Energies>) {
        let trial = Trial { weights: &assembled.sums.weights, starts: &self.unknowns.starts, unknowns };
        let mut all = Vec::new();
        let mut energies = vec![Energies::default(); unknowns.ncols()];
        let in_its_column = |source: &ModeTerminal| {
            Some(ModeTerminal { port: ports.binary_search(&source.port).ok()?, ..*source })
        };
        let sources: Vec<ModeTerminal> = sources.on_modes.iter().filter_map(in_its_column).collect();
        let inputs = Vec::from_iter(
            (0..self.system.loads.count()).map(Port::Load).chain(request.inputs.iter().copied()),
        );
        // These ports have been assembled, so none is refused.
        let on_functions = Vec::from_iter(
            ports.iter().map(|&port| self.on_functions(&request.point, inputs[port], true).ok().flatten()),
        );
        for (block, mut rest) in self.near_residuals(assembled, &sources, unknowns) {
            let subspace = self.solver.subspace(block).expect("only those blocks are listed");
            for (column, source) in on_functions.iter().enumerate() {
                if let Some((_, source)) = source.as_ref().filter(|(its, _)| *its == block) {
                    rest.col_as_slice_mut(column)
                        .iter_mut()
                        .zip(source)
                        .for_each(|(entry, source)| *entry += source);
                }
            }
            let mut residual = self.solver.residual(block, split_parts(rest.as_ref()), &trial);

            // The size of the block's matrix against P, which is that at the highest frequency.
            let speed = request.point.line.k0 / self.system.reference.k0;
            let functions = self.system.discretization.block(block);
            let stiffness = [false, true].map(|is_loop| speed.powi(functions.frequency_power(is_loop)));
            for (class, part) in residual.iter_mut().enumerate() {
                *part *= (subspace.preconditioner(class).overstatement / stiffness[class]).sqrt();
            }
            for (source, energies) in energies.iter_mut().enumerate() {
                energies.of_residual +=
                    residual.iter().map(|part| part.subcols(2 * source, 2).squared_norm_l2()).sum::<f64>();
                let values =
                    subspace.kinds().iter().zip(unknowns.get(self.unknowns.starts[block].., source).iter());
                energies.stored +=
                    values.map(|(kind, value)| value.norm_sqr() * stiffness[kind.class]).sum::<f64>();
            }
            all.push(residual);
        }
        (all, energies)
    }

    /// The error that the reduced bases leave in the matrix of a request.
    pub(in crate::operator::equations) fn reduction_error(
        &self,
        request: &Request,
        assembled: &Assembled,
        sources: &Terminals,
        unknowns: MatRef<'_, C64>,
    ) -> f64 {
        let loads = self.system.loads.count();
        let driven =
            request.inputs.iter().take_while(|port| !matches!(port, Port::Probe | Port::Idle)).count();
        let mut ports: Vec<usize> = (0..loads + driven).collect();
        ports.sort_by_cached_key(|&port| std::cmp::Reverse(unknowns.col(port).squared_norm_l2().to_bits()));
        ports.truncate(CHECKED_PORTS + loads.min(CHECKED_PORTS));
        ports.sort_unstable();
        let unknowns = gather(unknowns, None, Some(&ports));
        let (_, energies) = self.residuals(request, assembled, sources, &ports, unknowns.as_ref());
        // A load's waves feel the relative error of its impedance.
        let error = |(port, energies): (usize, Energies)| match port < loads {
            true => energies.of_residual / energies.stored.max(1e-300),
            false => energies.of_residual,
        };
        ports.into_iter().zip(energies).map(error).fold(0.0, f64::max)
    }

    /// The answer of a request's last port to itself, with the loads ended in these `reflections`, and the error that the
    /// reduced bases leave in it.
    pub fn last_answer(&self, request: &Request, reflections: &Reflections) -> Result<(C64, f64)> {
        let point = &request.point;
        let assembled = self.assembled(point, &request.orders, true)?;
        let (border, terminals) =
            self.border(point, &assembled.assembly, &request.outputs, &request.inputs)?;
        let (open, unknowns) = border.solve(&self.factor(point, &assembled.assembly.matrix, View::Full));
        let answers = terminate(open, reflections).matrix;
        let answer = answers[(answers.nrows() - 1, answers.ncols() - 1)];
        Ok((answer, self.reduction_error(request, &assembled, &terminals, unknowns.as_ref())))
    }

    /// The request's last input is the noise.
    pub(super) fn miss(&self, request: &Request) -> Result<Miss> {
        let point = &request.point;
        let assembled = self.assembled(point, &request.orders, true)?;
        let (border, sources) = self.border(point, &assembled.assembly, &[], &request.inputs)?;
        let unknowns = self.factor(point, &assembled.assembly.matrix, View::Full).lu.solve(border.sources);
        let ports = Vec::from_iter(0..unknowns.ncols());
        let (mut residuals, energies) =
            self.residuals(request, &assembled, &sources, &ports, unknowns.as_ref());

        let plan = self.system.plan;
        let loads = self.system.loads.count();
        let noise = energies.len() - 1;
        let target = TARGET * 10f64.powf(-self.system.window().digits);
        // Sheets that barely scatter are still solved to the same relative accuracy.
        let strongest = energies[loads..noise].iter().map(Energies::total).fold(0.0, f64::max).min(1.0);
        let mut worst = 0.0_f64;
        for (port, energies) in energies.iter().enumerate() {
            let allowed = match port {
                _ if port < loads => TARGET_OF_LOADS * target * energies.total(),
                _ if port == noise && plan.counts_modes => TARGET_OF_MODES * plan.tol * energies.total(),
                _ if port == noise => plan.tol * energies.total(),
                _ => target * (strongest + energies.stored / RESONANT_ENERGY),
            };
            let scale =
                Some(allowed.sqrt().recip()).filter(|scale| (scale * energies.of_residual).is_finite());
            for residual in residuals.iter_mut().flatten() {
                faer::zip!(residual.subcols_mut(2 * port, 2))
                    .for_each(|faer::unzip!(entry)| *entry = scale.map_or(0.0, |scale| *entry * scale));
            }
            worst = worst.max(scale.map_or(0.0, |scale| energies.of_residual * scale * scale));
        }
        Ok(Miss { worst, residuals })
    }
}
