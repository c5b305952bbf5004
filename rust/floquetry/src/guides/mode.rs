//! One mode of a guide: its name, cut-off and field.

use std::f64::consts::{PI, SQRT_2, TAU};

use super::{Cylinder, Guide};
use crate::math::{LIGHT_SPEED, Vec2};

/// Which fields of a mode are purely transverse.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// Both, as in a coaxial guide's lowest mode.
    Tem,
    /// The electric field.
    Te,
    /// The magnetic field.
    Tm,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Form {
    /// E_r goes as sin qφ if `sine`, else as cos qφ.
    Round {
        radial: Cylinder,
        radii: [f64; 2],
        sine: bool,
    },
    Rectangular {
        size: [f64; 2],
    },
    /// One that was found on a mesh. See [`Mode::on_walls`].
    Drawn {
        cutoff: f64,
        on_walls: [f64; 2],
    },
}

/// A mode of a [`Guide`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mode {
    pub(crate) guide: Guide,
    pub(super) kind: Kind,
    pub(super) indices: [usize; 2],
    pub(crate) form: Form,
}

impl Mode {
    /// One that was found on a mesh, with its `number` among those of its kind.
    pub(crate) fn drawn(guide: Guide, kind: Kind, number: usize, cutoff: f64, on_walls: [f64; 2]) -> Self {
        Self { guide, kind, indices: [number, 0], form: Form::Drawn { cutoff, on_walls } }
    }

    /// TEM, TE or TM.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The half-waves along a rectangle's own x and y; in a round guide, the order q in φ and the root's number; in a
    /// polygon, its number among the modes of its kind, from 1, and zero.
    pub fn indices(&self) -> [usize; 2] {
        self.indices
    }

    /// Such as `TEM`, `TE10`, `TM01` or `TE11x`; a comma parts indices above 9. In a round guide the radial field of
    /// an `x` mode goes as cos qφ and that of a `y` mode as sin qφ, so TE11x points along +x. Those of a
    /// polygon are counted, as `TE1`, `TE2`, `TM1` or `TEM1`. Of several guides in
    /// a cell, the name ends in the guide's place, as in `TE10[1]`.
    pub fn name(&self) -> String {
        self.own_name() + &self.guide.number.map_or(String::new(), |number| format!("[{number}]"))
    }

    /// Its place among the modes of a cell with this `first` guide. It is rounded, so that equal cut-offs keep the order
    /// in which they were listed.
    pub(crate) fn rank(&self, first: &Guide) -> impl Ord + use<> {
        ((self.cutoff_wavenumber() * first.breadth() * 1e10).round() as u64, self.guide.number, self.kind)
    }

    pub(crate) fn own_name(&self) -> String {
        let [m, n] = self.indices;
        let comma = if m.max(n) > 9 { "," } else { "" };
        let suffix = match self.form {
            Form::Round { sine, .. } if m > 0 => ["x", "y"][usize::from(sine)],
            _ => "",
        };
        match self.kind {
            kind if matches!(self.form, Form::Drawn { .. }) => {
                format!("{}{m}", format!("{kind:?}").to_uppercase())
            }
            Kind::Tem => "TEM".into(),
            Kind::Te => format!("TE{m}{comma}{n}{suffix}"),
            Kind::Tm => format!("TM{m}{comma}{n}{suffix}"),
        }
    }

    /// k_c, in rad/m.
    pub fn cutoff_wavenumber(&self) -> f64 {
        match self.form {
            Form::Round { radial, .. } => radial.k,
            Form::Rectangular { size } => self.wavenumbers(size).norm(),
            Form::Drawn { cutoff, .. } => cutoff,
        }
    }

    /// The cut-off of the empty guide, in hertz. A filling divides it by its refractive index.
    pub fn cutoff_frequency(&self) -> f64 {
        self.cutoff_wavenumber() * LIGHT_SPEED / TAU
    }

    /// [`Self::field`] of a mode in closed form.
    pub(crate) fn exact_field(&self, point: [f64; 2]) -> [f64; 2] {
        let offset = Vec2::from(point) - self.guide.center;
        let axis = self.guide.axis;
        let x = axis.dot(&offset);
        let y = axis.perp(&offset);
        let (frame, [u, v]) = match self.form {
            Form::Drawn { .. } => return [0.0; 2],
            Form::Round { radii: [inner, outer], .. } if !(inner..=outer).contains(&offset.norm()) => {
                return [0.0; 2];
            }
            Form::Round { radial, radii, sine } => {
                let r = offset.norm().max(1e-30 * radii[1]);
                let phi = y.atan2(x);
                let q = radial.order as f64;
                let [z, slope] = radial.at(r);
                let turning = if radial.order == 0 { 0.0 } else { q * z / (radial.k * r) };
                let (sin, cos) = (q * phi).sin_cos();
                let [along, around] = if sine { [sin, cos] } else { [cos, -sin] };
                let [first, second] = if self.kind == Kind::Te { [turning, slope] } else { [slope, turning] };
                let scale = Self::round_norm(radial.order).recip();
                (Vec2::new(phi.cos(), phi.sin()), [first * along * scale, second * around * scale])
            }
            Form::Rectangular { size } if 2.0 * x.abs() > size[0] || 2.0 * y.abs() > size[1] => {
                return [0.0; 2];
            }
            Form::Rectangular { size } => {
                let k = self.wavenumbers(size);
                let amplitude = self.amplitudes(size);
                let (sin_x, cos_x) = (k.x * (x + 0.5 * size[0])).sin_cos();
                let (sin_y, cos_y) = (k.y * (y + 0.5 * size[1])).sin_cos();
                (Vec2::x(), [amplitude.x * cos_x * sin_y, amplitude.y * sin_x * cos_y])
            }
        };
        let turn = |by: Vec2, [u, v]: [f64; 2]| [u * by.x - v * by.y, u * by.y + v * by.x];
        turn(axis, turn(frame, [u, v]))
    }

    /// ∇·e and ẑ·∇ × e of a mode in closed form, at a point within the guide.
    pub(crate) fn divergence_and_curl(&self, point: Vec2) -> [f64; 2] {
        let offset = point - self.guide.center;
        let [x, y] = [self.guide.axis.dot(&offset), self.guide.axis.perp(&offset)];
        match self.form {
            Form::Drawn { .. } => [0.0; 2],
            Form::Round { radial, radii, sine } => {
                let r = offset.norm().max(1e-30 * radii[1]);
                let potential = -radial.k * radial.at(r)[0] / Self::round_norm(radial.order);
                let (sin, cos) = (radial.order as f64 * y.atan2(x)).sin_cos();
                let [along, around] = if sine { [sin, cos] } else { [cos, -sin] };
                if self.kind == Kind::Te { [0.0, potential * around] } else { [potential * along, 0.0] }
            }
            Form::Rectangular { size } => {
                let k = self.wavenumbers(size);
                let amplitude = self.amplitudes(size);
                let (sin_x, cos_x) = (k.x * (x + 0.5 * size[0])).sin_cos();
                let (sin_y, cos_y) = (k.y * (y + 0.5 * size[1])).sin_cos();
                [-k.dot(&amplitude) * sin_x * sin_y, k.perp(&amplitude) * cos_x * cos_y]
            }
        }
    }

    /// ∮ h² dl round the walls, in 1/m, for the transverse H and for H_z. Each has ∫ h² dA = 1.
    pub(crate) fn on_walls(&self) -> [f64; 2] {
        match self.form {
            Form::Drawn { on_walls, .. } => on_walls,
            Form::Round { radial, radii, .. } => {
                radii.into_iter().filter(|r| *r > 0.0).fold([0.0; 2], |sum, r| {
                    let [z, slope] = radial.at(r);
                    let normal =
                        if self.kind == Kind::Te { radial.order as f64 * z / (radial.k * r) } else { slope };
                    [
                        sum[0] + r * normal * normal,
                        sum[1] + if self.kind == Kind::Te { r * z * z } else { 0.0 },
                    ]
                })
            }
            Form::Rectangular { size } => {
                let (amplitude, wall) =
                    (self.amplitudes(size), |i: usize| if self.indices[i] > 0 { 4.0 } else { 2.0 } / size[i]);
                [amplitude.x.powi(2) * size[1] + amplitude.y.powi(2) * size[0], wall(0) + wall(1)]
            }
        }
    }

    /// √∫ cos² qφ dφ
    pub(crate) fn round_norm(order: usize) -> f64 {
        if order == 0 { TAU.sqrt() } else { PI.sqrt() }
    }

    /// (mπ/a, nπ/b)
    pub(crate) fn wavenumbers(&self, size: [f64; 2]) -> Vec2 {
        [0, 1].map(|i| self.indices[i] as f64 * PI / size[i]).into()
    }

    /// A rectangle's field is (A_x cos sin, A_y sin cos), from its corner. TE10 points along +y and TE01 along +x.
    pub(crate) fn amplitudes(&self, size: [f64; 2]) -> Vec2 {
        let k = self.wavenumbers(size).normalize();
        let direction = match (self.kind, self.indices) {
            (Kind::Te, [0, _]) => Vec2::x() / SQRT_2,
            (Kind::Te, [_, 0]) => Vec2::y() / SQRT_2,
            (Kind::Te, _) => Vec2::new(-k.y, k.x),
            _ => k,
        };
        direction * 2.0 / (size[0] * size[1]).sqrt()
    }
}
