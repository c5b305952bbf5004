//! Straight segments, and the closed contours that they form.

use crate::error::show;
use crate::math::Vec2;

pub(crate) type Segment = [Vec2; 2];

/// The segments of a closed contour.
pub(crate) fn sides(points: &[Vec2]) -> impl Iterator<Item = Segment> + Clone + '_ {
    (0..points.len()).map(|i| [points[i], points[(i + 1) % points.len()]])
}

/// Positive for an anticlockwise contour.
pub(crate) fn signed_area(points: &[Vec2]) -> f64 {
    0.5 * sides(points).map(|[a, b]| (a - points[0]).perp(&(b - points[0]))).sum::<f64>()
}

/// Whether a point lies inside an odd number of the contours that these segments close.
pub(crate) fn encloses(segments: impl IntoIterator<Item = Segment>, p: Vec2) -> bool {
    let crosses =
        |[a, b]: &Segment| (a.y > p.y) != (b.y > p.y) && ((b - a).perp(&(p - a)) > 0.0) == (b.y > a.y);
    segments.into_iter().filter(crosses).count() % 2 == 1
}

pub(crate) fn distance([a, b]: Segment, p: Vec2) -> f64 {
    let along = ((p - a).dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0);
    (a + (b - a) * along - p).norm()
}

/// The unit normal on the left, where a contour has its inside.
pub(crate) fn left([a, b]: Segment) -> Vec2 {
    Vec2::new(a.y - b.y, b.x - a.x).normalize()
}

/// Where two segments cross, if each has its ends more than `slack` to either side of the other.
pub(crate) fn crossing(first: Segment, second: Segment, slack: f64) -> Option<Vec2> {
    let heights = |[a, b]: Segment, ends: Segment| {
        let [p, q] = ends.map(|end| (b - a).perp(&(end - a)));
        (p * q < 0.0 && p.abs().min(q.abs()) > slack * (b - a).norm()).then_some(p / (p - q))
    };
    heights(first, second).and(heights(second, first)).map(|share| first[0].lerp(&first[1], share))
}

/// The upright rectangle around some points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    pub low: Vec2,
    pub high: Vec2,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Vec2>) -> Self {
        let empty = Self { low: Vec2::repeat(f64::MAX), high: Vec2::repeat(f64::MIN) };
        points.into_iter().fold(empty, |Self { low, high }, p| Self { low: low.inf(&p), high: high.sup(&p) })
    }

    pub fn center(&self) -> Vec2 {
        0.5 * (self.low + self.high)
    }

    pub fn size(&self) -> Vec2 {
        self.high - self.low
    }

    pub fn moved(&self, shift: Vec2) -> Self {
        Self { low: self.low + shift, high: self.high + shift }
    }

    pub fn gap(&self, other: &Self) -> f64 {
        (self.low - other.high).sup(&(other.low - self.high)).sup(&Vec2::zeros()).norm()
    }

    pub fn corners(&self) -> Vec<Vec2> {
        vec![self.low, Vec2::new(self.high.x, self.low.y), self.high, Vec2::new(self.low.x, self.high.y)]
    }
}

/// The pairs i < j of boxes within `slack` of each other, by a sweep along x.
pub(crate) fn close_pairs(boxes: &[Bounds], slack: f64) -> Vec<(usize, usize)> {
    let mut order: Vec<usize> = (0..boxes.len()).collect();
    order.sort_by(|&a, &b| boxes[a].low.x.total_cmp(&boxes[b].low.x));
    let mut pairs = Vec::new();
    for (place, &i) in order.iter().enumerate() {
        let Bounds { low, high } = boxes[i];
        let ahead = order[place + 1..].iter().take_while(|&&j| boxes[j].low.x <= high.x + slack);
        let beside = ahead.filter(|&&j| boxes[j].low.y <= high.y + slack && boxes[j].high.y >= low.y - slack);
        pairs.extend(beside.map(|&j| (i.min(j), i.max(j))));
    }
    pairs
}

/// A point for a message. `scale` hides rounding about zero.
pub(crate) fn place(p: Vec2, scale: f64) -> String {
    let clean = |x: f64| show(if x.abs() < 1e-9 * scale { 0.0 } else { x });
    format!("({}, {}) m", clean(p.x), clean(p.y))
}
