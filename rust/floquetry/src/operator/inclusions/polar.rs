//! The integrals of the tail between a body and one copy of an inclusion, on rings in the plane of k.
//!
//! T = (2π)⁻² ∫ conj(F) Γ(|k|) F′ exp(j k·d) d²k. The kernels of all channels and terms are combinations of a few radial
//! weights. So the products of the spectra are summed once for each of those, whatever the polynomials along z.

use std::f64::consts::PI;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use super::bodies::{Body, Factor, Family};
use super::products::Product;
use super::rings::Rings;
use crate::lattice::Wavevector;
use crate::math::linalg::{add_product, product};
use crate::math::{C64, J, ONE, Vec2};
use crate::operator::separation::Separation;
use crate::{Monitor, Result};

/// Rings are transformed together until they have so many points.
const BATCH: usize = 300;

/// One kernel on the rings, with their weights: a row for each ring, and the columns of a [`Link`](super::links::Link).
pub(super) struct RingKernel {
    pub values: Mat<f64>,
    /// Its largest value may be missed by this share.
    pub tolerance: f64,
}

/// The points on half of a ring that integrate waves of this phase around it.
pub(super) fn points_on_a_ring(phase: f64) -> usize {
    (0.5 * phase + 1.6 * phase.cbrt()) as usize + 3
}

/// Two families that meet, and the sum over the rings that they need.
struct Meeting<'a> {
    families: [&'a Family; 2],
    sum: usize,
    sign: f64,
}

/// Re Σ conj(F) F′ times a factor, for two spectra.
#[derive(PartialEq)]
struct Sum {
    spectrum: usize,
    cosines: usize,
    sines: usize,
    is_imaginary: bool,
}

fn meetings<'a>([first, second]: [&'a Body<'_>; 2]) -> (Vec<Meeting<'a>>, Vec<Sum>) {
    let mut meetings = Vec::new();
    let mut sums = Vec::new();
    for own in &first.families {
        for other in second.families.iter().filter(|other| other.pol == own.pol) {
            let [a, b]: [Factor; 2] = [own.factor, other.factor];
            let quarter_turns = (4 + b.quarter_turns - a.quarter_turns) % 4;
            let sum = Sum {
                spectrum: own.spectrum,
                cosines: a.cosines + b.cosines,
                sines: a.sines + b.sines,
                is_imaginary: quarter_turns % 2 == 1,
            };
            let place = sums.iter().position(|known| *known == sum).unwrap_or(sums.len());
            sums.extend((place == sums.len()).then_some(sum));
            meetings.push(Meeting {
                families: [own, other],
                sum: place,
                sign: if quarter_turns < 2 { 1.0 } else { -1.0 },
            });
        }
    }
    (meetings, sums)
}

impl Meeting<'_> {
    /// The column of a kernel for each two of their polynomials. The first body has so many `channels`.
    fn columns(&self, channels: usize) -> Vec<usize> {
        let [own, other] =
            self.families.map(|family| family.channel..family.channel + family.functions.along_z());
        other.flat_map(|other| own.clone().map(move |own| own + other * channels)).collect()
    }
}

/// The radial weights that hold all kernels between some meetings.
fn radial_weights(meetings: &[Meeting<'_>], kernels: &[Option<RingKernel>], channels: usize) -> Separation {
    let mut separation = Separation::default();
    let mut seen = Vec::new();
    for meeting in meetings {
        let first_channels = meeting.families.map(|family| family.channel);
        if seen.contains(&first_channels) {
            continue;
        }
        seen.push(first_channels);
        let columns = meeting.columns(channels);
        for RingKernel { values, tolerance } in kernels.iter().flatten() {
            // The channels of a via differ in their units, so each has a size of its own.
            let own = meeting.families[0].channel
                ..meeting.families[0].channel + meeting.families[0].functions.along_z();
            let of_own = (0..values.ncols()).filter(|column| own.contains(&(column % channels)));
            let largest = of_own.map(|column| values.col(column).norm_max()).fold(0.0, f64::max);
            let weights = vec![(tolerance * largest).recip(); values.nrows()];
            for &column in
                columns.iter().filter(|&&column| values.col(column).norm_max() > tolerance * largest)
            {
                separation.learn(values.col_as_slice(column).to_vec(), &weights);
            }
        }
    }
    separation
}

/// Each value as two rows, its real and its imaginary part.
fn in_parts(spectrum: MatRef<'_, C64>, factors: &[C64]) -> Mat<f64> {
    let mut out = Mat::zeros(2 * spectrum.nrows(), spectrum.ncols());
    for (column, values) in spectrum.col_iter().enumerate() {
        for ((parts, value), factor) in
            out.col_as_slice_mut(column).as_chunks_mut().0.iter_mut().zip(values.iter()).zip(factors)
        {
            let product = value * factor;
            *parts = [product.re, product.im];
        }
    }
    out
}

/// The geometry of one integral.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Placing {
    /// From the first body's origin to the second's.
    pub offset: Vec2,
    /// Their points lie no further apart than this.
    pub distance: f64,
}

/// The products between two bodies, of which the second is an inclusion and the first has so many `channels`.
pub(super) fn integrate(
    bodies: [&Body<'_>; 2],
    placing: Placing,
    rings: &Rings,
    kernels: &[Option<RingKernel>],
    channels: usize,
    monitor: &Monitor,
) -> Result<Vec<Product>> {
    let (meetings, sums) = meetings(bodies);
    let separation = radial_weights(&meetings, kernels, channels);
    if separation.terms.is_empty() {
        return Ok(Vec::new());
    }
    let columns = bodies[1].columns();
    let rows_of = |sum: &Sum| {
        bodies[0]
            .families
            .iter()
            .find(|family| family.spectrum == sum.spectrum)
            .map_or(0, |family| family.functions.in_plane)
    };
    let mut totals: Vec<Mat<f64>> =
        sums.iter().map(|sum| Mat::zeros(rows_of(sum) * columns, separation.terms.len())).collect();

    let mut next = 0;
    while next < rings.nodes.len() {
        monitor.check()?;
        // −k gives the conjugate of k, so half of each ring is enough.
        let first_ring = next;
        let mut waves = Vec::new();
        let mut phases = Vec::new();
        let mut starts = vec![0];
        while next < rings.nodes.len() && waves.len() < BATCH {
            let (k, width) = rings.nodes[next];
            let count = points_on_a_ring(k * placing.distance);
            for angle in (0..count).map(|point| PI * (point as f64 + 0.5) / count as f64) {
                let (sin, cos) = angle.sin_cos();
                waves.push(Wavevector { radial: k.into(), cos: cos.into(), sin: sin.into() });
                phases.push(
                    C64::cis(k * placing.offset.dot(&Vec2::new(cos, sin)))
                        * (k * width / (2.0 * PI * count as f64)),
                );
            }
            starts.push(waves.len());
            next += 1;
        }
        let trial = (bodies[1].spectra)(&waves).remove(0);
        let tests = if std::ptr::eq(bodies[0], bodies[1]) {
            vec![trial.clone()]
        } else {
            (bodies[0].spectra)(&waves)
        };
        let tests: Vec<Mat<f64>> =
            tests.iter().map(|test| in_parts(test.as_ref(), &vec![ONE; waves.len()])).collect();
        let weights = Mat::from_fn(next - first_ring, separation.terms.len(), |ring, term| {
            separation.terms[term][first_ring + ring]
        });
        let mut trials: Vec<([usize; 3], Mat<f64>)> = Vec::new();
        for (&Sum { spectrum, cosines, sines, is_imaginary }, total) in sums.iter().zip(&mut totals) {
            let key = [cosines, sines, usize::from(is_imaginary)];
            let place = trials.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
                let factor = |(wave, phase): (&Wavevector, &C64)| {
                    phase
                        * wave.cos.re.powi(cosines as i32)
                        * wave.sin.re.powi(sines as i32)
                        * if is_imaginary { J } else { ONE }
                };
                trials.push((
                    key,
                    in_parts(trial.as_ref(), &Vec::from_iter(waves.iter().zip(&phases).map(factor))),
                ));
                trials.len() - 1
            });
            let mut of_rings = Mat::zeros(total.nrows(), weights.nrows());
            for (ring, ends) in starts.windows(2).enumerate() {
                let rows = 2 * ends[0]..2 * ends[1];
                let out = MatMut::from_column_major_slice_mut(
                    of_rings.col_as_slice_mut(ring),
                    tests[spectrum].ncols(),
                    columns,
                );
                add_product(
                    out,
                    1.0,
                    tests[spectrum].get(rows.clone(), ..).transpose(),
                    trials[place].1.get(rows, ..),
                );
            }
            add_product(total.as_mut(), 1.0, of_rings.as_ref(), weights.as_ref());
        }
    }

    // The terms of a separation are triangular on its pivots, so a kernel's coefficients are linear in its values there.
    let count = separation.terms.len();
    let unit =
        |pivot: usize| separation.coefficients(|ring| f64::from(ring == separation.pivots[pivot]).into());
    let inverse: Vec<Vec<C64>> = (0..count).map(unit).collect();
    let inverse = Mat::from_fn(count, count, |term, pivot| inverse[pivot][term].re);
    let totals: Vec<Arc<Mat<f64>>> = totals.into_iter().map(Arc::new).collect();
    let of_meeting = |meeting: &Meeting<'_>| {
        let columns = meeting.columns(channels);
        let along_z = |kernel: &Option<RingKernel>| {
            let values = &kernel.as_ref()?.values;
            let on_pivots = Mat::from_fn(count, columns.len(), |pivot, entry| {
                meeting.sign * values[(separation.pivots[pivot], columns[entry])]
            });
            (on_pivots.norm_max() > 0.0).then(|| product(inverse.as_ref(), on_pivots.as_ref()))
        };
        Product {
            sides: meeting.families.map(|family| family.functions.clone()),
            in_plane: totals[meeting.sum].clone(),
            along_z: kernels.iter().map(along_z).collect(),
        }
    };
    Ok(meetings.iter().map(of_meeting).collect())
}
