//! Six generators share a load: the cost of their fuel against their emissions of NOx.
//!
//! This is the environmental dispatch of the IEEE 30-bus system, with its usual coefficients and
//! without its network and losses. The loads of the day are made up.
//!
//! Run it with `cargo run --release --example dispatch`.

use paretoprox::faer::Mat;
use paretoprox::penalty::{AffineSet, Bounds};
use paretoprox::plot::Plot;
use paretoprox::{Problem, Solver, Status};

/// In MW. The coefficients take powers in units of `BASE`.
const BASE: f64 = 100.0;
const LOAD: f64 = 283.4;
const LEAST: f64 = 5.0;
const MOST: [f64; 6] = [50.0, 60.0, 100.0, 120.0, 100.0, 60.0];
/// The cost a + bp + cp², in $/h.
const FUEL: [[f64; 3]; 6] = [
    [10.0, 200.0, 100.0],
    [10.0, 150.0, 120.0],
    [20.0, 180.0, 40.0],
    [10.0, 100.0, 60.0],
    [20.0, 180.0, 40.0],
    [10.0, 150.0, 100.0],
];
/// The emissions (α + βp + γp²)/100 + ζ·exp(λp), in t/h.
const FUMES: [[f64; 5]; 6] = [
    [4.091, -5.554, 6.490, 2e-4, 2.857],
    [2.543, -6.047, 5.638, 5e-4, 3.333],
    [4.258, -5.094, 4.586, 1e-6, 8.0],
    [5.326, -3.550, 3.380, 2e-3, 2.0],
    [4.258, -5.094, 4.586, 1e-6, 8.0],
    [6.131, -5.555, 5.151, 1e-5, 6.667],
];
/// Each hour's load, as a percentage of `LOAD`.
const DAY: [u8; 24] = [
    72, 68, 66, 65, 67, 73, 84, 96, 104, 108, 110, 111, 109, 107, 106, 108, 114, 124, 130, 126,
    116, 103, 90, 79,
];
/// In kg/h.
const CAP: f64 = 205.0;
const POINTS: usize = 40;

fn dispatch(load: f64) -> Problem<'static> {
    Problem::from_fn(6, 2, |x, f| {
        f[0] = x.sum(|j, power| {
            let (p, [a, b, c]) = (power / BASE, FUEL[j]);
            a + b * p + c * p * p
        });
        f[1] = 1000.0
            * x.sum(|j, power| {
                let (p, [alpha, beta, gamma, zeta, lambda]) = (power / BASE, FUMES[j]);
                (alpha + beta * p + gamma * p * p) / 100.0 + zeta * (lambda * p).exp()
            });
    })
    .subject_to(Bounds::new(LEAST, MOST))
    .subject_to(AffineSet::new(Mat::from_fn(1, 6, |_, _| 1.0), load))
    .named(["cost ($/h)", "emissions (kg/h)"])
    .named_variables((1..=6).map(|number| format!("G{number}")))
    .named_rows(["load (MW)"])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (solver, limits) = (Solver::default(), [f64::INFINITY, CAP]);
    let mut front = solver.front(&dispatch(LOAD), &MOST, POINTS)?;
    println!("At {LOAD} MW: {front}\n");
    let plan = solver.solve_best(&dispatch(LOAD), &MOST, 0, &limits)?;
    println!("The cheapest plan under {CAP} kg/h is {plan:.5}\n");

    println!("hour  load (MW)  cost ($/h)  power ($/MWh)  the cap ($/kg)");
    let mut plot = Plot::new(front.names()).title("A day of dispatch, and the plans under a cap");
    let mut plans = Vec::new();
    for (hour, percent) in DAY.into_iter().enumerate() {
        let load = LOAD * f64::from(percent) / 100.0;
        let problem = dispatch(load);
        front = solver.front_from(&problem, &front, POINTS)?;
        if !front.is_complete() {
            return Err(front.to_string().into());
        }
        if [3, 6, 8, 16, 18].contains(&hour) {
            plot = plot.line(format!("{hour}:00, {load:.0} MW"), &front.values());
        }
        let Some(near) = front.best(0, &limits)? else {
            println!("{hour:4} {load:10.1}  no plan keeps to the cap");
            continue;
        };
        let plan = solver.solve_best(&problem, &near.x, 0, &limits)?;
        if plan.status != Status::Converged {
            return Err(plan.to_string().into());
        }
        let (power, cap) = (-plan.row_multipliers[0] / plan.weights[0], plan.rate_of_trade(0, 1)?);
        println!("{hour:4} {load:10.1} {:11.2} {power:14.3} {cap:15.3}", plan.values[0]);
        plans.push(plan.values);
    }
    std::fs::create_dir_all("output")?;
    plot.points("each hour's plan", &plans).save("output/dispatch.svg")?;
    println!("\nThe fronts are in output/dispatch.svg");
    Ok(())
}
