//! The kernels of the tail between the channels of a slab with inclusions and those of another part of the stack. Each is
//! separated into a few real functions of |k|, times coefficients that depend on the frequency.

use faer::Mat;

use super::kernels::{Direction, SlabKernels};
use crate::Result;
use crate::basis::RadialGrid;
use crate::basis::via::Channel;
use crate::discretize::{Discretization, InclusionGroup, Screens, Setting};
use crate::math::{C64, J, ZERO};
use crate::media::{Green, Line, TE, TM};
use crate::operator::layers::{AtNode, Samples};
use crate::operator::separation::Separation;
use crate::operator::vias::Kernels;

/// At this share of the frequency a kernel is static.
const STATIC_SHARE: f64 = 1e-2;

/// What the inclusions of a slab may meet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Partner {
    /// The elements at a node. Their two channels are TE and TM.
    Sheet(usize),
    /// All vias. The attachment charges of each sheet are one more channel after theirs.
    Vias,
    /// A group of inclusions that does not lie behind.
    Group(usize),
}

/// The kernels between a partner and a group. They have a row for each node of the grid, and a column for each channel of the
/// partner within each channel of the group.
pub(super) struct Link {
    pub partner: Partner,
    pub group: usize,
    /// The partner's number of channels.
    pub channels: usize,
    pub terms: Vec<Term>,
    /// The kernels at the highest frequency, which are `phase` times these real ones.
    pub reference: Mat<f64>,
    pub phase: C64,
    /// Of a group with itself, jk₀ times the static kernels.
    pub at_rest: Option<Mat<f64>>,
    /// 1/ε and ε/ε_z of the slab's own material, at the highest frequency.
    pub over_host: f64,
    pub anisotropy: f64,
    /// On its pivots alone.
    separation: Separation,
    /// The |k| of each pivot, and its column.
    pivots: Vec<(C64, usize)>,
}

pub(super) struct Term {
    pub values: Mat<f64>,
    /// The most that it adds at any frequency, as a multiple of the tolerance.
    pub strength: f64,
}

/// Adds the product of some factors to `sums`, at each |k|.
fn add_product(sums: &mut [C64], first: &[C64], second: impl Iterator<Item = C64>) {
    sums.iter_mut().zip(first).zip(second).for_each(|((sum, first), second)| *sum += first * second);
}

/// A channel of a partner, as a test function.
struct Test {
    pol: usize,
    /// What it makes of a unit source at each node at which the group has any.
    of_sources: Vec<Samples>,
    /// What it makes of each of the group's channels within their slab.
    within: Vec<(usize, Samples)>,
}

/// The whole kernels at some |k|, laid out as those of a [`Link`].
fn kernels(
    discretization: &Discretization,
    cell: f64,
    (partner, group): (Partner, usize),
    line: &Line,
    k: &[C64],
) -> Mat<C64> {
    let mut scratch = Green::default();
    let greens: Vec<Green> = k.iter().map(|&k| line.green(k, &mut scratch)).collect();
    let of_group = |group: &InclusionGroup| {
        let kernels = SlabKernels::new(
            &discretization.inclusions.slabs[group.slab],
            line,
            k,
            greens.iter().map(|green| green.detune),
        );
        let mut drives = kernels.drives();
        kernels.add_screens(group.screens, line, &greens, &mut drives);
        (kernels, drives)
    };
    let group = &discretization.inclusions.groups[group];
    let (own, drives) = of_group(group);
    let nodes: Vec<usize> = drives[0].iter().map(|drive| drive.node).collect();
    // The source of a screen in an aperture is a voltage, whose test function has the other sign.
    let sign = |screens: Screens, node: usize| {
        if screens.iter().flatten().any(|screen| screen.node == node && screen.is_aperture) {
            -1.0
        } else {
            1.0
        }
    };
    let through_line = |tests: &[AtNode], screens: Screens, pol: usize| {
        let of_source = |&node: &usize| {
            let mut sums = vec![ZERO; k.len()];
            for test in tests {
                let film = if test.node == node { line.film(node) } else { ZERO };
                let answers = greens
                    .iter()
                    .map(|green| (green.get(test.node, node)[pol] + film) * sign(screens, test.node));
                add_product(&mut sums, &test.values, answers);
            }
            sums
        };
        Test { pol, of_sources: nodes.iter().map(of_source).collect(), within: Vec::new() }
    };
    let at_node =
        |node: usize, values: Samples, pol: usize| through_line(&[AtNode { node, values }], [None; 2], pol);

    let tests: Vec<Test> = match partner {
        Partner::Sheet(node) => [TE, TM].map(|pol| at_node(node, vec![C64::ONE; k.len()], pol)).into(),
        Partner::Group(other) => {
            let other = &discretization.inclusions.groups[other];
            let (its, tests) = of_group(other);
            let mut within = if other.slab == group.slab { own.partners() } else { Vec::new() }.into_iter();
            let test = |(tests, (direction, _)): (&Vec<AtNode>, (Direction, usize))| Test {
                within: within.next().unwrap_or_default(),
                ..through_line(tests, other.screens, direction.pol())
            };
            tests.iter().zip(its.channels()).map(test).collect()
        }
        Partner::Vias => {
            let vias = Kernels::new(&discretization.vias, cell, line, k, &greens);
            let of_via = |(index, channel): (usize, &Channel)| {
                let of_source = |&node: &usize| {
                    vias.field(index, node, false)
                        .iter()
                        .map(|field| field * sign(group.screens, node))
                        .collect()
                };
                Test {
                    pol: channel.pol(),
                    of_sources: nodes.iter().map(of_source).collect(),
                    within: own.with_via(*channel),
                }
            };
            let attached = discretization
                .attachments
                .iter()
                .map(|sheet| at_node(sheet.charges.node, vias.over_k.clone(), TM));
            discretization.vias.channels.iter().enumerate().map(of_via).chain(attached).collect()
        }
    };

    let mut out = Mat::zeros(k.len(), tests.len() * drives.len());
    for (row, test) in tests.iter().enumerate() {
        for (channel, (drives, _)) in
            drives.iter().zip(own.channels()).enumerate().filter(|(_, (_, own))| own.0.pol() == test.pol)
        {
            for (drive, answers) in drives.iter().zip(&test.of_sources) {
                add_product(
                    out.col_as_slice_mut(row + channel * tests.len()),
                    &drive.values,
                    answers.iter().copied(),
                );
            }
        }
        for (channel, values) in &test.within {
            add_product(
                out.col_as_slice_mut(row + channel * tests.len()),
                values,
                std::iter::repeat(C64::ONE),
            );
        }
    }
    out
}

/// The least that the static matrix of a slab's inclusions does to any current, times k₀.
fn least_stiffness(discretization: &Discretization, slab: usize, line: &Line) -> f64 {
    let inclusions = &discretization.inclusions;
    let host = inclusions.slabs[slab].host(line).eps;
    let of_inclusion = |inclusion| {
        let own = inclusions.contrast(inclusion, line)[0].inv();
        own.norm().min((own + host.inv()).norm())
    };
    inclusions
        .all
        .iter()
        .filter(|inclusion| inclusion.slab == slab)
        .map(of_inclusion)
        .fold(host.inv().norm(), f64::min)
}

fn flattened<T: Copy, U>(matrix: &Mat<T>, part: impl Fn(T) -> U) -> Vec<U> {
    (0..matrix.ncols()).flat_map(|column| matrix.col_as_slice(column)).map(|value| part(*value)).collect()
}

impl Link {
    /// Its kernels are held on a `grid`, to a relative `tolerance`.
    pub fn new(
        setting: &Setting<'_>,
        discretization: &Discretization,
        (partner, group): (Partner, usize),
        grid: &RadialGrid,
        tolerance: f64,
    ) -> Result<Self> {
        let slab = discretization.inclusions.groups[group].slab;
        let k: Samples = grid.nodes().map(C64::from).collect();
        let cell = setting.stack.lattice.area().sqrt();
        let at = |line: &Line| kernels(discretization, cell, (partner, group), line, &k);
        let own_channels = Direction::ALL.len() * discretization.inclusions.slabs[slab].depth.size;
        // The currents' spectra fall with |k|, so the kernels matter less and less.
        let narrowest =
            discretization.inclusions.all.iter().map(|inclusion| inclusion.island.width).fold(cell, f64::min);
        let importance: Vec<f64> =
            k.iter().map(|k| grid.window.at(k.re) / (tolerance * (1.0 + 0.2 * k.re * narrowest))).collect();

        let mut separation = Separation::default();
        let mut strengths: Vec<f64> = Vec::new();
        let mut reference = None;
        for line in &setting.lines {
            setting.monitor.check()?;
            let values = at(line);
            let channels = values.ncols() / own_channels;
            let stiffness = |group: usize| {
                least_stiffness(discretization, discretization.inclusions.groups[group].slab, line)
            };
            let of_inclusions = if let Partner::Group(other) = partner {
                Some((stiffness(group) * stiffness(other)).sqrt() / line.k0)
            } else {
                None
            };
            // An error counts against the inclusions' own matrix, or else against the strongest kernel of the partner's channel.
            let size = |channel: usize, node: usize| match of_inclusions {
                Some(size) => size,
                None => {
                    let largest = |node: usize| {
                        (0..own_channels)
                            .map(|own| values[(node, channel + own * channels)].l1_norm())
                            .fold(0.0, f64::max)
                    };
                    largest(node).max(0.03 * largest(k.len().min(4 * grid.rule.len()) - 1))
                }
            };
            let weight = |node: usize, channel: usize| {
                Some(importance[node] / size(channel, node)).filter(|weight| weight.is_finite())
            };
            let of_channels =
                Mat::from_fn(k.len(), channels, |node, channel| weight(node, channel).unwrap_or(0.0));
            let weights = flattened(&of_channels, |weight| weight).repeat(own_channels);
            separation.learn(flattened(&values, |value| value.im), &weights);
            separation.learn(flattened(&values, |value| value.re), &weights);

            let coefficients = separation.coefficients(|index| values[(index % k.len(), index / k.len())]);
            strengths.resize(coefficients.len(), 0.0);
            for ((strength, term), coefficient) in
                strengths.iter_mut().zip(&separation.terms).zip(coefficients)
            {
                let largest = term
                    .iter()
                    .zip(&weights)
                    .map(|(value, weight)| (value * weight).abs())
                    .fold(0.0, f64::max);
                *strength = strength.max(largest * coefficient.norm());
            }
            reference.get_or_insert(values);
        }

        let reference = reference.expect("a setting has a line");
        let as_matrix = |values: &[f64]| {
            Mat::from_fn(k.len(), reference.ncols(), |node, column| values[node + column * k.len()])
        };
        let real_part =
            |values: &Mat<C64>, factor: C64| as_matrix(&flattened(values, |value| (value * factor).re));
        let phase = if real_part(&reference, J).norm_max() > real_part(&reference, C64::ONE).norm_max() {
            J
        } else {
            C64::ONE
        };
        let at_rest = (partner == Partner::Group(group)).then(|| {
            let mut slow = setting.lines[0].clone();
            slow.k0 *= STATIC_SHARE;
            real_part(&at(&slow), J * slow.k0)
        });
        let term = |(values, strength): (&Vec<f64>, f64)| Term { values: as_matrix(values), strength };
        let host = discretization.inclusions.slabs[slab].host(&setting.lines[0]);
        Ok(Self {
            over_host: host.eps.inv().re,
            anisotropy: (host.eps / host.eps_z).norm(),
            partner,
            group,
            channels: reference.ncols() / own_channels,
            terms: separation.terms.iter().zip(strengths).map(term).collect(),
            reference: real_part(&reference, phase.conj()),
            phase,
            at_rest,
            pivots: separation.pivots.iter().map(|index| (k[index % k.len()], index / k.len())).collect(),
            separation: separation.on_pivots(),
        })
    }

    /// The coefficient of each term at one frequency. `cell` is the size of the cell.
    pub fn coefficients(&self, discretization: &Discretization, cell: f64, line: &Line) -> Vec<C64> {
        let k: Samples = self.pivots.iter().map(|pivot| pivot.0).collect();
        let values = kernels(discretization, cell, (self.partner, self.group), line, &k);
        self.separation.coefficients(|pivot| values[(pivot, self.pivots[pivot].1)])
    }
}
