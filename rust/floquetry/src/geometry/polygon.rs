//! A polygon with holes: cleaned of what drawing programs add, and refused if it bounds no plain area.

use super::segment::{Bounds, Segment, close_pairs, crossing, distance, encloses, place, sides, signed_area};
use crate::Result;
use crate::error::{self, require, show};
use crate::math::Vec2;

/// A sheet's polygons have no more points than this.
pub(crate) const MAX_POINTS: usize = 20_000;
/// Points closer than this share of the size are one. It lies above the rounding of single precision.
pub(super) const SAME: f64 = 1e-6;
/// No neck or gap is narrower than this share of the size.
pub(super) const FINEST: f64 = 1e-5;

/// The outline anticlockwise, then the holes clockwise.
pub(super) fn contours(outline: &[[f64; 2]], holes: &[Vec<[f64; 2]>]) -> Result<Vec<Vec<Vec2>>> {
    let given = || std::iter::once(outline).chain(holes.iter().map(Vec::as_slice));
    let count: usize = given().map(<[_]>::len).sum();
    require!(
        count <= MAX_POINTS,
        "the polygon has {count} points; the limit is {MAX_POINTS}, so simplify it"
    );
    for (index, points) in given().enumerate() {
        require!(points.len() >= 3, "{} has {} points; give at least 3", name(index), points.len());
        if let Some(at) = points.iter().position(|p| !p.iter().all(|x| x.abs() <= 1e6)) {
            require!(
                false,
                "point {at} of {} is {:?}; give finite lengths in metres",
                name(index),
                points[at]
            );
        }
    }
    let size = Bounds::of(outline.iter().map(|&p| Vec2::from(p))).size().max();
    error::length("the polygon's size", size)?;

    let mut contours: Vec<Vec<Vec2>> = given().map(|points| clean(points, size)).collect();
    for (index, points) in contours.iter().enumerate() {
        require!(
            points.len() >= 3,
            "{} near {} has no area, or is too fine to mesh; give at least 3 points that are not in line",
            name(index),
            place(points[0], size)
        );
    }
    check_contacts(&contours, size)?;
    for (index, hole) in contours.iter().enumerate().skip(1) {
        let at = || format!("{} at {}", name(index), place(hole[0], size));
        require!(encloses(sides(&contours[0]), hole[0]), "{} lies outside the outline; move it inside", at());
        let around = |other: &usize| *other != index && encloses(sides(&contours[*other]), hole[0]);
        if let Some(other) = (1..contours.len()).find(around) {
            require!(false, "{} lies inside {}; make an island a polygon of its own", at(), name(other));
        }
    }
    for (index, points) in contours.iter_mut().enumerate() {
        if (signed_area(points) > 0.0) != (index == 0) {
            points.reverse();
        }
    }
    Ok(contours)
}

fn name(index: usize) -> String {
    if index == 0 { "the outline".into() } else { format!("hole {}", index - 1) }
}

/// Without repeated points, and without those in the middle of a straight side.
fn clean(points: &[[f64; 2]], size: f64) -> Vec<Vec2> {
    let mut points: Vec<Vec2> = points.iter().map(|&p| p.into()).collect();
    points.dedup_by(|a, b| (*a - *b).norm() <= SAME * size);
    while points.len() > 1 && (points[0] - points[points.len() - 1]).norm() <= SAME * size {
        points.pop();
    }
    let count = points.len();
    let bends = |i: &usize| {
        count < 3
            || distance([points[(i + count - 1) % count], points[(i + 1) % count]], points[*i]) > 1e-12 * size
    };
    let kept: Vec<Vec2> = (0..count).filter(bends).map(|i| points[i]).collect();
    if kept.is_empty() { vec![points[0]] } else { kept }
}

/// Refuses sides that cross, touch, or come too close to mesh.
fn check_contacts(contours: &[Vec<Vec2>], size: f64) -> Result<()> {
    // Each side with its contour, and how far along the contour it starts.
    let mut all: Vec<(usize, f64, Segment)> = Vec::new();
    let mut lengths = vec![0.0; contours.len()];
    for (index, points) in contours.iter().enumerate() {
        for [a, b] in sides(points) {
            all.push((index, lengths[index], [a, b]));
            lengths[index] += (b - a).norm();
        }
    }
    let boxes: Vec<Bounds> = all.iter().map(|side| Bounds::of(side.2)).collect();
    for (i, j) in close_pairs(&boxes, FINEST * size) {
        let (first, second) = (all[i].0, all[j].0);
        let who = |verb: &str| {
            format!("{} {verb} {}", name(second), if first == second { "itself".into() } else { name(first) })
        };
        if let Some(at) = crossing(all[i].2, all[j].2, 1e-9 * size) {
            require!(
                false,
                "{} at {}; list the points in order along the edge",
                who("crosses"),
                place(at, size)
            );
        }
        for ((_, start, [a, b]), (_, other_start, other)) in [(all[i], all[j]), (all[j], all[i])] {
            for (end, along) in [(a, start), (b, start + (b - a).norm())] {
                // What is near along the contour is a short side or a sharp tip, and no neck.
                let foot = other_start + (end - other[0]).norm().min((other[1] - other[0]).norm());
                let path = (along - foot).abs().min(lengths[first] - (along - foot).abs());
                let gap = distance(other, end);
                if gap >= FINEST * size || (first == second && path < 50.0 * gap + 0.5 * SAME * size) {
                    continue;
                }
                let at = place(end, size);
                require!(
                    gap > 1e-9 * size,
                    "{} at {at}; leave a gap or a neck of some width",
                    who("touches")
                );
                require!(
                    false,
                    "{} within {} m at {at}, which is too fine to mesh; widen it to {} m or remove it",
                    who("approaches"),
                    show(gap),
                    show(FINEST * size)
                );
            }
        }
    }
    Ok(())
}
