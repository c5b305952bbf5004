//! The functions of a mesh and their integrals, against plain quadrature.

use std::f64::consts::PI;
use std::sync::Arc;

use faer::Mat;

use super::{Acts, Gaussians, InSpace, Job, in_space};
use crate::basis::polygon::{Crowding, Joint, Local, Mesh, PolygonBasis, Quad, Space};
use crate::basis::{Basis, Count, Role};
use crate::error::Budget;
use crate::geometry::Arc as Side;
use crate::lattice::Wavevector;
use crate::math::graded::gauss;
use crate::math::linalg::product;
use crate::math::quadrature::legendre;
use crate::math::{C64, Vec2};
use crate::{Lattice, Monitor, Result};

/// Three rectangles, and beside them an element with a sloped side and an arc. The first rectangle is the last with
/// another order.
fn basis(order: usize) -> Result<PolygonBasis> {
    let quad = |corners: [[f64; 2]; 4], bulge: f64| {
        let side = |i: usize| Side {
            ends: [i, (i + 1) % 4].map(|i| Vec2::from(corners[i])),
            bulge: if i == 1 { bulge } else { 0.0 },
        };
        Quad::new([0, 1, 2, 3].map(side), [Crowding([true; 2]); 2])
    };
    let quads = vec![
        quad([[-4.0, 0.0], [-3.0, 0.0], [-3.0, 1.0], [-4.0, 1.0]], 0.0),
        quad([[-3.0, 0.0], [-1.0, 0.0], [-1.0, 1.0], [-3.0, 1.0]], 0.0),
        quad([[-1.0, 0.0], [0.0, 0.0], [0.0, 1.0], [-1.0, 1.0]], 0.0),
        quad([[0.0, 0.0], [1.5, -0.5], [1.3, 1.0], [0.0, 1.0]], 0.1),
    ];
    let joints = [0, 1, 2].map(|i| Joint { sides: [(i, 1), (i + 1, 3)], shift: Vec2::zeros() }).into();
    let lattice = Lattice::new(100.0, 100.0, 90.0)?;
    let mesh = Mesh { lattice, quads, joints, in_phase: Default::default(), twins: Vec::new() };
    let counts = [order + 1, order, order, order].map(|fine| [Count { fine, coarse: 1 }; 2]);
    let space = Arc::new(Space::new(&mesh, &counts, Role::Sheet));
    Ok(PolygonBasis { space, admitted: vec![[1.0; 2]; 4] })
}

/// The nodes of a plain rule; and for the charge and the current's x and y, each function's weight at each node.
fn samples(space: &Space) -> (Vec<Vec2>, [Mat<f64>; 3]) {
    let rule = gauss(20);
    let nodes = || rule.iter().flat_map(|t| rule.iter().map(move |s| (t.0, s.0, t.1 * s.1)));
    let mut points = Vec::new();
    let mut weights = [(); 3].map(|()| Mat::zeros(400 * space.parts.len(), space.size()));
    for (part, (t, s, weight)) in space.parts.iter().flat_map(|part| nodes().map(move |node| (part, node))) {
        let currents = space.currents(part.element, t, s);
        let locals = Vec::from_iter(space.orders[part.element].all());
        for &(function, local, share) in &part.entries {
            let (set, [i, j]) = locals[local];
            let charge =
                legendre(t).nth(i).unwrap() * legendre(s).nth(j).unwrap() * f64::from(set == Local::Charge);
            for (weights, value) in weights.iter_mut().zip([charge, currents[local].x, currents[local].y]) {
                weights[(points.len(), function)] += weight * share * value;
            }
        }
        points.push(space.mesh.quads[part.element].mapped(t, s)[0]);
    }
    (points, weights)
}

/// The component along k is computed from the charge, so this also shows that no current ends on a joint.
#[test]
fn transforms_equal_those_of_the_currents() -> Result<()> {
    let basis = basis(3)?;
    let k = Vec2::new(1.3, -2.1);
    let (points, [_, x, y]) = samples(&basis.space);
    let mut transform = Mat::zeros(2, basis.space.size());
    basis.transform(&[(0, 0)], &[Wavevector::real(k)], transform.as_mut());
    for (row, n) in (0..basis.space.size()).flat_map(|n| [(0, n), (1, n)]) {
        let direction = [k, Vec2::new(-k.y, k.x)][row].normalize();
        let term = |(i, point): (usize, &Vec2)| {
            C64::cis(k.dot(point)) * direction.dot(&Vec2::new(x[(i, n)], y[(i, n)]))
        };
        assert!((points.iter().enumerate().map(term).sum::<C64>() - transform[(row, n)]).norm() < 1e-7);
    }
    Ok(())
}

#[test]
fn integrals_equal_the_double_sum() -> Result<()> {
    let basis = basis(3)?;
    let weights = vec![1.0, -0.3, 0.5];
    let kernels = vec![(Acts::Charges, weights.clone()), (Acts::Currents, weights.clone())];
    let gaussians =
        Gaussians { widest: 0.8, count: 3, kernels, range: 9.0, depth: 0.0, film: 9.0, digits: 7.0 };
    let (points, [charges, x, y]) = samples(&basis.space);
    // With itself, and with a copy that is far enough for interpolation.
    for offset in [None, Some(Vec2::new(0.5, 3.5))] {
        let budget = Budget::new(1e9);
        let integrals = in_space(
            &[Job { bases: InSpace(&basis, &basis), offset, kernels: &gaussians }],
            &budget,
            0.0,
            &Monitor::default(),
        )?
        .remove(0);
        let kernel = Mat::from_fn(points.len(), points.len(), |i, j| {
            let square = (points[j] + offset.unwrap_or_default() - points[i]).norm_squared();
            let gaussian = |(v, w): (&f64, &f64)| w * (-0.25 * square / v).exp() / (4.0 * PI * v);
            [0.64, 0.32, 0.16].iter().zip(&weights).map(gaussian).sum::<f64>()
        });
        let sum = |of: &Mat<f64>| product(of.transpose(), product(kernel.as_ref(), of.as_ref()).as_ref());
        for (index, expected) in [sum(&charges), sum(&x) + sum(&y)].into_iter().enumerate() {
            let miss = (integrals.apply(index, &[crate::linear::Site::plain(0)], None) - &expected)
                .norm_max()
                / expected.norm_max();
            assert!(miss < 1e-5, "{miss} in kernel {index} at {offset:?}");
        }
    }
    Ok(())
}

/// The pairs differ in their orders, their Gaussians and their kinds, and the first asks least of the tables.
#[test]
fn shared_tables_give_each_pair_its_own_integrals() -> Result<()> {
    let low = basis(3)?;
    let high = basis(6)?;
    let budget = Budget::new(1e9);
    let gaussians = |acts: [Acts; 2], count: usize| {
        let weights: Vec<f64> = (0..count).map(|g| 0.25_f64.powi(g as i32)).collect();
        let kernels = acts.map(|acts| (acts, weights.clone())).into();
        Gaussians { widest: 0.8, count, kernels, range: 9.0, depth: 0.0, film: 9.0, digits: 7.0 }
    };
    let [few, many] = [24, 40].map(|count| gaussians([Acts::Charges, Acts::Currents], count));
    let mixed = gaussians([Acts::ChargeOnCurl, Acts::CurlOnCharge], 30);
    let beside = Some(Vec2::zeros());
    let jobs = [
        Job { bases: InSpace(&low, &low), offset: None, kernels: &few },
        Job { bases: InSpace(&low, &high), offset: beside, kernels: &mixed },
        Job { bases: InSpace(&high, &low), offset: beside, kernels: &many },
    ];
    let together = in_space(&jobs, &budget, 0.0, &Monitor::default())?;
    for (index, shared) in together.iter().enumerate() {
        let alone = in_space(&jobs[index..=index], &budget, 0.0, &Monitor::default())?.remove(0);
        for kernel in 0..2 {
            let [shared, alone] = [shared, &alone]
                .map(|integrals| integrals.apply(kernel, &[crate::linear::Site::plain(0)], None));
            let miss = (shared - &alone).norm_max() / alone.norm_max();
            assert!(miss < 1e-5, "{miss} in kernel {kernel} of pair {index}");
        }
    }
    Ok(())
}
