//! A solve that keeps its factors, so that the currents for any mixture of its inputs follow without solving again.

use std::sync::Arc;

use faer::{Mat, MatRef};

use super::Equations;
use crate::Result;
use crate::basis::Element;
use crate::discretize::Discretization;
use crate::lattice::Order;
use crate::math::linalg::{add_product, gather, product};
use crate::math::{C64, ONE, ZERO};
use crate::operator::layers::{Harmonics, Spectrum};
use crate::operator::loads::terminate;
use crate::operator::ports::{Factors, ModeTerminal};
use crate::operator::term::ItemLoss;
use crate::operator::{Point, Port, Request, View};
use crate::structure::load::Reflections;

/// One view of a request, solved for each input. The loads come first among the inputs, as in any request.
pub(crate) struct KeptSolve<'a> {
    equations: &'a Equations,
    request: Request,
    /// Between the ports, with the loads ended in their circuits.
    pub matrix: Mat<C64>,
    /// The factors of the matrix with the loads open.
    factors: Factors,
    /// The right-hand side of each input, with the loads' own sources in it.
    sources: Mat<C64>,
    /// What the inputs inject into the line.
    terminals: Vec<ModeTerminal>,
    harmonics: Arc<Harmonics>,
}

/// What some inputs inject into one mode of the line.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Injection {
    pub node: usize,
    /// 2 · harmonic + polarisation
    pub mode: usize,
    pub amplitude: C64,
    /// Whether it stands for a wave that falls on a face, or else is a source within the stack.
    pub is_wave: bool,
}

impl Injection {
    /// Its amplitude in TE and in TM.
    pub fn by_polarization(&self) -> [C64; 2] {
        std::array::from_fn(|pol| if pol == self.mode % 2 { self.amplitude } else { ZERO })
    }
}

/// The amplitude of each mode of the near harmonics, at one node.
pub(crate) struct NodeAmplitudes {
    pub node: usize,
    pub modes: Vec<C64>,
}

/// All sources of the field in one section of a stack.
pub(crate) struct Currents {
    pub discretization: Arc<Discretization>,
    pub point: Point,
    /// Of each element's functions, of each via's and inclusion's, and of the attachment charges of each sheet that has any.
    pub coefficients: Vec<Vec<C64>>,
    pub of_vias: Vec<Vec<C64>>,
    pub of_inclusions: Vec<Vec<C64>>,
    pub attachments: Vec<Vec<C64>>,
    /// The near harmonics of the solve, and its own amplitudes of the sheets and of the attachment charges on them.
    /// Beside a pole of the bare layers, the field is their small difference from zero.
    pub orders: Vec<Order>,
    pub of_sheets: Vec<NodeAmplitudes>,
    pub of_attachments: Vec<NodeAmplitudes>,
    pub injections: Vec<Injection>,
    /// The power that metal and guides take by terms of their own.
    pub local_losses: Vec<ItemLoss>,
}

fn column(values: &[C64]) -> MatRef<'_, C64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

fn amplitudes(spectrum: &Spectrum, unknowns: &[C64]) -> NodeAmplitudes {
    NodeAmplitudes {
        node: spectrum.node,
        modes: spectrum.amplitudes(column(unknowns)).col_as_slice(0).to_vec(),
    }
}

/// What the vias leave in each attachment charge.
fn attachment_charges(discretization: &Discretization, of_vias: &[Vec<C64>]) -> Vec<Vec<C64>> {
    let mut charges: Vec<Vec<C64>> =
        discretization.attachments.iter().map(|sheet| vec![ZERO; sheet.charges.size()]).collect();
    for (via, coefficients) in discretization.vias.all.iter().zip(of_vias) {
        for (deposits, coefficient) in via.deposits.iter().zip(coefficients) {
            for deposit in deposits {
                charges[deposit.sheet][deposit.charge] += coefficient * deposit.amount;
            }
        }
    }
    charges
}

impl KeptSolve<'_> {
    /// All unknowns for some strength of each input. Those that the view leaves out are zero.
    fn unknowns(&self, inputs: &[C64]) -> Vec<C64> {
        let kept = self.factors.kept.as_deref();
        let source = gather(product(self.sources.as_ref(), column(inputs)).as_ref(), kept, None);
        let solved = self.factors.lu.solve(source);
        let mut all = vec![ZERO; self.sources.nrows()];
        for (row, value) in solved.col_as_slice(0).iter().enumerate() {
            all[kept.map_or(row, |kept| kept[row])] = *value;
        }
        all
    }

    /// The currents for some strength of each input.
    pub fn currents(&self, inputs: &[C64]) -> Result<Currents> {
        let discretization = self.equations.system.discretization.clone();
        let unknowns = self.unknowns(inputs);
        let mut coefficients = self.equations.coefficients(&unknowns);
        let mut local_losses = self.equations.local_losses(&self.request, &unknowns)?;
        for term in &self.equations.system.terms {
            local_losses.extend(term.losses(&self.request.point.line, &coefficients)?);
        }
        let of_inclusions = coefficients.split_off(discretization.first_inclusion());
        let of_vias = discretization.vias.by_via(&coefficients.split_off(discretization.elements.len()));
        let attachments = attachment_charges(&discretization, &of_vias);
        let of_attachments = self.harmonics.attachment_spectra.iter().zip(&attachments);
        let injection = |&ModeTerminal { port, node, mode, weight }: &ModeTerminal| Injection {
            node,
            mode,
            amplitude: weight * inputs[port],
            is_wave: matches!(
                self.request.inputs[port - self.equations.system.loads.count()],
                Port::Wave { .. }
            ),
        };
        Ok(Currents {
            discretization,
            point: self.request.point.clone(),
            orders: self.harmonics.orders.clone(),
            of_sheets: self.harmonics.spectra.iter().map(|sheet| amplitudes(sheet, &unknowns)).collect(),
            of_attachments: of_attachments.map(|(sheet, charges)| amplitudes(sheet, charges)).collect(),
            injections: self.terminals.iter().map(injection).collect(),
            local_losses,
            coefficients,
            of_vias,
            of_inclusions,
            attachments,
        })
    }
}

impl Equations {
    /// Solves one view of a request, and keeps it. The loads end in these `reflections`.
    pub fn keep(&self, request: Request, reflections: &Reflections, view: View) -> Result<KeptSolve<'_>> {
        let point = &request.point;
        let assembly = self.assemble(point, &request.orders)?;
        let (border, terminals) = self.border(point, &assembly, &request.outputs, &request.inputs)?;
        let factors = self.factor(point, &assembly.matrix, view);
        let mut open = border.solve(&factors).0;
        self.system.loads.remainders(&point.line)?.subtract(view, &mut open);
        let terminated = terminate(open, reflections);
        let loads = reflections.count();
        let mut sources = border.sources.clone();
        sources.subcols_mut(0, loads).fill(ZERO);
        add_product(sources.as_mut(), ONE, border.sources.subcols(0, loads), terminated.sources.as_ref());
        Ok(KeptSolve {
            equations: self,
            request,
            matrix: terminated.matrix,
            factors,
            sources,
            terminals: terminals.on_modes,
            harmonics: assembly.harmonics,
        })
    }

    /// The coefficients of each block's functions, from all unknowns.
    fn coefficients(&self, unknowns: &[C64]) -> Vec<Vec<C64>> {
        let of_block = |block: usize| {
            let values = &unknowns[self.unknowns.of_block(block)];
            self.solver.subspace(block).map_or_else(|| values.to_vec(), |subspace| subspace.expand(values))
        };
        (0..self.unknowns.starts.len() - 1).map(of_block).collect()
    }

    /// Re cᴴ M c of the local terms, for each element.
    fn local_losses(&self, request: &Request, unknowns: &[C64]) -> Result<Vec<ItemLoss>> {
        if !self.system.terms.iter().any(|term| term.is_local()) {
            return Ok(Vec::new());
        }
        let fields = product(self.local_matrix(&request.point)?.as_ref(), column(unknowns));
        let reaction = |unknown: usize| (unknowns[unknown].conj() * fields[(unknown, 0)]).re;
        let elements = self.system.discretization.elements.iter().enumerate();
        let loss = |(block, element): (usize, &Element)| ItemLoss {
            item: element.item,
            power: self.unknowns.of_block(block).map(reaction).sum(),
        };
        Ok(elements.map(loss).collect())
    }
}
