//! The whole stack along z: what lies at each depth, and which faces send waves there.

use super::section::Section;
use crate::media::Medium;
use crate::structure::Item;

/// Depths that differ by less than this share of the cell and the stack are the same.
const SAME_DEPTH: f64 = 1e-12;

/// Which side of a face is meant, where the field jumps across it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Front,
    Back,
}

/// What one section gives to the field in a layer or a half-space.
#[derive(Debug, Clone)]
pub(super) struct Share {
    pub section: usize,
    pub emitters: Vec<usize>,
    /// The section's slab with vias, if it is one.
    pub slab: Option<usize>,
    /// The same among its slabs with inclusions.
    pub inclusions: Option<usize>,
}

#[derive(Debug, Clone)]
pub(super) enum Filling {
    /// A layer or a half-space. A layer that is cut has a share from the section on either side.
    Medium(Medium, Vec<Share>),
    /// Thick metal with a pattern: one of a section's items.
    Sheet { section: usize, item: usize },
    /// What a ground plane hides.
    Metal,
}

#[derive(Debug, Clone)]
pub(super) struct Stratum {
    /// Its front and its back.
    pub z: [f64; 2],
    pub filling: Filling,
}

pub(super) struct Strata {
    /// From the front half-space to the one behind.
    pub all: Vec<Stratum>,
    pub slack: f64,
}

fn half_space(sections: &[Section], side: usize) -> Stratum {
    let index = side * (sections.len() - 1);
    let section = &sections[index];
    let emitter = section.emitters[side];
    let is_hidden = if side == 0 { section.stack.has_lid() } else { section.stack.is_grounded() };
    let share = Share { section: index, emitters: vec![side], slab: None, inclusions: None };
    Stratum {
        z: if side == 0 { [f64::NEG_INFINITY, emitter.z] } else { [emitter.z, f64::INFINITY] },
        filling: if is_hidden { Filling::Metal } else { Filling::Medium(emitter.medium, vec![share]) },
    }
}

/// The layers and the thick sheets of one section.
fn inner_strata(index: usize, section: &Section) -> Vec<Stratum> {
    let mut strata = Vec::new();
    for (item, entry) in section.stack.items.iter().enumerate() {
        if matches!(entry, Item::Sheet(sheet) if sheet.thickness > 0.0) {
            let z = [section.faces[item], section.faces[item + 1]];
            strata.push(Stratum { z, filling: Filling::Sheet { section: index, item } });
        }
        for layer in section.layers.iter().filter(|layer| layer.item == item) {
            let faces = layer.emitters.map(|emitter| section.emitters[emitter]);
            let share = layer.share(index);
            let filling = Filling::Medium(faces[0].medium, vec![share]);
            strata.push(Stratum { z: faces.map(|face| face.z), filling });
        }
    }
    strata
}

impl Stratum {
    /// Joins the other half of a layer that is cut. Each half keeps the waves that leave its own sheets.
    fn join(&mut self, next: Self) {
        if let (Filling::Medium(_, shares), Filling::Medium(_, mut behind)) =
            (&mut self.filling, next.filling)
        {
            shares.last_mut().expect("a layer has a share").emitters.pop();
            behind[0].emitters.remove(0);
            shares.extend(behind);
        }
        self.z[1] = next.z[1];
    }
}

impl Strata {
    pub fn new(sections: &[Section]) -> Self {
        let mut all = vec![half_space(sections, 0)];
        for (index, section) in sections.iter().enumerate() {
            let mut inner = inner_strata(index, section).into_iter();
            if index > 0 {
                let before = all.last_mut().expect("a section came before");
                before.join(inner.next().expect("a section starts with the layer that is cut"));
            }
            all.extend(inner);
        }
        all.push(half_space(sections, 1));
        let size = sections[0].stack.lattice.area().sqrt() + all[all.len() - 1].z[0];
        Self { all, slack: SAME_DEPTH * size }
    }

    /// The stratum that holds a depth. On a face it is that on the given side, unless a ground plane hides that.
    pub fn at(&self, z: f64, side: Side) -> usize {
        let [front, back] =
            [z - self.slack, z + self.slack].map(|z| self.all.partition_point(|stratum| stratum.z[1] < z));
        let [wanted, other] = if side == Side::Front { [front, back] } else { [back, front] };
        if matches!(self.all[wanted].filling, Filling::Metal) { other } else { wanted }
    }
}
