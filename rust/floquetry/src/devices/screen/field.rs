//! The electric field in a sheet's apertures, or the current on its patches.

use crate::Result;
use crate::error::require;
use crate::galerkin::{Options, Plan, Point, System};
use crate::math::{C64, ETA0, Vec2, ZERO};
use crate::scattering::{Incidence, Ports, Side};
use crate::structure::{Item, Stack};

impl Stack {
    /// The (x, y) field at `points` on the sheet that is entry `item` of the stack: E in V/m for apertures, J in A/m
    /// for patches, and zero elsewhere. The wave arrives from the front with TE and TM strengths `incident`, in V/m.
    ///
    /// The field is that of the level at which S meets `options.tol`. Point by point it is less accurate than S.
    pub fn sheet_field(
        &self,
        wave: Incidence,
        incident: [C64; 2],
        item: usize,
        points: &[[f64; 2]],
        options: &Options,
    ) -> Result<Vec<[C64; 2]>> {
        require!(
            matches!(self.items.get(item), Some(Item::Sheet(_))),
            "item {item} is no patterned sheet; choose one that is"
        );
        let reach = 1e6 * self.lattice.area().sqrt();
        require!(
            points.iter().flatten().all(|x| x.abs() < reach),
            "a point is NaN or far away; give x and y in metres"
        );
        let level = self.scatter(&[wave], options)?[0].level();
        let system = System::new(self, &[wave.frequency], Plan::new(level, options.tol), &options.monitor)?;
        let (kt, phi) = wave.resolve_wave(self)?;
        let point = Point::new(self.line(wave.frequency)?, kt, phi);
        let ports = Ports::new([Side::generalized(&[(0, 0)]), Side::generalized(&[])], &point);
        let assembly = system.assemble(&point, &ports.orders)?;
        let unknowns = assembly.factor().solve(assembly.sources(&ports.incident));
        // A wave of strength E carries the power E² Y_TE in either polarisation.
        let amplitude = ports.norm(&assembly, ports.incident[0]);
        let currents =
            [0, 1].map(|pol| 2.0 * incident[pol] * amplitude * ports.norm(&assembly, ports.incident[pol]));
        let solution: Vec<C64> =
            unknowns.row_iter().map(|row| row[0] * currents[0] + row[1] * currents[1]).collect();
        let rows: Vec<&[[f64; 2]]> = points.chunks(4096).collect();
        let field = |at: &[f64; 2]| {
            let mut elements = system.elements.iter().filter(|element| element.item == item);
            let found = elements.find_map(|element| {
                let scale = if element.aperture { 1.0 } else { -1.0 / ETA0 };
                Some(
                    element
                        .field(&self.lattice, point.kt, &solution, Vec2::from(*at))?
                        .map(|value| value * scale),
                )
            });
            found.unwrap_or([ZERO; 2])
        };
        Ok(options.monitor.map(&rows, |row| Ok(row.iter().map(field).collect::<Vec<_>>()))?.concat())
    }
}
