//! The ring-slot screen, with the crate alone: `cargo run --release --example ring_slots`.

use floquetry::{Incidence, Lattice, Layer, Material, Options, Shape, Sheet, Stack};

fn main() -> floquetry::Result<()> {
    let slots = Sheet::apertures([Shape::ring(3e-3, 4e-3)?]);
    let board = Layer::new(0.5e-3, Material::dielectric(3.0, 0.0)?)?;
    let screen = Stack::new(Lattice::new(11e-3, 11e-3, 90.0)?, [slots.into(), board.into()])?;

    let gigahertz: Vec<f64> = (0..=1000).map(|i| 8.0 + 0.008 * f64::from(i)).collect();
    let waves: Vec<Incidence> = gigahertz.iter().map(|f| Incidence::normal(f * 1e9)).collect();
    let results = screen.scatter(&waves, &Options::default())?;

    let reflection = results.iter().map(|result| result.s()[(0, 0)].norm());
    if let Some((frequency, depth)) = gigahertz.iter().zip(reflection).min_by(|a, b| a.1.total_cmp(&b.1)) {
        println!("Resonance: {frequency:.3} GHz, {:.1} dB", 20.0 * depth.log10());
    }
    println!(
        "Error estimate: {:.1e}",
        results.iter().map(|result| result.error_estimate()).fold(0.0, f64::max)
    );
    Ok(())
}
