//! Triangles: the band along the walls, and a constrained Delaunay triangulation of what it encloses.

use std::collections::{BTreeSet, HashSet};

use spade::{ConstrainedDelaunayTriangulation, HasPosition, Point2, Triangulation as _};

use super::band::{Band, Joint};
use super::outline::{simplify, with_stops};
use super::sizing::{SizeField, Sizing};
use crate::geometry::artwork::Artwork;
use crate::geometry::segment::{Bounds, Segment, distance, encloses, left, place};
use crate::math::Vec2;
use crate::{Error, Result};

/// The dense matrices of a mesh this large take about 1.3 GB.
const MAX_TRIANGLES: usize = 5000;

/// One mesh edge of a seam, directed as on its contour, and the edge that lies on it once moved by `shift`.
pub(super) struct Stitch {
    pub sides: [[usize; 2]; 2],
    pub shift: Vec2,
}

#[derive(Default)]
pub(super) struct Triangulation {
    pub points: Vec<Vec2>,
    /// Anticlockwise, each with the thickness of the outermost layer if it lies in that, or else zero.
    pub triangles: Vec<([usize; 3], f64)>,
    pub stitches: Vec<Stitch>,
}

struct Vertex(Point2<f64>, usize);

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.0
    }
}

impl Triangulation {
    pub fn new(artwork: &Artwork, sizing: &Sizing) -> Result<Self> {
        let refuse = |count: f64, finest: Option<Vec2>| {
            let detail =
                finest.map(|p| format!(", and its finest detail is at {}", place(p, artwork.cell())));
            Error::TooLarge(format!(
                "a sheet needs {count:.0} triangles or more, above the limit of {MAX_TRIANGLES}{}; use fewer \
                 corners, wider traces and gaps, or shapes that are smaller in wavelengths",
                detail.unwrap_or_default()
            ))
        };
        let area = 0.5 * artwork.edges.iter().map(|edge| edge.ends[0].perp(&edge.ends[1])).sum::<f64>();
        let length: f64 = artwork.edges.iter().map(|edge| (edge.ends[1] - edge.ends[0]).norm()).sum();
        let outline = with_stops(&simplify(artwork, sizing), sizing);
        let parts = (length / sizing.step()).max(outline.edges.len() as f64);
        let least = (area / sizing.step().powi(2)).max(parts * (2 * sizing.level + 2) as f64);
        if least > MAX_TRIANGLES as f64 {
            let shortest = outline.edges.iter().map(|edge| edge.ends);
            let shortest = shortest.min_by(|a, b| (a[1] - a[0]).norm().total_cmp(&(b[1] - b[0]).norm()));
            return Err(refuse(least, shortest.map(|ends| ends[0])));
        }

        let band = Band::new(outline, sizing)?;
        let sizes = SizeField::new(&band.artwork, sizing, &band.clearances, |index| band.bend(index));
        let mut mesh = Self::default();
        for inner in mesh.add_band(&band, sizing, &sizes) {
            if mesh.triangles.len() <= MAX_TRIANGLES {
                mesh.fill(&inner, &sizes)?;
            }
        }
        if mesh.triangles.len() > MAX_TRIANGLES {
            return Err(refuse(mesh.triangles.len() as f64, sizes.finest()));
        }
        Ok(mesh)
    }

    fn add(&mut self, points: impl IntoIterator<Item = Vec2>) -> Vec<usize> {
        let first = self.points.len();
        self.points.extend(points);
        (first..self.points.len()).collect()
    }

    /// Meshes the band and the seams. Returns for each region the directed edges around the rest.
    fn add_band(&mut self, band: &Band, sizing: &Sizing, sizes: &SizeField) -> Vec<Vec<[usize; 2]>> {
        let (edges, places) = (&band.artwork.edges, band.columns(sizing));
        let columns: Vec<Vec<usize>> = places.iter().map(|column| self.add(column.iter().copied())).collect();
        let mut inner = vec![Vec::new(); edges[edges.len() - 1].region + 1];
        // The part of a column that lies on the seam beside it, and the part that does not.
        let parts = |at: usize| {
            let top = if let Joint::Shared(_) = band.joints[at] { columns[at].len() - 1 } else { 0 };
            (&columns[at][..=top], &columns[at][top..])
        };
        let mut seams: Vec<(Vec<f64>, Vec<usize>)> = vec![Default::default(); edges.len()];
        for (index, edge) in edges.iter().enumerate() {
            let path: Vec<usize> = if let Some(seam) = edge.seam {
                let ((start, down), (end, up)) = (parts(index), parts(edge.next));
                let [a, b] = [down[0], up[0]].map(|node| self.points[node]);
                let mirrored = || seams[seam.edge].0.iter().rev().map(|share| 1.0 - share).collect();
                let shares = if seam.edge < index { mirrored() } else { sizes.divide([a, b]) };
                let middle = self.add(shares.iter().map(|&share| a.lerp(&b, share)));
                let nodes: Vec<usize> =
                    start.iter().chain(&middle).chain(end.iter().rev()).copied().collect();
                for (own, other) in nodes.windows(2).zip(seams[seam.edge].1.windows(2).rev()) {
                    let sides = [[own[0], own[1]], [other[0], other[1]]];
                    self.stitches.push(Stitch { sides, shift: seam.shift });
                }
                seams[index] = (shares, nodes);
                down.iter().rev().chain(&middle).chain(up).copied().collect()
            } else {
                let mut row = vec![columns[index].clone()];
                for share in sizes.divide(edge.ends) {
                    let between = places[index].iter().zip(&places[edge.next]).map(|(a, b)| a.lerp(b, share));
                    row.push(self.add(between));
                }
                row.push(columns[edge.next].clone());
                self.add_layers(&row, left(edge.ends));
                row.iter().map(|column| column[column.len() - 1]).collect()
            };
            inner[edge.region].extend(path.windows(2).map(|pair| [pair[0], pair[1]]));
        }
        inner
    }

    /// Two triangles for each layer between neighbouring columns.
    fn add_layers(&mut self, columns: &[Vec<usize>], normal: Vec2) {
        for (place, pair) in columns.windows(2).enumerate() {
            for layer in 0..pair[0].len() - 1 {
                let [a, b, c, d] = [pair[0][layer], pair[1][layer], pair[1][layer + 1], pair[0][layer + 1]];
                let span = |from: usize, to: usize| self.points[to] - self.points[from];
                let rim = if layer == 0 { 0.5 * normal.dot(&(span(a, d) + span(b, c))) } else { 0.0 };
                // The shorter diagonal; a tie goes so that the edge keeps its mirror symmetry.
                let bias = if (2 * place + 2 < columns.len()) == (layer % 2 == 0) { 1e-6 } else { -1e-6 };
                let rising = span(a, c).norm() < span(b, d).norm() * (1.0 + bias);
                let halves = if rising { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] };
                self.triangles.extend(halves.map(|nodes| (nodes, rim)));
            }
        }
    }

    /// Triangulates what lies on the left of `border`.
    fn fill(&mut self, border: &[[usize; 2]], sizes: &SizeField) -> Result<()> {
        let segments: Vec<Segment> = border.iter().map(|edge| edge.map(|node| self.points[node])).collect();
        let bounds = Bounds::of(segments.iter().map(|segment| segment[0]));
        let mut nodes: Vec<usize> = border.iter().map(|edge| edge[0]).collect();
        nodes.sort_unstable();
        let local = |node: usize| nodes.partition_point(|known| *known < node);
        let constraints = border.iter().map(|edge| edge.map(local)).collect();
        nodes.extend(self.add(inner_points(&segments, bounds, sizes)));

        // A slight warp settles ties between diagonals in the same way on mirrored sides.
        let vertex = |&node: &usize| {
            let p = (self.points[node] - bounds.center()) / bounds.size().max();
            let warp =
                |x: f64, y: f64| spade::mitigate_underflow(Point2::new(x * (1.0 + 1e-7 * y * y), 0.0)).x;
            Vertex(Point2::new(warp(p.x, p.y), warp(p.y, p.x)), node)
        };
        let mut sound = true;
        let vertices = nodes.iter().map(vertex).collect();
        let loaded =
            ConstrainedDelaunayTriangulation::<Vertex>::try_bulk_load_cdt(vertices, constraints, |_| {
                sound = false
            });
        let failure = || {
            let at = place(bounds.center(), bounds.size().max());
            Error::Invalid(format!("the shape around {at} has a feature too fine to mesh; simplify it"))
        };
        let delaunay =
            loaded.ok().filter(|d| sound && d.num_vertices() == nodes.len()).ok_or_else(failure)?;

        let border: HashSet<[usize; 2]> = border.iter().copied().collect();
        let mut pending: Vec<_> = delaunay
            .directed_edges()
            .filter(|edge| border.contains(&edge.vertices().map(|v| v.data().1)))
            .collect();
        let mut inside = vec![false; delaunay.num_all_faces()];
        while let Some(edge) = pending.pop() {
            let face = edge.face().as_inner().ok_or_else(failure)?;
            if !std::mem::replace(&mut inside[face.index()], true) {
                self.triangles.push((face.vertices().map(|vertex| vertex.data().1), 0.0));
                let open = face.adjacent_edges().into_iter().filter(|edge| !edge.is_constraint_edge());
                pending.extend(open.map(|edge| edge.rev()));
            }
        }
        Ok(())
    }
}

/// The corners of a quadtree's leaves that lie well inside the border.
fn inner_points(border: &[Segment], bounds: Bounds, sizes: &SizeField) -> Vec<Vec2> {
    const DEEPEST: u32 = 10;
    let unit = sizes.step / f64::from(1 << DEEPEST);
    let position = |[i, j]: [i64; 2]| bounds.center() + Vec2::new(i as f64, j as f64) * unit;
    let depth = |p: Vec2| {
        let nearest = border.iter().map(|segment| distance(*segment, p)).fold(f64::MAX, f64::min);
        if encloses(border.iter().copied(), p) { nearest } else { -nearest }
    };
    let half =
        ((0.5 * bounds.size().max() / sizes.step).ceil() as u64).next_power_of_two() as i64 * (1 << DEEPEST);
    let quarters = |[i, j]: [i64; 2], side: i64| [[i, j], [i + side, j], [i, j + side], [i + side, j + side]];
    let (mut squares, mut corners) = (vec![([-half, -half], 2 * half)], BTreeSet::new());
    while let Some((corner, side)) = squares.pop() {
        let (middle, length) = (position(corner.map(|i| i + side / 2)), side as f64 * unit);
        if depth(middle) < -0.71 * length {
            continue;
        }
        if side > 2 && length > 1.3 * sizes.at(middle) {
            squares.extend(quarters(corner, side / 2).map(|corner| (corner, side / 2)));
        } else {
            corners.extend(quarters(corner, side));
        }
    }
    corners.into_iter().map(position).filter(|&p| depth(p) > 0.35 * sizes.at(p)).collect()
}
