//! A horn's sections and junctions, which do not depend on frequency.
//!
//! The coarser horns that give the error estimate take their modes and integrals from the finest.

use super::cell::Cell;
use super::chain::Chain;
use super::junction::Junction;
use super::profile::{Run, Segment, Station};
use super::section::{Line, Section};
use super::slope::Slope;
use crate::{Monitor, Result};

/// Which modes each section keeps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Truncation {
    /// The highest wavenumber of the sweep.
    pub k: f64,
    /// The number of modes that a section keeps where it is small against the wavelength.
    pub modes: usize,
}

impl Truncation {
    pub fn limit(&self, cell: &Cell) -> f64 {
        self.k + cell.cutoff_of(self.modes)
    }

    fn section(&self, cell: &Cell, monitor: &Monitor) -> Result<Section> {
        let order = (self.modes.ilog2() as usize).saturating_sub(1).clamp(3, 7);
        Section::new(*cell, self.limit(cell), order, monitor)
    }

    fn keep(&self, section: &Section) -> Section {
        section.below(self.limit(&section.cell))
    }
}

/// One of the horns to build: on every `stride`-th station (1 or 2), with these modes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Variant {
    pub stride: usize,
    pub truncation: Truncation,
}

/// A junction and the section that it leads to, with the length of guide that it adds on each side.
type Stage = (f64, Option<(Junction, Line)>);

/// Each variant's chain, feed and mouth. The first variant has the most modes.
pub(super) fn build(
    start: Station,
    segments: &[Segment],
    variants: &[Variant],
    forward_only: bool,
    monitor: &Monitor,
) -> Result<Vec<(Chain, [Section; 2])>> {
    let later = segments.iter().flat_map(|segment| &segment.stations[1..]);
    let stations: Vec<Station> = std::iter::once(&start).chain(later).copied().collect();
    let sections =
        monitor.map(&stations, |station| variants[0].truncation.section(&station.cell, monitor))?;
    let mut first = 0;
    let placed = segments.iter().map(|segment| {
        first += segment.stations.len() - 1;
        (segment, &sections[first + 1 - segment.stations.len()..=first])
    });
    let mut parts = monitor.map(&placed.collect::<Vec<_>>(), |&(segment, sections)| {
        let slope = (segment.run == Run::Sloping)
            .then(|| Slope::new(&segment.stations, sections, monitor))
            .transpose()?;
        let of_variant = |variant| stages(segment, sections, slope.as_ref(), variant, forward_only, monitor);
        variants.iter().map(of_variant).collect::<Result<Vec<_>>>()
    })?;

    let join = |(i, variant): (usize, &Variant)| {
        let ends = [&sections[0], &sections[sections.len() - 1]].map(|end| variant.truncation.keep(end));
        let mut chain = Chain::new(ends[0].line());
        for (half, link) in parts.iter_mut().flat_map(|part| std::mem::take(&mut part[i])) {
            chain.lengthen(half);
            link.into_iter().for_each(|(junction, line)| chain.push(junction, line));
            chain.lengthen(half);
        }
        (chain, ends)
    };
    Ok(variants.iter().enumerate().map(join).collect())
}

fn stages(
    segment: &Segment,
    sections: &[Section],
    slope: Option<&Slope>,
    variant: &Variant,
    forward_only: bool,
    monitor: &Monitor,
) -> Result<Vec<Stage>> {
    let (stations, truncation) = (&segment.stations, variant.truncation);
    let stride = variant.stride.min(stations.len() - 1);
    let sections: Vec<Section> = sections.iter().map(|section| truncation.keep(section)).collect();
    let mut sloping =
        slope.into_iter().flat_map(|slope| slope.junctions(stations, &sections, stride, forward_only));
    let mut stages = Vec::new();
    for i in (stride..stations.len()).step_by(stride) {
        let (from, to, half) =
            (&sections[i - stride], &sections[i], 0.5 * (stations[i].z - stations[i - stride].z));
        let groove = from.cell.enclosing(&to.cell);
        if let Some(junction) = sloping.next() {
            stages.push((half, Some((junction, to.line()))));
        } else if from.cell == to.cell {
            stages.push((half, None));
        } else if to.cell.fills(&groove) || from.cell.fills(&groove) {
            stages.push((half, Some((Junction::step([from, to], !to.cell.fills(&groove)), to.line()))));
        } else {
            // Neither section holds the other, so the step goes through a groove of no length that holds both.
            let groove = truncation.section(&groove, monitor)?;
            stages.push((0.5 * half, None));
            stages.push((0.0, Some((Junction::step([from, &groove], false), groove.line()))));
            stages.push((0.0, Some((Junction::step([&groove, to], true), to.line()))));
            stages.push((0.5 * half, None));
        }
    }
    Ok(stages)
}
