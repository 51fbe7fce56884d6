//! The default method does not owe its low iteration counts to stopping early.

use paretoprox::faer::{Col, Mat};
use paretoprox::{Problem, Solver, Status};
use rand::SeedableRng;

use crate::draw::{Random, centered, vector};

const VARIABLES: usize = 60;

/// ½(x − c)ᵀH(x − c), with a condition number of 10⁴.
struct Bowl {
    hessian: Mat<f64>,
    center: Col<f64>,
}

impl Bowl {
    fn random(scale: f64, is_rotated: bool, random: &mut Random) -> Self {
        let n = VARIABLES;
        let axes = match is_rotated {
            true => Mat::from_fn(n, n, |_, _| centered(random)).qr().compute_Q(),
            false => Mat::identity(n, n),
        };
        let spectrum = Col::from_fn(n, |j| scale * 1e4f64.powf(j as f64 / (n - 1) as f64));
        let hessian = &axes * spectrum.as_diagonal() * axes.transpose();
        Self { hessian, center: Col::from_fn(n, |_| centered(random)) }
    }

    fn value_and_gradient(&self, x: &[f64]) -> (f64, Col<f64>) {
        let offset = Col::from_fn(VARIABLES, |j| x[j] - self.center[j]);
        let gradient = &self.hessian * &offset;
        (0.5 * (offset.transpose() * &gradient), gradient)
    }
}

/// The length of the shortest convex combination of the directions, by trying every face.
fn criticality(directions: &[Col<f64>]) -> f64 {
    use paretoprox::faer::linalg::solvers::Solve;
    let shortest_on = |face: usize| {
        let members: Vec<_> = (0..directions.len()).filter(|i| face >> i & 1 == 1).collect();
        let corners = Mat::from_fn(VARIABLES, members.len(), |j, k| directions[members[k]][j]);
        // Adding 1 to each entry keeps the minimiser on the simplex, and makes the matrix regular.
        let gram = corners.transpose() * &corners + Mat::<f64>::ones(members.len(), members.len());
        let weights = gram.full_piv_lu().solve(Col::<f64>::ones(members.len()));
        let is_convex = weights.iter().all(|&weight| weight >= 0.0);
        is_convex.then(|| (&corners * &weights).norm_l2() / weights.sum())
    };
    (1..1 << directions.len()).filter_map(shortest_on).fold(1.0, f64::min)
}

#[test]
fn ill_conditioned_quadratics_are_solved_accurately() {
    let mut faults = Vec::new();
    for seed in 0..24 {
        let random = &mut Random::seed_from_u64(seed);
        let scales = &[1.0, 300.0, 0.005, 20.0][..2 + seed as usize % 3];
        let bowls: Vec<_> =
            scales.iter().map(|&s| Bowl::random(s, seed % 2 == 0, random)).collect();
        let problem = Problem::by_hand(
            VARIABLES,
            bowls.len(),
            |x, f| f.iter_mut().zip(&bowls).for_each(|(f, bowl)| *f = bowl.value_and_gradient(x).0),
            |x, jacobian| {
                for (row, bowl) in jacobian.row_iter_mut().zip(&bowls) {
                    row.transpose_mut().copy_from(bowl.value_and_gradient(x).1);
                }
            },
        );
        let solver = Solver::default().tolerance(1e-5);
        let solution = solver.solve(&problem, &vector(VARIABLES, 3.0, random)).unwrap();

        let gradients = bowls.iter().map(|bowl| bowl.value_and_gradient(&solution.x).1);
        let reached = criticality(&gradients.map(|g| &g / g.norm_l2()).collect::<Vec<_>>());
        println!("seed {seed}: criticality {reached:.1e} in {} steps", solution.iterations);
        if solution.status != Status::Converged || reached > 2e-4 || solution.iterations > 100 {
            faults.push((seed, reached, solution.status, solution.weights));
        }
    }
    assert!(faults.is_empty(), "{faults:?}");
}
