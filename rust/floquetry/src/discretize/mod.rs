//! Every rule that turns a structure and a level into elements and orders.
//!
//! A level holds the functions of the level before, and the error estimate is what the added ones change. So the first
//! level must already see every length scale, and each step must add functions of every symmetry.

mod band;
mod cache;
mod choice;
mod choices;
mod discretization;
mod drawn_guides;
mod foil;
mod inclusions;
mod mesh;
mod orders;
mod plan;
mod polygons;
mod resolution;
mod screens;
mod setting;
mod shapes;
mod vias;

pub(crate) use band::{smooth_runs, training_frequencies};
pub(crate) use cache::Cache;
pub(crate) use choice::{SheetBasis, expected_unknowns, first_level, inversion, is_all_strips};
pub(crate) use choices::{Choices, Chooser, cannot_move};
pub(crate) use discretization::Discretization;
pub(crate) use inclusions::{InclusionBlocks, InclusionGroup, InclusionSlab, PlacedInclusion};
pub(crate) use plan::{MAX_LEVEL, MOST_DECAY, Plan};
pub(crate) use resolution::Resolution;
pub(crate) use screens::{Screen, Screens};
pub(crate) use setting::Setting;
pub(crate) use shapes::{Ending, GuideLength, Opening};
pub(crate) use vias::{Attachments, Deposit, PlacedVia, ViaBlocks, ViaSlab};
