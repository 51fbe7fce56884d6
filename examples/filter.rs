//! A low-pass filter of linear phase: the ripple of its pass band against that of its stop band.
//!
//! Each ripple is a plain `max` of `abs`. Run it with `cargo run --release --example filter`.

use std::f64::consts::PI;

use paretoprox::plot::Plot;
use paretoprox::{Number, Problem, Scalar, Solver};

const TAPS: usize = 16;
const PASS_BAND: [f64; 2] = [0.0, 1.0];
const STOP_BAND: [f64; 2] = [1.4, PI];

/// 200 frequencies from one end of a band to the other, in radians a sample.
fn frequencies([first, last]: [f64; 2]) -> impl Iterator<Item = f64> {
    (0..200).map(move |k| first + (last - first) * f64::from(k) / 199.0)
}

fn gain<S: Scalar>(taps: &[S], frequency: f64) -> S {
    taps.iter().zip(0..).map(|(&tap, j)| tap * (frequency * f64::from(j)).cos()).sum()
}

/// The farthest that the gain is from `wanted` within a band.
fn ripple(taps: &[Number], band: [f64; 2], wanted: f64) -> Number {
    let errors = frequencies(band).map(|frequency| (gain(taps, frequency) - wanted).abs());
    errors.fold(Number::from(0.0), Number::max)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = Problem::from_fn(TAPS, 2, |taps, f| {
        f[0] = ripple(taps, PASS_BAND, 1.0);
        f[1] = ripple(taps, STOP_BAND, 0.0);
    });
    let problem =
        problem.named(["pass band ripple", "stop band ripple"]).limit(0, 0.1).limit(1, 0.1);
    let front = Solver::default().front(&problem, &[0.0; TAPS], 41)?;
    println!("{front}");

    let mut gains = Plot::new(["frequency", "gain"]).title("Three filters of the front");
    for filter in front.iter().step_by(20) {
        let curve: Vec<[f64; 2]> =
            frequencies([0.0, PI]).map(|at| [at, gain(&filter.x, at)]).collect();
        gains = gains
            .line(format!("ripples {:.3} and {:.3}", filter.values[0], filter.values[1]), &curve);
    }
    std::fs::create_dir_all("output")?;
    front.plot().title("A low-pass filter").save("output/filter.svg")?;
    gains.save("output/filter-gains.svg")?;
    println!("\nThe front and three filters are in output/filter*.svg");
    Ok(())
}
