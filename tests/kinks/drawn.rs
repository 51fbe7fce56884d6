//! Convex problems that are written naturally, beside Clarabel on their rewritten form.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, SupportedConeT};
use paretoprox::math::mean_of_largest;
use paretoprox::penalty::Bounds;
use paretoprox::{Number, Problem, Solver, Status};
use proptest::collection::vec;
use proptest::prelude::*;

const N: usize = 4;
const BOUND: f64 = 5.0;

/// Its slopes, and then its constant.
type Affine = [f64; N + 1];

#[derive(Clone, Debug)]
enum Convex {
    Constant(f64),
    Line(Affine),
    Abs(Affine),
    Hypot(Affine, Affine),
    Max(Vec<Convex>),
    Sum(Vec<Convex>),
    MeanOfTwoLargest(Vec<Convex>),
}

/// Whole numbers make ties, and repeat rows.
fn affine() -> impl Strategy<Value = Affine> {
    proptest::array::uniform5(prop_oneof![(-2..=2).prop_map(f64::from), -2.0..2.0])
}

/// It has cones in proportion to `hypots`.
fn convex(hypots: u32) -> impl Strategy<Value = Convex> {
    let leaf = prop_oneof![
        1 => (-2..=2).prop_map(|level| Convex::Constant(f64::from(level))),
        2 => affine().prop_map(Convex::Line),
        4 => affine().prop_map(Convex::Abs),
        hypots => (affine(), affine()).prop_map(|(a, b)| Convex::Hypot(a, b)),
    ];
    leaf.prop_recursive(3, 24, 5, |inner| {
        let parts = || vec(inner.clone(), 2..6);
        prop_oneof![
            parts().prop_map(Convex::Max),
            parts().prop_map(Convex::Sum),
            parts().prop_map(Convex::MeanOfTwoLargest)
        ]
    })
}

fn line(affine: &Affine, x: &[Number]) -> Number {
    x.iter().zip(affine).map(|(v, slope)| v * slope).sum::<Number>() + affine[N]
}

impl Convex {
    /// A level that one point, the same for all functions, is below.
    fn level(&self) -> f64 {
        self.at(&[Number::from(0.5); N]).value() + 0.25
    }

    fn at(&self, x: &[Number]) -> Number {
        let each = |parts: &[Self]| Vec::from_iter(parts.iter().map(|part| part.at(x)));
        match self {
            Self::Constant(level) => Number::from(*level),
            Self::Line(a) => line(a, x),
            Self::Abs(a) => line(a, x).abs(),
            Self::Hypot(a, b) => line(a, x).hypot(line(b, x)),
            Self::Max(parts) => each(parts).into_iter().reduce(Number::max).unwrap(),
            Self::Sum(parts) => each(parts).iter().sum(),
            Self::MeanOfTwoLargest(parts) => mean_of_largest(&each(parts), 2),
        }
    }
}

/// A cone program, each of whose rows is a list of entries and a constant.
#[derive(Default)]
struct Rewriting {
    variables: usize,
    rows: Vec<(Vec<(usize, f64)>, f64)>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Rewriting {
    fn fresh(&mut self) -> usize {
        self.variables += 1;
        self.variables - 1
    }

    fn at_least_zero(&mut self, entries: Vec<(usize, f64)>, constant: f64) {
        self.rows.push((entries, constant));
        self.cones.push(SupportedConeT::NonnegativeConeT(1));
    }

    /// A new variable that is at least the function.
    fn above(&mut self, function: &Convex) -> usize {
        let top = self.fresh();
        let row = |a: &Affine, sign: f64| Vec::from_iter((0..N).map(|j| (j, sign * a[j])));
        match function {
            Convex::Constant(level) => self.at_least_zero(vec![(top, 1.0)], -level),
            Convex::Line(a) => self.at_least_zero([row(a, -1.0), vec![(top, 1.0)]].concat(), -a[N]),
            Convex::Abs(a) => [1.0, -1.0].into_iter().for_each(|sign| {
                self.at_least_zero([row(a, sign), vec![(top, 1.0)]].concat(), sign * a[N]);
            }),
            Convex::Hypot(a, b) => {
                self.rows.extend([
                    (vec![(top, 1.0)], 0.0),
                    (row(a, 1.0), a[N]),
                    (row(b, 1.0), b[N]),
                ]);
                self.cones.push(SupportedConeT::SecondOrderConeT(3));
            }
            Convex::Max(parts) => parts.iter().for_each(|part| {
                let own = self.above(part);
                self.at_least_zero(vec![(top, 1.0), (own, -1.0)], 0.0);
            }),
            Convex::Sum(parts) => {
                let entries =
                    parts.iter().map(|part| (self.above(part), -1.0)).chain([(top, 1.0)]).collect();
                self.at_least_zero(entries, 0.0);
            }
            Convex::MeanOfTwoLargest(parts) => {
                let own: Vec<usize> = parts.iter().map(|part| self.above(part)).collect();
                for (k, &a) in own.iter().enumerate() {
                    own[..k].iter().for_each(|&b| {
                        self.at_least_zero(vec![(top, 2.0), (a, -1.0), (b, -1.0)], 0.0)
                    });
                }
            }
        }
        top
    }

    /// The least of the weighted terms and Σ ½·bend·x², where each constraint is at most its level.
    fn minimum(terms: &[(&Convex, f64)], bends: &[f64], constraints: &[(&Convex, f64)]) -> f64 {
        let mut program = Self { variables: N, ..Self::default() };
        let tops =
            Vec::from_iter(terms.iter().map(|&(term, weight)| (program.above(term), weight)));
        for &(function, level) in constraints {
            let own = program.above(function);
            program.at_least_zero(vec![(own, -1.0)], level);
        }
        (0..2 * N).for_each(|k| program.at_least_zero(vec![(k / 2, [1.0, -1.0][k % 2])], BOUND));
        let (n, rows) = (program.variables, &program.rows);
        let entries = rows
            .iter()
            .enumerate()
            .flat_map(|(k, row)| row.0.iter().map(move |&(j, a)| (k, (j, -a))));
        let (i, (j, a)) = entries.unzip();
        let matrix = CscMatrix::new_from_triplets(rows.len(), n, i, j, a);
        let hessian =
            CscMatrix::new_from_triplets(n, n, (0..N).collect(), (0..N).collect(), bends.to_vec());
        let (mut costs, levels) = (vec![0.0; n], Vec::from_iter(rows.iter().map(|row| row.1)));
        tops.into_iter().for_each(|(top, weight)| costs[top] = weight);
        let settings = DefaultSettingsBuilder::default()
            .verbose(false)
            .tol_gap_abs(1e-10)
            .tol_gap_rel(1e-10)
            .tol_feas(1e-10)
            .build()
            .unwrap();
        let mut solver =
            DefaultSolver::new(&hessian, &costs, &matrix, &levels, &program.cones, settings)
                .unwrap();
        solver.solve();
        solver.solution.obj_val
    }
}

proptest! {
    #![proptest_config(crate::common::cases(500))]

    #[test]
    fn convex_problems_agree_with_clarabel(
        objective in vec(convex(1), 1..4).prop_map(Convex::Sum),
        bends in vec(prop_oneof![Just(0.0), Just(0.0), 0.1..3.0], N),
        constraint in proptest::option::of(convex(1)),
        start in affine(),
    ) {
        let constraint = constraint.as_ref().map(|function| (function, function.level()));
        let problem = Problem::from_fn(N, 1, |x, f| f[0] = objective.at(x) + x.sum(|j, v| 0.5 * bends[j] * v * v))
            .inequalities_fn(constraint.iter().len(), |x, c| c[0] = constraint.map(|(own, level)| own.at(x) - level).unwrap())
            .subject_to(Bounds::new(-BOUND, BOUND));
        let (end, least) = (crate::solve(&problem, &start[..N]), Rewriting::minimum(&[(&objective, 1.0)], &bends, constraint.as_slice()));
        let is_right = end.status == Status::Converged && (end.values[0] - least).abs() <= 1e-7 * least.abs().max(1.0);
        prop_assert!(is_right, "expected {}: {}", least, end);
    }

    #[test]
    fn descents_end_where_their_weighted_sum_is_least(objectives in vec(convex(0), 2), start in affine()) {
        let problem = Problem::from_fn(N, 2, |x, f| (0..2).for_each(|i| f[i] = objectives[i].at(x)))
            .subject_to(Bounds::new(-BOUND, BOUND));
        let end = crate::solve(&problem, &start[..N]);
        let terms = [0, 1].map(|i| (&objectives[i], end.weights[i]));
        let (sum, least) = (crate::common::dot(&end.weights, &end.values), Rewriting::minimum(&terms, &[0.0; N], &[]));
        let is_right = end.status == Status::Converged && (sum - least).abs() <= 1e-7 * least.abs().max(1.0);
        prop_assert!(is_right, "expected a sum of {}: {}", least, end);
    }
}

proptest! {
    #![proptest_config(crate::common::cases(200))]

    #[test]
    fn piecewise_linear_fronts_agree_with_clarabel(
        objectives in vec(vec(convex(0), 1..4).prop_map(Convex::Sum), 2),
        constraint in proptest::option::of(convex(0)),
        has_limits in vec(proptest::bool::weighted(0.3), 2),
        units in vec(prop_oneof![Just(1.0), Just(1e-5), Just(-1e4)], 2),
        length in prop_oneof![Just(1.0), Just(1e4)],
        start in affine(),
    ) {
        // Every other variable has that length. An objective with a negative unit is maximised.
        let lengths = [1.0, length, 1.0, length];
        let natural = |x: &[Number]| Vec::from_iter((0..N).map(|j| x[j] / lengths[j]));
        let mut constraints = Vec::from_iter(constraint.iter().map(|own| (own, own.level())));
        let mut problem = Problem::from_fn(N, 2, |x, f| (0..2).for_each(|i| f[i] = units[i] * objectives[i].at(&natural(x))))
            .inequalities_fn(constraint.iter().len(), |x, c| c[0] = constraint.as_ref().map(|own| own.at(&natural(x)) - own.level()).unwrap())
            .subject_to(Bounds::new(lengths.map(|own| -BOUND * own), lengths.map(|own| BOUND * own)));
        for (i, objective) in objectives.iter().enumerate() {
            if units[i] < 0.0 {
                problem = problem.maximize(i);
            }
            if has_limits[i] {
                problem = problem.limit(i, units[i] * objective.level());
                constraints.push((objective, objective.level()));
            }
        }
        let front = Solver::default().front(&problem, &start[..N], 6).unwrap();
        prop_assert!(front.is_complete(), "{}", front);

        let points = Vec::from_iter(front.iter().map(|point| [0, 1].map(|i| point.values[i] / units[i])));
        for (i, objective) in objectives.iter().enumerate() {
            let lowest = points.iter().map(|point| point[i]).fold(f64::INFINITY, f64::min);
            let least = Rewriting::minimum(&[(objective, 1.0)], &[0.0; N], &constraints);
            prop_assert!((lowest - least).abs() <= 1e-7 * least.abs().max(1.0), "end {} is {}: {}", i, least, front);
            for point in &points {
                let held = [&constraints[..], &[(&objectives[1 - i], point[1 - i] + 1e-10)]].concat();
                let least = Rewriting::minimum(&[(objective, 1.0)], &[0.0; N], &held);
                prop_assert!((point[i] - least).abs() <= 1e-5 * least.abs().max(1.0), "{:?} could have {}: {}", point, least, front);
            }
        }
    }
}
