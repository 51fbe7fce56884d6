//! Solves every problem of the catalogue, and compares the three methods by performance profiles.
//!
//! Run it with `cargo run --release --example catalog`.

use std::time::Instant;

use paretoprox::catalog::{self, Entry};
use paretoprox::plot::Plot;
use paretoprox::{Method, Result, Solver, Status};

const STARTS: usize = 20;
const SEED: u64 = 1;
const METHODS: [Method; 3] = [Method::Adaptive, Method::Accelerated, Method::ProximalGradient];

struct Outcome {
    status: Status,
    iterations: f64,
    seconds: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("The default method, in the mean over {STARTS} starts:\n");
    println!("{:16} {:17} {:>10} {:>11}", "problem", "status", "iterations", "time");
    let lists = [catalog::all(), catalog::constrained(), catalog::nonsmooth(), catalog::large()];
    for entry in lists.concat() {
        print_line(entry.name(), &solve_all(&entry, &Solver::default())?);
    }

    let mut outcomes = Vec::new();
    for method in METHODS {
        let solver = Solver::new(method).tolerance(1e-5).max_iterations(20_000);
        let mut runs = Vec::new();
        for entry in catalog::all() {
            runs.extend(solve_all(&entry, &solver)?);
        }
        outcomes.push(runs);
    }
    std::fs::create_dir_all("output")?;
    println!();
    draw_profiles("iterations", &outcomes, |run| run.iterations)?;
    draw_profiles("time", &outcomes, |run| run.seconds)?;
    Ok(())
}

fn solve_all(entry: &Entry, solver: &Solver) -> Result<Vec<Outcome>> {
    let problem = entry.problem();
    let solve = |start: &Vec<f64>| {
        let clock = Instant::now();
        let solution = solver.solve(&problem, start)?;
        let seconds = clock.elapsed().as_secs_f64();
        Ok(Outcome { status: solution.status, iterations: solution.iterations as f64, seconds })
    };
    entry.starts(STARTS, SEED)?.iter().map(solve).collect()
}

/// The status is `Converged` only if every run's is.
fn print_line(name: &str, runs: &[Outcome]) {
    let failure = runs.iter().map(|run| run.status).find(|&status| status != Status::Converged);
    let status = format!("{:?}", failure.unwrap_or(Status::Converged));
    let mean = |cost: fn(&Outcome) -> f64| runs.iter().map(cost).sum::<f64>() / runs.len() as f64;
    let (iterations, milliseconds) = (mean(|run| run.iterations), mean(|run| 1e3 * run.seconds));
    println!("{name:16} {status:17} {iterations:10.1} {milliseconds:8.3} ms");
}

/// For each method, the share of runs that converged at no more than τ times the least cost.
fn draw_profiles(name: &str, outcomes: &[Vec<Outcome>], cost: fn(&Outcome) -> f64) -> Result<()> {
    let price = |run: &Outcome| (run.status == Status::Converged).then(|| cost(run));
    let least =
        |k: usize| outcomes.iter().filter_map(|runs| price(&runs[k])).fold(f64::MAX, f64::min);
    let ratios = |runs: &Vec<Outcome>| {
        let ratio = |(k, run)| Some(price(run)? / least(k));
        let mut ratios: Vec<f64> = runs.iter().enumerate().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    };
    let ratios: Vec<Vec<f64>> = outcomes.iter().map(ratios).collect();
    let widest = ratios.iter().flatten().copied().fold(1.0, f64::max);

    let mut plot =
        Plot::new([format!("τ, the factor over the best method's {name}"), "share of runs".into()])
            .title(format!("Performance profiles by {name}, at a tolerance of 10⁻⁵"))
            .log_axis(0);
    for (method, ratios) in METHODS.iter().zip(&ratios) {
        let share = |count: usize| count as f64 / outcomes[0].len() as f64;
        let mut stairs = Vec::new();
        for (count, &ratio) in ratios.iter().enumerate() {
            stairs.extend([[ratio, share(count)], [ratio, share(count + 1)]]);
        }
        stairs.push([widest, share(ratios.len())]);
        plot = plot.line(method.to_string(), &stairs);
    }
    let path = format!("output/profile_{name}.svg");
    plot.save(&path)?;
    println!("The profiles by {name} are in {path}");
    Ok(())
}
