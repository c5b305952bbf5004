//! Layers whose permittivity differs along x and y, or is negative along only some axes.
//!
//! The first kind couples TE to TM, and the second lets harmonics of any |k| travel. The tail of a pattern allows neither. So
//! such layers are solved in sections of their own, and an ordinary layer must part them from every pattern.

use super::{Item, Layer, Stack};
use crate::Result;
use crate::error::{self, require};
use crate::math::{C64, Vec2};
use crate::media::{Dispersive, Material};

/// The permittivities of a layer along its own x and y.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Axes {
    /// Each is held as a material of that permittivity.
    pub materials: [Material; 2],
    /// From the cell's x towards y.
    pub rotation_deg: f64,
}

impl Axes {
    /// Both permittivities at a frequency.
    pub fn at(&self, frequency: f64) -> Result<[C64; 2]> {
        Ok([self.materials[0].at(frequency)?.eps, self.materials[1].at(frequency)?.eps])
    }

    /// The direction of its own x.
    pub fn axis(&self) -> Vec2 {
        crate::lattice::direction(self.rotation_deg)
    }
}

impl Layer {
    /// The layer with a permittivity along each of its own x and y, which are turned about z from x towards y. Along z it keeps
    /// its material's, or that of [`Self::with_eps_z`].
    ///
    /// An ordinary layer must lie between it and any sheet, via or inclusion. It serves `scatter`, `gsm` and `scan`, but not
    /// fields or guided waves.
    pub fn with_axes(
        self,
        eps_x: impl Into<Dispersive>,
        eps_y: impl Into<Dispersive>,
        rotation_deg: f64,
    ) -> Result<Self> {
        let along = |name: &str, eps: Dispersive| Material::new(eps, 1.0).map_err(|error| error.within(name));
        let materials = [along("eps_x", eps_x.into())?, along("eps_y", eps_y.into())?];
        let rotation_deg = error::finite("rotation_deg", rotation_deg)?;
        if materials[0] == materials[1] {
            return Ok(Self {
                material: self.material.with_in_plane(materials[0].laws()[0].clone())?,
                axes: None,
                ..self
            });
        }
        Ok(Self { axes: Some(Axes { materials, rotation_deg }), ..self })
    }

    /// Whether it must be parted from every pattern at some of these frequencies.
    fn needs_a_spacer(&self, frequencies: &[f64]) -> Result<bool> {
        let mut is_indefinite = false;
        for &frequency in frequencies.iter().filter(|_| self.material.is_uniaxial()) {
            let medium = self.material.at(frequency)?;
            is_indefinite |= medium.eps != medium.eps_z && medium.eps.re.min(medium.eps_z.re) <= 0.0;
        }
        Ok(self.axes.is_some() || is_indefinite)
    }
}

impl Item {
    /// Whether it scatters into other harmonics, or is a grid that stands for such a thing.
    fn is_pattern(&self) -> bool {
        match self {
            Self::Layer(layer) => !layer.is_uniform(),
            other => matches!(other, Self::Sheet(_) | Self::Averaged(_)),
        }
    }
}

impl Stack {
    /// Whether any layer differs along x and y.
    pub(crate) fn has_axes(&self) -> bool {
        self.items.iter().any(|item| matches!(item, Item::Layer(Layer { axes: Some(_), .. })))
    }

    /// Refuses a computation that takes TE and TM apart.
    pub(crate) fn require_no_axes(&self) -> Result<()> {
        require!(
            !self.has_axes(),
            "a layer differs along x and y, which scatter, gsm and scan can solve, but not fields, guided waves, supercells or \
             maps of an array; give it one permittivity in the plane"
        );
        Ok(())
    }

    /// The thickest ordinary layer between each pattern and each layer that must be parted from it at these frequencies.
    pub(crate) fn spacers(&self, frequencies: &[f64]) -> Result<Vec<usize>> {
        let mut is_special = Vec::with_capacity(self.items.len());
        for item in &self.items {
            is_special.push(if let Item::Layer(layer) = item {
                layer.needs_a_spacer(frequencies)?
            } else {
                false
            });
        }
        let marked = Vec::from_iter(
            (0..self.items.len()).filter(|&item| is_special[item] || self.items[item].is_pattern()),
        );
        let mut spacers = Vec::new();
        let own = marked
            .iter()
            .filter(|&&item| is_special[item] && self.items[item].is_pattern())
            .map(|&item| [item; 2]);
        let beside = marked
            .windows(2)
            .filter(|pair| is_special[pair[0]] != is_special[pair[1]])
            .map(|pair| [pair[0], pair[1]]);
        for [first, second] in own.chain(beside) {
            let [layer, pattern] = if is_special[first] { [first, second] } else { [second, first] };
            let spacer = self.thickest_layer((first + 1).min(second)..second);
            require!(
                spacer.is_some(),
                "item {layer} differs along x and y or has a negative permittivity along some axes, but {}; put an ordinary \
                 layer between the two, such as an air gap or the adhesive",
                if first == second {
                    "has vias or inclusions".into()
                } else {
                    format!("touches the pattern of item {pattern}")
                }
            );
            spacers.extend(spacer.map(|(item, _)| item));
        }
        Ok(spacers)
    }
}
