//! Models in plain code, beside the solvers that they would otherwise be rewritten for.

use std::f64::consts::PI;

use paretoprox::faer::Mat;
use paretoprox::penalty::{L1, Simplex};
use paretoprox::{Number, Problem, Solver};
use serde_json::{Value, json};

use crate::Outcome;
use crate::plain_models::oscillator;
use crate::recipes::Random;
use crate::specialists::{columns, compare, table};
use crate::timing::seconds;

const POINTS: usize = 30;
/// The oscillator's least speed.
const FLOOR: f64 = -0.25;

/// Times a whole front, and gives its values to the peer with the other `arguments`.
fn compare_front(
    case: &str,
    (problem, start): (Problem, Vec<f64>),
    function: &str,
    mut arguments: Value,
) -> Outcome {
    let trace = || Solver::default().front(&problem, &start, POINTS);
    let front = trace()?;
    if !front.is_complete() {
        return Err(format!("{case}: {front}").into());
    }
    arguments["ours"] = front.iter().map(|point| json!(point.values)).collect();
    compare(case, seconds(trace), function, arguments)
}

pub fn controls() -> Outcome {
    table("Ipopt");
    for steps in [200, 5000] {
        let (problem, start) = oscillator(steps, 1, FLOOR);
        let solve = || Solver::default().solve(&problem, &start);
        let arguments = json!({"steps": steps, "floor": FLOOR, "ours": [solve()?.values]});
        compare(&format!("{steps} steps"), seconds(solve), "ipopt", arguments)?;
    }
    let arguments = json!({"steps": 1000, "floor": FLOOR});
    compare_front("a front, 1000 steps", oscillator(1000, 2, FLOOR), "ipopt", arguments)
}

pub fn kinks() -> Outcome {
    table("HiGHS");
    deviations(2000, 50)?;
    shortfall(10_000, 20)?;
    filter(1000, 30)
}

/// Absolute misfit against the ℓ1 norm.
fn deviations(rows: usize, n: usize) -> Outcome {
    let (matrix, targets) = Random::seeded()?.outliers(rows, n);
    let misfit = Problem::from_fn(n, 2, |x, f| {
        f[0] = x.sum_rows(&matrix, |r, fitted| (fitted - targets[r]).abs());
    });
    let case = (misfit.penalize(1, L1::new(1.0)), vec![0.0; n]);
    let arguments = json!({"columns": columns(&matrix), "targets": targets});
    compare_front(&format!("deviations, {rows} × {n}"), case, "deviations", arguments)
}

/// The mean of the worst twentieth of the losses, whose threshold is the last variable, against their mean.
fn shortfall(scenarios: usize, assets: usize) -> Outcome {
    let losses = Random::seeded()?.losses(scenarios, assets);
    let excesses =
        Mat::from_fn(scenarios, assets + 1, |r, j| if j < assets { losses[(r, j)] } else { -1.0 });
    let mut means: Vec<f64> = losses.col_iter().map(|own| own.sum() / scenarios as f64).collect();
    means.push(0.0);
    let risks = Problem::from_fn(assets + 1, 2, |x, f| {
        let tail = x.sum_rows(&excesses, |_, excess| excess.max(0.0));
        f.copy_from_slice(&[x.at(assets) + tail * (20.0 / scenarios as f64), x.dot(&means)]);
    });
    let start = [vec![1.0 / assets as f64; assets], vec![0.0]].concat();
    let case = (risks.subject_to(Simplex::new(1.0).on(0..assets)), start);
    let arguments = json!({"columns": columns(&losses)});
    compare_front(&format!("shortfall, {scenarios} × {assets}"), case, "shortfall", arguments)
}

/// The ripple of a pass band against that of a stop band.
fn filter(rows: usize, taps: usize) -> Outcome {
    let bands = [[0.0, 1.0], [1.0 + 6.0 / taps as f64, PI]].map(|[from, to]| {
        let frequency = |k: usize| from + (to - from) * k as f64 / (rows / 2 - 1) as f64;
        let row = |k: usize| Vec::from_iter((0..taps).map(|j| (frequency(k) * j as f64).cos()));
        Vec::from_iter((0..rows / 2).map(row))
    });
    let ripples = Problem::from_fn(taps, 2, |x, f| {
        for ((worst, band), level) in f.iter_mut().zip(&bands).zip([1.0, 0.0]) {
            for row in band {
                let gain: Number = x.iter().zip(row).map(|(tap, cosine)| tap * cosine).sum();
                *worst = worst.max((gain - level).abs());
            }
        }
    });
    let case = (ripples.limit(0, 0.1).limit(1, 0.1), vec![0.0; taps]);
    compare_front(&format!("filter, {rows} × {taps}"), case, "ripples", json!({"bands": bands}))
}
