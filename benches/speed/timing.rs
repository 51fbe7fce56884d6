//! Clocks and tables.

use std::hint::black_box;
use std::time::Instant;

/// The seconds that one call takes, in the quickest of several batches: noise only adds time.
pub fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let mut batch = |calls: usize| {
        let clock = Instant::now();
        (0..calls).for_each(|_| drop(black_box(work())));
        clock.elapsed().as_secs_f64() / calls as f64
    };
    /// Work that takes this many seconds is long beside the noise, and too long to repeat.
    const LONG: f64 = 5.0;
    let cold = batch(1);
    if cold > LONG {
        return cold;
    }
    let first = batch(1);
    let calls = (2e-3 / first).ceil().min(1e5) as usize;
    let batches = (1.0 / first).clamp(3.0, 100.0) as usize;
    (0..batches).map(|_| batch(calls)).fold(f64::INFINITY, f64::min)
}

/// A time with three digits and its unit.
pub fn show(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (size, unit) = units.into_iter().find(|&(size, _)| seconds >= size).unwrap_or((1e-9, "ns"));
    let number = seconds / size;
    format!("{number:.*} {unit}", (2.0 - number.log10().floor()).max(0.0) as usize)
}

/// Our time over another, with two digits or more.
pub fn ratio(ours: f64, other: f64) -> String {
    let ratio = ours / other;
    format!("{ratio:.*}", (1.0 - ratio.log10().floor()).max(2.0) as usize)
}

pub fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
