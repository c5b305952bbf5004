//! Every rule that turns a structure and a level into elements and orders.
//!
//! A level holds the functions of the level before, and the error estimate is what the added ones change. So the first
//! level must already see every length scale, and each step must add functions of every symmetry.

mod band;
mod cache;
mod foil;
mod mesh;
mod orders;
mod plan;
mod polygons;
mod resolution;
mod setting;
mod shapes;
mod vias;

pub(crate) use band::{smooth_runs, training_frequencies};
pub(crate) use cache::Cache;
pub(crate) use plan::{MAX_LEVEL, MOST_DECAY, Plan};
pub(crate) use resolution::Resolution;
pub(crate) use setting::{Discretization, Family, Setting};
pub(crate) use shapes::{Channel, Ending};
pub(crate) use vias::{Post, Posts};
