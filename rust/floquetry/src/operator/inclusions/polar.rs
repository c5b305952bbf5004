//! The integrals of the tail between a body and one copy of an inclusion, on rings in the plane of k.
//!
//! T = (2π)⁻² ∫ conj(F) Γ(|k|) F′ exp(j k·d) d²k. The kernels of all channels and terms are combinations of a few radial
//! weights. So the products of the spectra are summed once for each of those, whatever the polynomials along z.

use std::f64::consts::PI;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef};

use super::bodies::{Body, Factor, Family};
use super::products::Product;
use super::rings::Ring;
use crate::lattice::Wavevector;
use crate::math::linalg::{add_product, product};
use crate::math::{C64, ONE, Vec2};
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

fn meetings<'a>([first, second]: [&'a Body<'a>; 2]) -> (Vec<Meeting<'a>>, Vec<Sum>) {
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

/// One integral between a body and an inclusion.
pub(super) struct Integral<'a> {
    inclusion: &'a Body<'a>,
    /// From the body's origin to the inclusion's.
    offset: Vec2,
    kernels: Vec<Option<RingKernel>>,
    /// The body's number of channels.
    channels: usize,
    meetings: Vec<Meeting<'a>>,
    /// Its radial weights, on as many rings as it has.
    separation: Separation,
    /// Each sum so far, with a column for each radial weight.
    sums: Vec<(Sum, Mat<f64>)>,
}

/// Some rings that are transformed together.
struct Batch<'a> {
    /// The place of the first among all, and these.
    first: usize,
    rings: &'a [Ring],
    waves: Vec<Wavevector>,
    /// The area of each point over 2π², since −k gives the conjugate of k.
    weights: Vec<f64>,
}

impl<'a> Batch<'a> {
    fn new(all: &'a [Ring], first: usize) -> Self {
        let mut batch = Self { first, rings: &[], waves: Vec::new(), weights: Vec::new() };
        while let Some(&Ring { k, width, points }) =
            all.get(first + batch.rings.len()).filter(|_| batch.waves.len() < BATCH)
        {
            for (sin, cos) in (0..points).map(|point| (PI * (point as f64 + 0.5) / points as f64).sin_cos()) {
                batch.waves.push(Wavevector { radial: k.into(), cos: cos.into(), sin: sin.into() });
                batch.weights.push(k * width / (2.0 * PI * points as f64));
            }
            batch.rings = &all[first..=first + batch.rings.len()];
        }
        batch
    }
}

impl<'a> Integral<'a> {
    /// The body has so many `channels`.
    pub fn new(
        [body, inclusion]: [&'a Body<'a>; 2],
        offset: Vec2,
        kernels: Vec<Option<RingKernel>>,
        channels: usize,
    ) -> Self {
        let (meetings, sums) = meetings([body, inclusion]);
        let separation = radial_weights(&meetings, &kernels, channels);
        let empty = |sum: Sum| {
            let family = body
                .families
                .iter()
                .find(|family| family.spectrum == sum.spectrum)
                .expect("a sum is that of a family");
            (sum, Mat::zeros(family.functions.in_plane * inclusion.columns(), separation.terms.len()))
        };
        let sums = sums.into_iter().map(empty).collect();
        Self { inclusion, offset, kernels, channels, meetings, separation, sums }
    }

    fn rings(&self) -> usize {
        self.separation.terms.first().map_or(0, Vec::len)
    }

    /// Adds a batch, on which the body has the spectra `tests` in their parts, and the inclusion this `trial` one.
    fn add(&mut self, batch: &Batch<'_>, tests: &[Mat<f64>], trial: &Mat<C64>) {
        let rings = &batch.rings[..batch.rings.len().min(self.rings() - batch.first)];
        let terms = &self.separation.terms;
        let weights = Mat::from_fn(rings.len(), terms.len(), |ring, term| terms[term][batch.first + ring]);
        let phase = |(wave, weight): (&Wavevector, &f64)| C64::cis(wave.dot(self.offset).re) * weight;
        let phases: Vec<C64> = batch.waves.iter().zip(&batch.weights).map(phase).collect();
        let mut trials: Vec<([usize; 3], Mat<f64>)> = Vec::new();
        for (Sum { spectrum, cosines, sines, is_imaginary }, total) in &mut self.sums {
            let key = [*cosines, *sines, usize::from(*is_imaginary)];
            let place = trials.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
                let factor = Factor { cosines: key[0], sines: key[1], quarter_turns: key[2] };
                let factors = Vec::from_iter(
                    batch.waves.iter().zip(&phases).map(|(wave, phase)| factor.at(wave) * phase),
                );
                trials.push((key, in_parts(trial.as_ref(), &factors)));
                trials.len() - 1
            });
            let test = &tests[*spectrum];
            let mut of_rings = Mat::zeros(total.nrows(), rings.len());
            let mut rows = 0..0;
            for (column, ring) in rings.iter().enumerate() {
                rows = rows.end..rows.end + 2 * ring.points;
                let out = MatMut::from_column_major_slice_mut(
                    of_rings.col_as_slice_mut(column),
                    test.ncols(),
                    trial.ncols(),
                );
                add_product(
                    out,
                    1.0,
                    test.get(rows.clone(), ..).transpose(),
                    trials[place].1.get(rows.clone(), ..),
                );
            }
            add_product(total.as_mut(), 1.0, of_rings.as_ref(), weights.as_ref());
        }
    }

    fn products(self) -> Vec<Product> {
        let Self { kernels, channels, meetings, separation, sums, .. } = self;
        if separation.terms.is_empty() {
            return Vec::new();
        }
        // The terms of a separation are triangular on its pivots, so a kernel's coefficients are linear in its values there.
        let count = separation.terms.len();
        let unit =
            |pivot: usize| separation.coefficients(|ring| f64::from(ring == separation.pivots[pivot]).into());
        let inverse: Vec<Vec<C64>> = (0..count).map(unit).collect();
        let inverse = Mat::from_fn(count, count, |term, pivot| inverse[pivot][term].re);
        let totals: Vec<Arc<Mat<f64>>> = sums.into_iter().map(|(_, total)| Arc::new(total)).collect();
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
        meetings.iter().map(of_meeting).collect()
    }
}

/// The products of some integrals with one body, whose spectra on the rings serve them all.
pub(super) fn integrate(
    body: &Body<'_>,
    rings: &[Ring],
    mut integrals: Vec<Integral<'_>>,
    monitor: &Monitor,
) -> Result<Vec<Vec<Product>>> {
    let mut first = 0;
    while integrals.iter().any(|integral| integral.rings() > first) {
        monitor.check()?;
        let batch = Batch::new(rings, first);
        let spectra = (body.spectra)(&batch.waves);
        let tests: Vec<Mat<f64>> =
            spectra.iter().map(|test| in_parts(test.as_ref(), &vec![ONE; test.nrows()])).collect();
        // The integrals of one inclusion follow each other.
        for same in integrals.chunk_by_mut(|a, b| std::ptr::eq(a.inclusion, b.inclusion)) {
            let inclusion = same[0].inclusion;
            let mut running = same.iter_mut().filter(|integral| integral.rings() > first).peekable();
            let other = (running.peek().is_some() && !std::ptr::eq(inclusion, body))
                .then(|| (inclusion.spectra)(&batch.waves));
            running.for_each(|integral| integral.add(&batch, &tests, &other.as_ref().unwrap_or(&spectra)[0]));
        }
        first += batch.rings.len();
    }
    Ok(integrals.into_iter().map(Integral::products).collect())
}
