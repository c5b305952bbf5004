//! The solver's kernels: `make kernels`.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use floquetry::kernels::{Dense, Prepared};
use floquetry::{Lattice, Layer, Material, Result, Shape, Sheet, Stack, bessel};

fn screen(shape: Shape) -> Result<Stack> {
    let board = Layer::new(0.5e-3, Material::dielectric(3.0, 0.01)?)?;
    Stack::new(Lattice::new(11e-3, 11e-3, 90.0)?, [Sheet::apertures([shape]).into(), board.into()])
}

fn small(criterion: &mut Criterion) -> Result<()> {
    criterion.bench_function("bessel/20 orders", |b| {
        b.iter(|| bessel::orders(bessel::Kind::J, 20, black_box(7.3)))
    });
    for (name, shape) in [("ring", Shape::ring(3e-3, 4e-3)?), ("rectangle", Shape::rectangle(8e-3, 3e-3)?)] {
        let stack = screen(shape)?;
        let prepared = Prepared::new(&stack, 13e9, 1)?;
        criterion.bench_function(&format!("set-up/{name}"), |b| b.iter(|| Prepared::new(&stack, 13e9, 1)));
        criterion.bench_function(&format!("transform/{name}"), |b| b.iter(|| prepared.transform()));
        criterion.bench_function(&format!("assembly/{name}"), |b| b.iter(|| prepared.assemble()));
    }
    let dense = Dense::new(80);
    criterion.bench_function("lu/80", |b| b.iter(|| dense.solve()));
    criterion.bench_function("cascade/80", |b| b.iter(|| dense.cascade()));
    Ok(())
}

/// `benches/bench_dense.py` reads the sizes from these names, and sets NumPy against them.
fn large(criterion: &mut Criterion) -> Result<()> {
    let prepared = Prepared::new(&screen(Shape::ring(3e-3, 4e-3)?.at(1e-3, 0.0)?)?, 150e9, 1)?;
    let (unknowns, modes) = prepared.assemble()?;
    criterion
        .bench_function(&format!("large assembly {unknowns} {modes}"), |b| b.iter(|| prepared.assemble()));
    let dense = Dense::new(1000);
    criterion.bench_function("large lu 1000", |b| b.iter(|| dense.solve()));
    Ok(())
}

fn kernels(criterion: &mut Criterion) {
    small(criterion).and_then(|()| large(criterion)).expect("the benchmarks' structures are valid");
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = kernels
}
criterion_main!(benches);
