//! The outline that one level meshes: curves keep as many of their points as that level needs, and their area.

use super::sizing::{CORNER, Sizing, clearances, turn_at};
use crate::geometry::artwork::Artwork;
use crate::geometry::segment::{distance, left, signed_area};
use crate::math::Vec2;

/// The artwork with each edge replaced by edges that start at these points. A seam keeps its one edge.
fn rebuild(artwork: &Artwork, starts: &[Vec<Vec2>]) -> Artwork {
    let contours =
        artwork.contours().map(|range| (artwork.edges[range.start].region, starts[range].concat()));
    let mut rebuilt = Artwork::from_contours(contours, &artwork.lattice);
    let advance = |next: &mut usize, points: &Vec<Vec2>| Some(std::mem::replace(next, *next + points.len()));
    let places: Vec<usize> = starts.iter().scan(0, advance).collect();
    for (edge, &place) in artwork.edges.iter().zip(&places) {
        if let Some(mut seam) = edge.seam {
            seam.edge = places[seam.edge];
            rebuilt.edges[place].seam = Some(seam);
        }
    }
    rebuilt
}

/// Cuts each wall at the rising shares of its length that `shares` gives for its index.
pub(super) fn split(artwork: &Artwork, shares: impl Fn(usize) -> Vec<f64>) -> Artwork {
    let starts = artwork.edges.iter().enumerate().map(|(index, edge)| {
        let shares = if edge.seam.is_none() { shares(index) } else { Vec::new() };
        [0.0].into_iter().chain(shares).map(|share| edge.ends[0].lerp(&edge.ends[1], share)).collect()
    });
    rebuild(artwork, &starts.collect::<Vec<_>>())
}

/// Adds a point at each stop that is not beside one already.
pub(super) fn with_stops(artwork: &Artwork, sizing: &Sizing) -> Artwork {
    split(artwork, |index| {
        let [a, b] = artwork.edges[index].ends;
        let mut shares: Vec<f64> = Vec::new();
        for (p, width) in sizing.stops.iter().filter(|(p, width)| distance([a, b], *p) < 0.2 * width) {
            let share = ((p - a).dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0);
            let apart = |other: &f64| (share - other).abs() * (b - a).norm() > 0.1 * width * sizing.scale();
            if shares.iter().chain(&[0.0, 1.0]).all(apart) {
                shares.push(share);
            }
        }
        shares.sort_by(f64::total_cmp);
        shares
    })
}

/// Drops points from curves that are drawn more finely than this level needs.
pub(crate) fn simplify(artwork: &Artwork, sizing: &Sizing) -> Artwork {
    let (edges, scale) = (&artwork.edges, sizing.scale());
    let turns: Vec<f64> = (0..edges.len()).map(|index| turn_at(artwork, index).abs()).collect();
    if turns.iter().all(|turn| *turn > CORNER) {
        return artwork.clone();
    }
    // How many chords each edge is worth: by length, by angle, and by the sag that its clearance allows.
    let smooth = |index: usize| if turns[index] > CORNER { 0.0 } else { turns[index] };
    let worth = clearances(artwork, sizing.first_step).into_iter().enumerate().map(|(index, clearance)| {
        let edge = &edges[index];
        let (length, bend) =
            ((edge.ends[1] - edge.ends[0]).norm(), 0.5 * (smooth(index) + smooth(edge.next)));
        let by_sag = (bend * length / clearance.least()).sqrt();
        if edge.seam.is_some() {
            1.0
        } else {
            (length / sizing.first_step).max(bend / CORNER).max(by_sag) / scale
        }
    });
    let worth: Vec<f64> = worth.collect();
    let fixed = |index: usize| turns[index] > CORNER || worth[index].max(worth[edges[index].previous]) > 0.6;

    let mut starts: Vec<Vec<Vec2>> = vec![Vec::new(); edges.len()];
    for contour in artwork.contours() {
        let first = contour.clone().find(|&index| fixed(index));
        let order: Vec<usize> = (first.unwrap_or(contour.start)..contour.end)
            .chain(contour.clone())
            .take(contour.len())
            .collect();
        let mut chords: Vec<&[usize]> = Vec::new();
        for run in order.chunk_by(|_, &next| !fixed(next)) {
            let total: f64 = run.iter().map(|&index| worth[index]).sum();
            // A closed curve keeps its quarter turns.
            let count = if first.is_none() { 4.0 * (0.25 * total - 0.01).ceil() } else { total.ceil() };
            let (mut start, mut sum, mut done) = (0, 0.0, 1.0);
            for (place, &index) in run.iter().enumerate() {
                if place > start && done < count && sum + 0.499 * worth[index] > total * done / count {
                    chords.push(&run[start..place]);
                    (start, done) = (place, done + 1.0);
                }
                sum += worth[index];
            }
            chords.push(&run[start..]);
        }
        // The area that each chord cuts off is shared between those of its ends that may move.
        let ends = |chord: &[usize]| [chord[0], edges[chord[chord.len() - 1]].next];
        let owed = |chord: &[usize]| {
            let points: Vec<Vec2> =
                chord.iter().chain(&ends(chord)[1..]).map(|&i| edges[i].ends[0]).collect();
            signed_area(&points) / ends(chord).iter().filter(|&&end| !fixed(end)).count().max(1) as f64
        };
        for (place, chord) in chords.iter().enumerate() {
            let before = chords[(place + chords.len() - 1) % chords.len()];
            let span = [edges[before[0]].ends[0], edges[ends(chord)[1]].ends[0]];
            let mut point = edges[chord[0]].ends[0];
            if !fixed(chord[0]) {
                point -= left(span) * 2.0 * (owed(before) + owed(chord)) / (span[1] - span[0]).norm();
            }
            starts[chord[0]].push(point);
        }
    }
    rebuild(artwork, &starts)
}
