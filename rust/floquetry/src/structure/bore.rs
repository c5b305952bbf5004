//! The guides that apertures form in thick metal.

use super::Sheet;
use crate::Result;

/// What lies behind a sheet's apertures.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Bore {
    thickness: Option<f64>,
}

impl Bore {
    /// The distance to the second face; None if the guides never end.
    pub fn thickness(&self) -> Option<f64> {
        self.thickness
    }

    pub fn is_dispersive(&self) -> bool {
        false
    }
}

impl Sheet {
    pub(crate) fn check_bore(&self) -> Result<()> {
        Ok(())
    }
}
