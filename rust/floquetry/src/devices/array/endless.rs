//! What arrays of guides and stacks with ports have in common.

use super::{Scan, WaveguideArray};
use crate::Result;
use crate::error::require;
use crate::lattice::Lattice;
use crate::solve::{Excitation, Incidence, Options, Periodic, Place, Response, check_entries};
use crate::structure::{Item, Stack};

/// An endless array.
pub(super) trait Endless {
    fn lattice(&self) -> &Lattice;

    /// How far the lobes' reference plane lies in front of the plane to which a pattern's phases refer.
    fn height(&self) -> f64;

    fn scan(&self, steerings: &[Incidence], options: &Options) -> Result<Vec<Scan>>;
}

impl Endless for WaveguideArray {
    fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    fn height(&self) -> f64 {
        self.cover.iter().map(Item::thickness).sum()
    }

    fn scan(&self, steerings: &[Incidence], options: &Options) -> Result<Vec<Scan>> {
        self.scan(steerings, options)
    }
}

impl Endless for Stack {
    fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    fn height(&self) -> f64 {
        0.0
    }

    fn scan(&self, steerings: &[Incidence], options: &Options) -> Result<Vec<Scan>> {
        self.scan(steerings, options)
    }
}

impl Stack {
    /// The stack as a phased array, with the [ports](crate::loaded::Circuit::port) of every cell driven. It is steered as a
    /// [`WaveguideArray`] is, and radiates through its front.
    pub fn scan(&self, steerings: &[Incidence], options: &Options) -> Result<Vec<Scan>> {
        let responses =
            Periodic::respond(self, Excitation::Ports, &self.scan_places(steerings, options)?, options)?;
        Ok(responses.into_iter().map(|response| self.scan_of(response)).collect())
    }

    pub(in crate::devices) fn scan_places(
        &self,
        steerings: &[Incidence],
        options: &Options,
    ) -> Result<Vec<Place>> {
        self.require_ports()?;
        let ports = self.port_count();
        let places = Place::all(self, &self.lattice, steerings, Some((&|_| Ok(0.0), &[])), options.tol)?;
        let entries =
            places.iter().map(|place| 2 * ports * (ports + self.ports() * place.orders.len())).sum();
        check_entries(entries, || format!("{} points with {ports} ports", places.len()))?;
        Ok(places)
    }

    pub(in crate::devices) fn scan_of(&self, response: Response) -> Scan {
        Scan { modes: [].into(), ports: self.port_count(), response }
    }

    /// Refuses a port that the stack lacks, and a front in which no far field is defined.
    pub(super) fn check_element(&self, port: usize) -> Result<()> {
        self.require_ports()?;
        require!(
            port < self.port_count(),
            "port is {port}, but the stack's {} ports are counted from 0",
            self.port_count()
        );
        require!(
            self.front == Default::default(),
            "the front half-space is not vacuum, which a pattern needs; make it a layer"
        );
        Ok(())
    }
}
