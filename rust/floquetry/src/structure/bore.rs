//! The guides that apertures form in thick metal.

use super::Sheet;
use crate::Result;
use crate::error::{self, require, show};
use crate::geometry::Shape;
use crate::guides::Guide;
use crate::media::{Dispersive, Material};

/// Thinner metal than this share of an aperture's breadth would be lost in rounding.
const THINNEST: f64 = 1e-8;

/// Guides that touch are marked by shapes which leave this share of their width between them.
pub(crate) const HAIRLINE: f64 = 1e-5;

/// What lies behind a sheet's apertures.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Bore {
    /// Empty guides of the apertures' own shapes, which end on a second face.
    Through { thickness: f64 },
    /// One guide that never ends. The sheet's shape only marks its place: guides may touch, which shapes may not.
    Endless { guide: Guide, opening: Shape, filling: Material },
}

impl Bore {
    /// The distance to the second face; None if the guides never end.
    pub fn thickness(&self) -> Option<f64> {
        if let Self::Through { thickness } = self { Some(*thickness) } else { None }
    }

    pub fn laws(&self) -> Vec<&Dispersive> {
        if let Self::Endless { filling, .. } = self { filling.laws() } else { Vec::new() }
    }
}

impl Sheet {
    /// The apertures in perfect metal of this thickness in metres. They must be rings, circles or rectangles.
    pub fn thick(self, thickness: f64) -> Result<Self> {
        let sheet =
            Self { bore: Some(Bore::Through { thickness: error::length("thickness", thickness)? }), ..self };
        sheet.check_bore()?;
        Ok(sheet)
    }

    pub(crate) fn check_bore(&self) -> Result<()> {
        let Some(thickness) = self.bore.as_ref().and_then(Bore::thickness) else { return Ok(()) };
        let given = format!("thickness is {} m", show(thickness));
        require!(self.apertures, "{given}, but only apertures can be thick; leave it out for patches");
        require!(
            self.loads.is_empty(),
            "{given}, but only thin sheets take loads; leave out one or the other"
        );
        for shape in &self.shapes {
            let least = THINNEST * Guide::new(shape).map_err(|error| error.within(&given))?.breadth();
            require!(
                thickness >= least,
                "{given}; give at least {} m, or none for a thin sheet",
                show(least)
            );
        }
        Ok(())
    }
}
