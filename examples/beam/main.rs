//! A beam welded to a wall, in its own units: cost against the sag of its loaded end.
//!
//! It is the problem CRE22 of Tanabe and Ishibuchi (arXiv:2009.12867). Lengths are in inches,
//! forces in pounds and stresses in psi. The limits run from about 1 to 30,000, and nothing is
//! scaled. Most starts break them.
//!
//! Run it with `cargo run --release --example beam`.

use paretoprox::penalty::Bounds;
use paretoprox::{
    Constraints, Objectives, Problem, Scalar, Solution, Solver, Variables, random_starts,
};

const LOAD: f64 = 6000.0;
const SPAN: f64 = 14.0;
const YOUNG: f64 = 30e6;
const RIGIDITY: f64 = 12e6;

const SIZES: [&str; 4] = ["weld", "weld length", "height", "width"];
const SMALLEST: [f64; 4] = [0.125, 0.1, 0.1, 0.125];
const LARGEST: [f64; 4] = [5.0, 10.0, 10.0, 5.0];
const LIMITS: [&str; 4] = ["shear", "bending", "weld fits", "buckling"];

struct Design;

impl Objectives for Design {
    fn num_variables(&self) -> usize {
        SIZES.len()
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let (weld, length, height, width) = (x[0], x[1], x[2], x[3]);
        f[0] = 1.10471 * weld * weld * length + 0.04811 * height * width * (SPAN + length);
        f[1] = 4.0 * LOAD * SPAN.powi(3) / (YOUNG * width * height.powi(3));
    }
}

struct Limits;

impl Constraints for Limits {
    fn num_constraints(&self) -> usize {
        LIMITS.len()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        let (weld, length, height, width) = (x[0], x[1], x[2], x[3]);
        // The load shears the weld directly, and by twisting it.
        let (throat, arm) = (2f64.sqrt() * weld * length, (weld + height) / 2.0);
        let radius = arm.hypot(length / 2.0);
        let inertia = 2.0 * throat * (length * length / 12.0 + arm * arm);
        let (direct, twist) = (LOAD / throat, LOAD * (SPAN + length / 2.0) * radius / inertia);
        let shear = (direct * direct + direct * twist * length / radius + twist * twist).sqrt();
        let bending = 6.0 * LOAD * SPAN / (width * height * height);
        let slenderness = 1.0 - height / (2.0 * SPAN) * (YOUNG / (4.0 * RIGIDITY)).sqrt();
        let buckling = 4.013 * YOUNG * height * width.powi(3) / (6.0 * SPAN * SPAN) * slenderness;
        c.copy_from_slice(&[shear - 13_600.0, bending - 30_000.0, weld - width, LOAD - buckling]);
    }
}

/// The limits that have a price at this design, and the sizes that are at an end of their range.
fn binding(Solution { x, multipliers, .. }: &Solution) -> String {
    let limits = (0..LIMITS.len()).filter(|&k| multipliers[k] > 0.0).map(|k| LIMITS[k].to_string());
    let ends = (0..SIZES.len()).flat_map(|j| [(j, SMALLEST[j], "least"), (j, LARGEST[j], "most")]);
    let ends =
        ends.filter(|&(j, end, _)| x[j] == end).map(|(j, _, end)| format!("{end} {}", SIZES[j]));
    limits.chain(ends).collect::<Vec<_>>().join(", ")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = Problem::new(Design)
        .named(["cost ($)", "sag (in)"])
        .subject_to(Bounds::new(SMALLEST, LARGEST))
        .inequalities(Limits);
    let starts = random_starts(&SMALLEST, &LARGEST, 20, 1)?;
    let front = Solver::default().front_from_many(&problem, &starts, 100)?;
    println!("{front}\n\n{:>6} {:>14} {:>18}  what binds", "points", "cost ($)", "sag (in)");

    let mut plot = paretoprox::plot::Plot::new(front.names()).title("A welded beam, by what binds");
    for stretch in front.solutions().chunk_by(|a, b| binding(a) == binding(b)) {
        let values: Vec<&[f64]> = stretch.iter().map(|design| &design.values[..]).collect();
        let (first, last, label) = (values[0], values[values.len() - 1], binding(&stretch[0]));
        let costs = format!("{:.2} to {:.2}", first[0], last[0]);
        println!("{:6} {costs:>14} {:.5} to {:.5}  {label}", values.len(), first[1], last[1]);
        plot = plot.points(label, &values);
    }
    std::fs::create_dir_all("output")?;
    plot.save("output/beam.svg")?;
    println!("\nThe front is in output/beam.svg");
    Ok(())
}
