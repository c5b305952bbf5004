//! Every number of the engine that was fitted, and not derived.
//!
//! They come in groups, each fitted to one aim on one set of cells. `make refit` repeats the fit of any of them; it reads
//! this file, and `benches/refit.py` holds the aim and the cells of each group.
//!
//! | groups | aim |
//! | --- | --- |
//! | `*_error` | the smallest estimate that still covers the true error |
//! | `*_orders`, `ranges`, `large_sheets`, `cuts`, `field_quadrature` | the least time in which `tol` is met |
//! | `foil_edge`, `foil_loss`, `hole_loss` | agreement with an independent solution |

/// The factor on a number while it is refitted, from a list such as `mesh_orders::per_phase=1.2`.
#[cfg(feature = "refit")]
fn factor(name: &str) -> f64 {
    let trials = std::env::var("FLOQUETRY_REFIT").unwrap_or_default();
    let trial = trials.split(',').find_map(|trial| trial.strip_prefix(name)?.strip_prefix('='));
    trial.and_then(|factor| factor.parse().ok()).unwrap_or(1.0)
}

/// Makes a module of each group, and a function of each number.
macro_rules! fitted {
    ($($(#[$about:meta])* $group:ident { $($(#[$doc:meta])* $name:ident = $value:expr;)+ })+) => {$(
        $(#[$about])*
        pub(crate) mod $group {$(
            $(#[$doc])*
            #[inline]
            pub(crate) fn $name() -> f64 {
                #[cfg(feature = "refit")]
                {
                    static FACTOR: std::sync::LazyLock<f64> =
                        std::sync::LazyLock::new(|| super::factor(concat!(stringify!($group), "::", stringify!($name))));
                    $value * *FACTOR
                }
                #[cfg(not(feature = "refit"))]
                $value
            }
        )+}
    )+};
}

fitted! {
    /// The error of rings, disks and strips. A margin is the error that is left, as a multiple of what the finest functions
    /// change.
    exact_error {
        /// A ring converges exponentially.
        round_margin = 1.0;
        /// The edges of another shape, closer than its radius, make it converge unevenly.
        facing_margin = 2.0;
        /// Strips are solved at two levels.
        strip_margin = 1.5;
        /// The relative error of a windowed sum, as a multiple of 10^−digits.
        of_sums = 0.7;
        /// Windowed integrals between two sheets leave this multiple of 10^−digits in S.
        between_sheets = 1.5;
    }

    /// The error of the mouths of guides.
    mouth_error {
        /// The margin of a meshed mouth, whose polynomials follow a right-angled edge only as a power of their degree.
        drawn_margin = 1.0;
        /// It only falls by about 2 in a level, since an edge is no true wedge beyond the metal's thickness, and since corners
        /// are singular.
        margin = 2.5;
        /// In real metal the energy at a rim is off by this multiple of |z|/k₀ over the width.
        at_a_rim = 0.3;
    }

    /// The error of a guide whose walls the field enters deeply.
    poor_hole_error {
        /// A hole changes S by up to this multiple of its share of the cell times the metal's impedance.
        of_open_share = 3.0;
    }

    /// The error of meshes.
    mesh_error {
        /// The margins of the first five levels. Corners set the pace: the error falls about as the fifth power of the
        /// order, so each level gains less than the last.
        first_margin = 0.2;
        second_margin = 0.35;
        third_margin = 0.55;
        fourth_margin = 0.75;
        later_margin = 1.0;
        /// With vias, a first level for two digits has lower orders, and so many times the margin.
        when_rough = 1.5;
        /// The relative error of Ewald's sums, as a multiple of 10^−digits.
        of_sums = 0.3;
        /// Where facets become an arc, a shift of the edge with no net area still counts with this weight, since the field
        /// varies along it.
        uneven_shift = 0.03;
        /// The same within one facet, which counts as far as that is a large part of its chain.
        shift_within_a_facet = 0.4;
        /// A corner that is eased by h, beside a width w, changes the field of so many times w (h/w)^1.6 of the edge.
        eased_corner = 20.0;
        /// Each of two corners that would touch, but are cut back by h, changes the field of so many times h of the edge.
        parted_corners = 1.6;
    }

    /// The error of real metal without thickness, which rounds the current's peak on an edge off over a length δ. An order p
    /// on a half-width h resolves that as x = p⁴δ/h grows.
    film_error {
        /// Apertures in real metal have this margin at least.
        slot_margin = 1.2;
        /// Below about this x, no level shows that the energy is off.
        resolved = 60.0;
        /// Along the edges of patches it is off by scale/(1 + (x/knee)^power) times the first-order term δ ∫ K² dl.
        patch_scale = 1.1;
        patch_knee = 5.0;
        patch_power = 1.0;
        /// The same in apertures.
        slot_scale = 0.7;
        slot_knee = 20.0;
        slot_power = 1.4;
        /// The rest of the energy is off by up to this multiple of δ/h.
        of_the_rest = 0.25;
    }

    /// The error of the side walls of a foil of thickness t, which an order p resolves as x = p⁴t/h grows.
    wall_error {
        /// On patches the energy is off by scale/(1 + (x/knee)^power) times the first-order term t ∫ K² dl.
        patch_scale = 0.9;
        patch_knee = 16.0;
        patch_power = 1.4;
        /// The same in apertures between equal media. Otherwise the scale follows the foil's number b, and the knee its
        /// fourth power.
        slot_scale = 2.6;
        slot_knee = 35.0;
        slot_power = 1.3;
        /// What is added to that knee.
        least_slot_knee = 20.0;
    }

    /// The error of the model of a foil, which is right to the first order in its thickness t.
    foil_error {
        /// The energy is off by this multiple of (t/d)², beside a trace or a gap of width d.
        of_width = 0.015;
        /// And by this multiple of t²/(d h), with other metal at a depth h.
        of_depth = 0.1;
        /// Another material counts as this share of metal there.
        dielectric = 0.15;
        /// And by this multiple of the squared phase across the foil.
        of_phase = 0.07;
        /// Its skin effect is off by this multiple of |z|/(k₀d).
        of_skin = 0.13;
        /// S is off by this multiple of that squared phase.
        across = 0.17;
        /// And by this multiple of the phase times t/d, where normal E meets unequal media.
        across_unequal_media = 1.5;
        /// The margin on the error that the weight of the walls leaves on solid metal.
        on_solid_metal = 1.5;
    }

    /// The error of an averaged sheet outside its range, as the share by which its reactance is off.
    averaged_error {
        /// Times the square of the period in wavelengths.
        of_period = 3.0;
        /// Times the space between patches or holes, and the diameter of wires, in periods.
        of_gap = 1.5;
        of_wire = 6.0;
        /// Times what the first evanescent harmonic brings back from other metal, and from another material.
        of_metal = 1.5;
        of_material = 1.0;
    }

    /// The error of vias.
    via_error {
        margin = 0.35;
        /// Beside a rim, an edge, a gap or a coaxial hole, singular fields make the functions converge only as a power.
        singular_margin = 0.8;
        /// The relative error of the sums, as a multiple of their tolerance.
        of_sums = 0.5;
        /// A via passes through a foil as a thin sheet, which is off by this multiple of the foil's thickness over the
        /// slab's.
        through_a_foil = 0.03;
        /// Its inductance over μ₀ is off by this multiple of the foil's thickness.
        inductance_in_a_foil = 0.01;
        /// The first azimuthal order q that is left out would change its inductance by this multiple of r^2q/2πq per
        /// length, where its field falls by r with each order. That is four between two equal neighbours.
        of_orders_left_out = 4.0;

    }

    /// Inclusions.
    inclusion_error {
        /// The error that is left, as a multiple of what the finest functions change.
        margin = 1.0;
        /// The same where an edge of metal lies on a rim, and where one crosses a face. Those converge as 1/p² and 1/p.
        margin_with_a_metal_rim = 2.0;
        margin_under_an_edge = 4.0;
        /// The same where it touches another, whose corners then lie on its sides.
        margin_in_contact = 2.0;
        /// That of a sheet over an inclusion.
        margin_of_a_sheet = 1.5;
        /// That of the sums, as a multiple of their tolerance.
        of_sums = 1.0;
    }

    /// The error that a line port's calibration leaves in S. The line is w wide and lies h from its ground, and its stub has
    /// z times its impedance.
    line_error {
        /// That of the solves, times 1 + |z|.
        of_solves = 0.0003;
        /// What the gap and the stub of a microstrip radiate: times (k₀h)² (1 + |z|).
        of_radiation = 0.8;
        /// What their static field meets a run D away, where the line changes: times |z| w h/(ε_eff D²).
        of_open_field = 0.7;
        /// The same between two grounds that are H apart: times |z| exp(−πD/H), for D the shorter of that run and the stub.
        of_shielded_field = 0.02;
    }

    /// The error of a band's frequency.
    band_error {
        /// One random source measures the error of a reduced basis, so that gets this margin.
        reduction_margin = 2.5;
        /// To leave room for it, the basis is trained to this share of `tol`.
        trained_to = 0.4;
        /// No mode is sought below this phase over the radius of a via. Its loops would be lost beside its charges, and count
        /// as modes.
        lowest_phase_of_a_via = 4e-5;
    }

    /// The error of a field.
    field_error {
        /// It is what the coarse views change, times this margin.
        margin = 0.6;
    }

    /// The orders of rings, disks, strips and mouths, which make the first level good to about 1e-3. Chebyshev functions of
    /// order N resolve about h/N² at an edge and h/N elsewhere, on a half-width h.
    exact_orders {
        /// Each level adds this share to every order, and at least two, so as to hold both parities.
        growth = 0.4;
        /// A mouth converges far more slowly across its rim than around it, so its azimuthal orders grow less.
        growth_around_a_mouth = 0.1;
        /// The functions across any width: a constant and a slope, and a little in hand.
        least_across = 2.2;
        /// Functions per √(h/d), for a detail of size d at an edge.
        at_an_edge = 0.7;
        /// Functions per h/d, for a pattern that lies a distance d behind the shape.
        behind_the_face = 0.45;
        /// Azimuthal orders per kR.
        around_per_phase = 0.8;
        /// Those per √(R/gap), which is the inverse of the angle over which a neighbour is close.
        around_per_contact = 1.1;
    }

    /// The azimuthal orders of a ring with loads. With half of these the estimate no longer holds.
    loaded_orders {
        /// It holds the orders up to this multiple of the last cut-off.
        past_cutoff = 1.8;
        /// And so many more.
        for_a_load = 1.2;
        /// And so many per radius over the distance to other metal.
        beside_metal = 0.45;
        /// But no more than so many for that.
        most_beside_metal = 5.0;
    }

    /// The orders on the elements of a mesh, which make the elements of everyday cells equally accurate.
    mesh_orders {
        /// Polynomials per radian of phase over half the element. Crowding stretches its middle by up to a half.
        per_phase = 1.4;
        /// Those per radian that a side bends through.
        per_bend = 1.4;
        /// Those per (h/d)^¼, for a detail of size d at a crowded end of a half-length h.
        at_an_end = 1.2;
        /// Those per √(h/d), for a neighbour that comes close anywhere along a smooth side.
        along_a_side = 0.7;
        /// Those per 1/ln ρ, for a corner of another sheet on the Bernstein ellipse ρ.
        for_a_facing_corner = 1.5;
        /// An edge of another sheet counts as a corner that lies deeper by one over this number.
        of_an_edge = 1.0;
        /// What lies behind an end is free, up to this 1/ln ρ.
        behind_an_end = 1.5;
        /// With vias, a first level for two digits takes these shares of the orders for other sheets, and of those for
        /// waves, bends and details.
        rough_sheets = 0.55;
        rough_details = 0.6;
    }

    /// The orders across the edges of a foil. They are chosen before the field is known, and take the energy beside a trace
    /// or a gap of width d to be off by scale · t/d / (1 + (x/knee)^power), with x = p⁴t/h.
    wall_orders {
        patch_scale = 0.06;
        patch_knee = 40.0;
        patch_power = 1.0;
        slot_scale = 0.24;
        slot_knee = 10.0;
        slot_power = 2.0;
        /// They aim to leave this share of `tol` at the first level. It is small, since in common copper the model's own
        /// error takes half of the default `tol`.
        first_aim = 0.15;
        /// And this share of that at each further level.
        further_aim = 0.4;
        /// In real metal they reach this x, which holds the loss of the walls whatever `tol` is.
        for_loss = 280.0;
    }

    /// The orders on vias, which make a via about as accurate as the patches that it joins.
    via_orders {
        /// Charges along a slab per radian over half of it.
        per_phase = 1.2;
        /// Those per (h/d)^¼, for a detail of size d at an end.
        at_an_end = 1.5;
        /// The first azimuthal order that is left out may be so many digits stronger than the error of the sums.
        spared_digits = 0.5;
        /// A first level for two digits spares so many times as many.
        spared_when_rough = 2.0;
        /// The edges of the metal that it joins are spared so many more.
        spared_at_joints = 1.0;
        /// However close those edges come, the field counts as falling by this factor with each order.
        slowest_at_joints = 0.75;
        /// A via that meets a sheet asks of its polynomials what a corner would at this share of its distance from the edges.
        landed = 0.5;
        /// Each cloud of charge about a via is narrower than the one before by this factor.
        narrowing = 2.5;
        /// The widest is this multiple of the length that the patch's own polynomials resolve.
        widest_cloud = 1.1;
        /// The narrowest at the first level is this share of the radius.
        narrowest_cloud = 0.8;
        /// Fewer functions than this beside the main ones are solved as they are.
        fewest_to_reduce = 100.0;
    }

    /// The range of the tail, which balances it against the near harmonics.
    ranges {
        /// It reaches so many cells: to the nearest ring of neighbours.
        in_cells = 0.9;
        /// With more elements than this on a sheet it is shortened, since the pairs within its reach grow as their square.
        few_elements = 24.0;
        /// It falls as this power of their number.
        shortening = 0.6;
        /// An element that is no rectangle counts as so many.
        curved_element = 3.0;
        /// And so does a via.
        via = 1.0;
    }

    /// The functions of inclusions, and where the integrals of their tail end.
    inclusion_orders {
        /// The polynomials over a half-length at level 0: for each radian, and for the root of its ratio to the detail.
        per_phase = 1.0;
        for_the_rims = 2.4;
        /// The second part grows by this factor with each level, and is larger by this one where metal has an edge on a face.
        growth = 1.4;
        under_metal = 1.3;
        /// It stops growing at a half-length of so many details.
        longest = 9.0;
        /// The detail is the half-width, times this power of the layer's thickness over the width if that is less than one.
        of_thickness = 0.4;
        /// The orders around a disk, for the root of its radius over the gap beside it.
        per_contact = 1.2;
        /// An edge of metal lies on a rim within this share of the detail.
        touching = 0.1;
        /// A sheet over an inclusion resolves this phase over its width, or this share of the middle of its screen's step; but
        /// no more than the third phase over a cell.
        on_a_sheet = 6.0;
        of_a_screen = 0.6;
        most_on_a_sheet = 25.0;
        /// An integral ends where |k| times a half-length is this, and so much for the square of the degree.
        least_phase = 30.0;
        phase_per_degree = 1.0;
        /// Across a gap it fades by so many digits fewer than the window.
        spared_digits = 1.5;
        /// It takes no more operations than this at level 0: with a sheet or a via, and between two inclusions.
        most_work = 2e9;
        most_work_between = 2e10;
    }

    /// Where the methods for a large mesh take over.
    large_sheets {
        /// The static factor of its charges or loops is sparse from so many of them.
        sparse_from = 2500.0;
        /// Its spectrum is applied by way of a grid from so many functions times harmonics.
        gridded_from = 4e5;
    }

    /// Where a stack of meshes is cut.
    cuts {
        /// A cut with more links than this leaves the sections beside it no use of a reduced basis.
        few_links = 25.0;
        /// Such a basis has about this share of the unknowns of the first level.
        reduced_share = 0.2;
    }

    /// The nodes along the side of a tile in a map of scan angles, for a stack with ports.
    map_orders {
        /// Each node gains its usual digits on a side of this share of half a Brillouin zone.
        usual_side = 0.71;
        /// Those digits fall by this number times the logarithm of the side.
        loss_per_decade = 1.5;
        /// Below this side they rise no further.
        least_side = 0.5;
    }

    /// The quadrature of a field's tail, which is good to a few thousandths.
    field_quadrature {
        /// The tail reaches this share of the cell's size.
        range = 0.04;
        /// An octave counts at a point whose distance from an edge is below this share of the octave's range.
        reach = 0.75;
        /// Gauss's rule follows a kernel on a cell that is no longer than this share of the range of the next octave.
        within_the_core = 0.6;
        /// Or than this multiple of its distance from the point.
        beside_the_core = 1.6;
    }

    /// The number b of a foil's edge, from the static field of a square edge: 1/b = scale · m/(m + knee) + contrast · c². The
    /// media on the two faces have the mean m and the contrast c, over that of the fill.
    foil_edge {
        scale = 0.104;
        knee = 1.07;
        contrast = 0.058;
    }

    /// The weight in k of a foil's even loss, from Wheeler's rule on a square edge and the eddy currents in bars.
    foil_loss {
        /// It falls beyond this kt.
        cutoff = 7.05;
        /// As the field enters the metal, its slope grows by a polynomial in tanh(u)/u, u = γt/2, with these coefficients.
        linear = 0.54;
        quadratic = 1.33;
        cubic = -1.34;
    }

    /// The current crowds on the walls of a deep hole, just inside its rim. That loss is counted on the face, after Wheeler's
    /// rule on deep slots.
    hole_loss {
        /// The face's impedance grows by this share.
        crowding = 0.5;
        /// It does so beyond k = 1 over this multiple of the hole's width.
        width = 1.8;
    }
}

/// An error that stays at its `scale` until some resolution x reaches the `knee`, and then falls as a `power` of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Falloff {
    pub scale: f64,
    pub knee: f64,
    pub power: f64,
}

impl Falloff {
    pub fn at(&self, x: f64) -> f64 {
        self.scale / (1.0 + (x / self.knee).powf(self.power))
    }

    /// The x at which it has fallen to a value.
    pub fn reaching(&self, value: f64) -> f64 {
        self.knee * (self.scale / value - 1.0).max(0.0).powf(self.power.recip())
    }
}
