//! The functions of all vias, as two blocks of unknowns.
//!
//! The first has each via's main functions: those by which it meets a patch, a load or a coaxial line, and its plain
//! current from one joint to the next. The second has all others. Those are many and weak, so a reduced basis suits them.

use super::{PlacedVia, ViaBlocks};
use crate::basis::{Block, BlockErrors, Grade, MissedInductance};
use crate::math::C64;

/// What the operator needs to know of one function of a via.
#[derive(Clone, Copy)]
pub(crate) struct ViaFunction {
    pub grade: Grade,
    pub is_main: bool,
    pub is_stand_in: bool,
    pub errors: BlockErrors,
    pub missed: MissedInductance,
}

pub(crate) struct ViaBlock {
    pub functions: Vec<ViaFunction>,
    grades: Vec<Grade>,
}

impl Block for ViaBlock {
    fn grades(&self) -> &[Grade] {
        &self.grades
    }

    fn errors(&self) -> BlockErrors {
        self.functions.iter().map(|function| function.errors).fold(BlockErrors::default(), BlockErrors::max)
    }

    fn errors_of(&self, function: usize) -> BlockErrors {
        self.functions[function].errors
    }

    fn missed_inductance(&self, function: usize) -> MissedInductance {
        self.functions[function].missed
    }

    fn is_stand_in(&self, function: usize) -> bool {
        self.functions[function].is_stand_in
    }
}

/// The two blocks of some vias, whose `functions` are listed via by via. It gives each via its places in them.
pub(super) fn gather(vias: &mut [PlacedVia], functions: &[Vec<ViaFunction>]) -> Vec<ViaBlock> {
    let numbered =
        functions.iter().enumerate().flat_map(|(via, all)| (0..all.len()).map(move |number| (via, number)));
    let mut all: Vec<(usize, usize)> = numbered.collect();
    // A reduced basis takes its functions by grade. Main functions stay with their via.
    all.sort_by_key(|&(via, number)| {
        let function = &functions[via][number];
        (!function.is_main).then_some(function.grade)
    });
    for (via, functions) in vias.iter_mut().zip(functions) {
        via.places = vec![0; functions.len()];
    }
    all.iter().enumerate().for_each(|(place, &(via, number))| vias[via].places[number] = place);
    let block = |is_main: bool| {
        let listed = all.iter().map(|&(via, number)| functions[via][number]);
        let functions: Vec<ViaFunction> = listed.filter(|function| function.is_main == is_main).collect();
        ViaBlock { grades: functions.iter().map(|function| function.grade).collect(), functions }
    };
    if vias.is_empty() { Vec::new() } else { vec![block(true), block(false)] }
}

impl ViaBlocks {
    /// The number of all functions.
    pub fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.functions.len()).sum()
    }

    /// The first via that has the radial functions of one.
    pub fn first_with_equal_radials(&self, via: usize) -> usize {
        (0..via).find(|&other| self.all[other].basis.radials == self.all[via].basis.radials).unwrap_or(via)
    }

    /// The coefficients of each via's functions, from those of the two blocks and of any that follow.
    pub fn by_via(&self, of_blocks: &[Vec<C64>]) -> Vec<Vec<C64>> {
        let all = of_blocks.concat();
        self.all.iter().map(|via| via.places.iter().map(|&place| all[place]).collect()).collect()
    }
}
