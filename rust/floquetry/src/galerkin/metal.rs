//! Real metal on patches adds z ∫ fₘ·fₙ dA to the matrix, with z = Z/η₀.
//!
//! That integral diverges as a logarithm at an edge. In truth the current stops rising within about z/k₀ of the edge,
//! which in good metal no polynomial resolves. So the integral stops at a distance Δ (Lewin's stopping distance). It is
//! linear in ln Δ, and is held at two values of Δ.

use super::tail::Pair;
use crate::Result;
use crate::basis::Element;
use crate::discretize::Setting;
use crate::math::{C64, J, ZERO};
use crate::media::Line;
use crate::structure::Sheet;

/// Δ over z/(j k₀): exp(−1 − γ)/2, with Euler's γ. It gives the loss of an impedance half-plane, by Wiener and Hopf's
/// method, and the tests hold it against slots whose edge current is resolved.
const STOPPING: f64 = 0.103_27;

/// The metal of one element.
pub(super) struct Loss {
    sheet: Sheet,
    /// ln Δ of each pair.
    logs: [f64; 2],
    pub pairs: [Pair; 2],
}

/// z and ln Δ
fn edge(sheet: &Sheet, line: &Line) -> Result<(C64, C64)> {
    let z = sheet.film_impedance(line.frequency)?;
    Ok((z, (STOPPING * z / (J * line.k0) + 1e-30).ln()))
}

impl Loss {
    pub fn all(setting: &Setting<'_>, elements: &[Element]) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for plane in setting.planes.iter().filter(|plane| !plane.sheet.imposes_voltage()) {
            let mut logs = [f64::MAX, f64::MIN];
            for line in &setting.lines {
                let (z, log) = edge(plane.sheet, line)?;
                logs = if z == ZERO { logs } else { [logs[0].min(log.re - 0.5), logs[1].max(log.re + 0.5)] };
            }
            if logs[0] > logs[1] {
                continue;
            }
            let index = elements
                .iter()
                .position(|element| element.node == plane.node)
                .expect("a plane has an element");
            let gram =
                |log: f64| elements[index].basis.gram(log.exp()).expect("real metal is drawn in polygons");
            let pairs = logs.map(|log| Pair { elements: [index; 2], integrals: gram(log), terms: 1 });
            all.push(Self { sheet: plane.sheet.clone(), logs, pairs });
        }
        Ok(all)
    }

    /// The coefficient of each pair.
    pub fn at(&self, line: &Line) -> Result<[C64; 2]> {
        let (z, log) = edge(&self.sheet, line)?;
        let share = (log - self.logs[0]) / (self.logs[1] - self.logs[0]);
        Ok([z * (1.0 - share), z * share])
    }
}
