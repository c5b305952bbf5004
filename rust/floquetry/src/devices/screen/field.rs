//! The electric field in a sheet's apertures, or the current on its patches.

use crate::Result;
use crate::basis::Role;
use crate::discretize::Plan;
use crate::error::require;
use crate::galerkin::{Model, Point, Port, Request, System};
use crate::math::{C64, ETA0, Vec2, ZERO};
use crate::solve::{Context, Incidence, Options};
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
        let (Context { cache, monitor }, (kt, phi)) = (options.context(), wave.resolve_wave(self)?);
        // A field feels the errors of sums and of the reduced basis in the first order, where S does in the second.
        let plan = options.plan(level).map(|plan| Plan { digits: plan.digits + 1.5, ..plan })?;
        let (system, point) = (
            System::new(self, &[wave.frequency], plan, &cache, &monitor)?,
            Point::new(self.line(wave.frequency)?, kt, phi),
        );
        // A wave of strength E carries the power E² Y_TE in either polarisation.
        let amplitude = point.line.green(kt.norm().into(), &mut Default::default()).ports[0][0].sqrt();
        let inputs = [0, 1].map(|mode| Port::Wave { node: 0, mode, power: true }).to_vec();
        let mut request = Request { point, orders: vec![(0, 0)], outputs: inputs.clone(), inputs };
        let model = Model::new(
            system.clone(),
            crate::lattice::InPhase::of(&self.lattice, [kt].into_iter()),
            || Ok(vec![request.clone()]),
            &monitor,
        )?;
        request.outputs = (0..model.size()).map(Port::Unknown).collect();
        let reflections = self.fixed_reflections(wave.frequency)?;
        let matrix = model.solve(&request, &reflections, 0..1)?.matrices.remove(0);
        let rows = matrix.get(reflections.len().., reflections.len()..).row_iter();
        let unknowns: Vec<C64> =
            rows.map(|row| (row[0] * incident[0] + row[1] * incident[1]) * amplitude).collect();
        let own = system
            .elements
            .iter()
            .enumerate()
            .filter(|(_, element)| element.item == item && element.role == Role::Sheet);
        let elements: Vec<_> =
            own.map(|(index, element)| (element, model.coefficients(index, &unknowns))).collect();
        let rows: Vec<&[[f64; 2]]> = points.chunks(4096).collect();
        let field = |at: &[f64; 2]| {
            let found = elements.iter().find_map(|(element, coefficients)| {
                let scale = if element.aperture { 1.0 } else { -1.0 / ETA0 };
                Some(
                    element
                        .field(&self.lattice, kt, coefficients, Vec2::from(*at))?
                        .map(|value| value * scale),
                )
            });
            found.unwrap_or([ZERO; 2])
        };
        Ok(options.monitor.map(&rows, |row| Ok(row.iter().map(field).collect::<Vec<_>>()))?.concat())
    }
}
