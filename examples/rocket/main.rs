//! How high a rocket can climb on each amount of fuel: optimal control in plain loops.
//!
//! Run it with `cargo run --release --example rocket`.

mod model;

use model::Rocket;
use paretoprox::Solver;
use paretoprox::plot::Plot;

/// A rocket that hardly leaves the ground is of no interest.
const LEAST_HEIGHT: f64 = 1.001;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (rocket, solver) = (Rocket { steps: 50 }, Solver::default());
    let highest = solver.solve_weighted(&rocket.problem(), &rocket.start(), &[0.0, 1.0])?;
    let front = solver.front(&rocket.problem().limit(1, LEAST_HEIGHT), &highest.x, 25)?;
    println!("{front}");

    let mut thrusts = Plot::new(["time", "thrust"]).title("The best way to burn the fuel");
    let mut heights = Plot::new(["time", "height"]).title("The flights");
    for flight in front.iter().step_by(8) {
        let step = flight.x[flight.x.len() - 1] / rocket.steps as f64;
        let course = |entry: usize| -> Vec<[f64; 2]> {
            (0..=rocket.steps).map(|k| [k as f64 * step, flight.x[4 * k + entry]]).collect()
        };
        let label = format!("fuel {:.2}", flight.values[0]);
        thrusts = thrusts.line(&label, &course(3));
        heights = heights.line(&label, &course(0));
    }
    std::fs::create_dir_all("output")?;
    front.plot().title("Goddard's rocket").save("output/rocket.svg")?;
    thrusts.save("output/rocket-thrust.svg")?;
    heights.save("output/rocket-height.svg")?;
    println!("\nThe front and the flights are in output/rocket*.svg");
    Ok(())
}
