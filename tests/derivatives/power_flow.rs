//! Optimal power flow in complex numbers, on the network `case9` of MATPOWER.
//!
//! Powers are in units of 100 MVA. The variables are the nine voltages' real and imaginary parts,
//! and then the three generators' active and reactive powers.

use num_complex::Complex;
use paretoprox::penalty::Bounds;
use paretoprox::{Constraints, Problem, Scalar, Solver, Status, Variables};

const BUSES: usize = 9;

/// The two buses, and then the resistance, reactance, charging susceptance and rating.
const LINES: [([usize; 2], [f64; 4]); 9] = [
    ([0, 3], [0.0, 0.0576, 0.0, 2.5]),
    ([3, 4], [0.017, 0.092, 0.158, 2.5]),
    ([4, 5], [0.039, 0.17, 0.358, 1.5]),
    ([2, 5], [0.0, 0.0586, 0.0, 3.0]),
    ([5, 6], [0.0119, 0.1008, 0.209, 1.5]),
    ([6, 7], [0.0085, 0.072, 0.149, 2.5]),
    ([7, 1], [0.0, 0.0625, 0.0, 2.5]),
    ([7, 8], [0.032, 0.161, 0.306, 2.5]),
    ([8, 3], [0.01, 0.085, 0.176, 2.5]),
];
const LOADS: [(usize, [f64; 2]); 3] = [(4, [0.9, 0.3]), (6, [1.0, 0.35]), (8, [1.25, 0.5])];

/// At the first three buses: the cost's coefficients for megawatts, and the most active power.
const GENERATORS: [([f64; 3], f64); 3] =
    [([0.11, 5.0, 150.0], 2.5), ([0.085, 1.2, 600.0], 3.0), ([0.1225, 1.0, 335.0], 2.7)];

fn pair<S: Scalar>(x: &[S], index: usize) -> Complex<S> {
    Complex::new(x[2 * index], x[2 * index + 1])
}

/// For each end of each line, its bus, the power that enters there, and the rating.
fn flows<S: Scalar>(x: &[S]) -> impl Iterator<Item = (usize, Complex<S>, f64)> {
    let constant = |re: f64, im: f64| Complex::new(S::from(re), S::from(im));
    LINES.into_iter().flat_map(move |([a, b], [resistance, reactance, charging, rating])| {
        [(a, b), (b, a)].map(|(from, to)| {
            let (near, far) = (pair(x, from), pair(x, to));
            let current = (near - far) / constant(resistance, reactance)
                + near * constant(0.0, charging / 2.0);
            (from, near * current.conj(), rating)
        })
    })
}

/// Power is conserved at each bus, and the first has the angle 0.
struct Balances;

impl Constraints for Balances {
    fn num_constraints(&self) -> usize {
        2 * BUSES + 1
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        let mut surplus = [Complex::<S>::default(); BUSES];
        (0..GENERATORS.len()).for_each(|bus| surplus[bus] += pair(x, BUSES + bus));
        LOADS
            .iter()
            .for_each(|&(bus, [p, q])| surplus[bus] -= Complex::new(S::from(p), S::from(q)));
        flows(x).for_each(|(bus, power, _)| surplus[bus] -= power);
        let parts = surplus.into_iter().flat_map(|power| [power.re, power.im]).chain([x[1]]);
        c.iter_mut().zip(parts).for_each(|(c, part)| *c = part);
    }
}

#[test]
fn case9_has_its_published_cost() {
    let mut problem = Problem::from_fn(2 * (BUSES + GENERATORS.len()), 1, |x, f| {
        for (bus, ([a, b, c], _)) in GENERATORS.into_iter().enumerate() {
            let megawatts = 100.0 * pair(x, BUSES + bus).re;
            f[0] += (a * megawatts + b) * megawatts + c;
        }
    })
    .equations(Balances)
    .inequalities_fn(2 * (BUSES + LINES.len()), |x, c| {
        let squares = (0..BUSES).map(|bus| pair(x, bus).norm_sqr());
        let voltages = squares.flat_map(|square| [0.9 * 0.9 - square, square - 1.1 * 1.1]);
        let ratings = flows(x).map(|(_, power, rating)| power.norm_sqr() - rating * rating);
        c.iter_mut().zip(voltages.chain(ratings)).for_each(|(c, excess)| *c = excess);
    });
    for (bus, (_, most)) in GENERATORS.into_iter().enumerate() {
        let active = 2 * (BUSES + bus);
        problem = problem
            .subject_to(Bounds::new(0.1, most).on(active..active + 1))
            .subject_to(Bounds::new(-3.0, 3.0).on(active + 1..active + 2));
    }
    let flat_start = [1.0, 0.0].repeat(BUSES + GENERATORS.len());
    let solution = Solver::default().solve(&problem, &flat_start).unwrap();
    assert_eq!(solution.status, Status::Converged);
    approx::assert_abs_diff_eq!(solution.values[0], 5296.69, epsilon = 0.005);
}
