//! Linear constraints whose variables have very unlike units, or whose rows are very many.

use faer::Mat;

use super::table::{Random, inner};
use crate::error::Error;
use crate::penalty::{AffineSet, Bounds, HalfSpace, L1, L1Ball, Owner, Penalties, Polyhedron};

/// Sets around a known point, in variables of size 1.
struct Sets {
    inside: Vec<f64>,
    /// Each with its level. The equations come first.
    rows: Vec<(Vec<f64>, f64)>,
    equations: usize,
    is_bounded: bool,
    has_kinks: bool,
}

impl Sets {
    fn new(n: usize, inequalities: usize, random: &mut Random) -> Self {
        let (inside, equations) = (random.vector(n, -1.0, 1.0), random.below(n.min(30)));
        let (density, mut rows) =
            (random.between(4.0, 40.0) / n as f64, Vec::<(Vec<f64>, f64)>::new());
        for k in 0..equations + inequalities {
            let mut row = random.vector(n, -1.0, 1.0);
            row.iter_mut().for_each(|a| *a *= f64::from(random.between(0.0, 1.0) < density));
            if k >= 2 && random.below(8) == 0 {
                row = rows[0].0.iter().zip(&rows[1].0).map(|(a, b)| a + 0.3 * b).collect();
            }
            let room = if k < equations { 0.0 } else { random.between(-0.1, 1.0).max(0.0) };
            rows.push((row.clone(), inner(&row, &inside) + room));
        }
        Self {
            inside,
            rows,
            equations,
            is_bounded: random.below(2) == 0,
            has_kinks: random.below(2) == 0,
        }
    }

    fn in_units(&self, units: &[f64]) -> Penalties<'static> {
        let matrix = |rows: &[(Vec<f64>, f64)]| {
            Mat::from_fn(rows.len(), units.len(), |k, j| rows[k].0[j] / units[j])
        };
        let levels = |rows: &[(Vec<f64>, f64)]| rows.iter().map(|row| row.1).collect::<Vec<_>>();
        let each =
            |entry: fn(f64) -> f64| units.iter().map(|&unit| entry(unit)).collect::<Vec<_>>();
        let ((equations, others), mut all) =
            (self.rows.split_at(self.equations), Penalties::default());
        all.add(Owner::Constraint, AffineSet::new(matrix(equations), levels(equations)).into());
        let (apart, together) = others.split_at(others.len() / 2);
        all.add(Owner::Constraint, Polyhedron::new(matrix(together), levels(together)).into());
        for (row, level) in apart {
            let normal: Vec<f64> = row.iter().zip(units).map(|(a, unit)| a / unit).collect();
            all.add(Owner::Constraint, HalfSpace::new(normal, *level).into());
        }
        if self.is_bounded {
            all.add(Owner::Constraint, Bounds::new(each(|unit| -unit), each(|unit| unit)).into());
        }
        if self.has_kinks {
            all.add(Owner::All, L1::new(each(f64::recip)).into());
        }
        all
    }

    fn breach(&self, x: &[f64], units: &[f64]) -> f64 {
        let x: Vec<f64> = x.iter().zip(units).map(|(x, unit)| x / unit).collect();
        let shares = self.rows.iter().enumerate().map(|(k, (row, level))| {
            let size: f64 = row.iter().zip(&x).map(|(a, x)| (a * x).abs()).sum();
            let excess = inner(row, &x) - level;
            (if k < self.equations { excess.abs() } else { excess }) / (size + level.abs())
        });
        shares.fold(0.0, f64::max)
    }

    fn check(&self, random: &mut Random, seed: u64) {
        let n = self.inside.len();
        let units: Vec<f64> = random.vector(n, -9.0, 9.0).iter().map(|e| 10_f64.powf(*e)).collect();
        let steps: Vec<f64> = units.iter().map(|unit| unit * unit).collect();
        let scale = |x: &[f64]| x.iter().zip(&units).map(|(x, unit)| x * unit).collect::<Vec<_>>();
        let (plain, scaled) = (self.in_units(&vec![1.0; n]), self.in_units(&units));
        let (mut plain, mut scaled) = (plain.prox(n, 1).unwrap(), scaled.prox(n, 1).unwrap());
        for size in [3.0, 1.0, 1e3] {
            let v = random.vector(n, -size, size);
            let (mut z, mut same, mut entered, mut g) = (v.clone(), scale(&v), scale(&v), [0.0]);
            scaled.add_indicators(&entered, &mut g);
            assert!(g[0] > 0.0 || self.breach(&entered, &units) < 1e-10, "seed {seed}");
            assert!(plain.apply(&[0.3], None, 0, &mut z), "seed {seed}");
            assert!(scaled.apply(&[0.3], Some(&steps), 0, &mut same), "seed {seed}");
            assert!((0..n).all(|j| (same[j] / units[j] - z[j]).abs() < 1e-9 * size), "seed {seed}");
            // The known point is no better, by the subgradient inequality.
            let norm = |x: &[f64]| {
                if self.has_kinks { x.iter().map(|x| 0.3 * x.abs()).sum() } else { 0.0 }
            };
            let gain: f64 = (0..n).map(|j| (v[j] - z[j]) * (self.inside[j] - z[j])).sum();
            assert!(gain <= norm(&self.inside) - norm(&z) + 1e-9 * size * size, "seed {seed}");

            assert!(scaled.enter(&mut entered), "seed {seed}");
            g = [0.0];
            for x in [&same, &entered] {
                scaled.add_indicators(x, &mut g);
                assert!(g == [0.0] && self.breach(x, &units) < 1e-11, "seed {seed}");
            }
        }
    }
}

#[test]
fn linear_constraints_are_free_of_each_variables_unit() {
    for seed in 0..1000 {
        let mut random = Random::new(seed);
        let (n, inequalities) = (2 + random.below(12), [0, 1, 4, 20][random.below(4)]);
        Sets::new(n, inequalities, &mut random).check(&mut random, seed);
    }
}

#[test]
fn hundreds_of_rows_may_bind() {
    for (seed, (n, count)) in (0..).zip([(10, 2000), (40, 600), (350, 900)]) {
        let mut random = Random::new(seed);
        Sets::new(n, count, &mut random).check(&mut random, seed);
    }
}

#[test]
fn rows_that_contradict_are_found_in_any_units() {
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let n = 3 + random.below(12);
        let mut sets = Sets::new(n, [2, 10, 400][random.below(3)], &mut random);
        let [(a, b), (c, d)] = [1, 2].map(|k| sets.rows[sets.rows.len() - k].clone());
        let gap = [1e-8, 1e-3, 1.0][random.below(3)];
        sets.rows.push((a.iter().zip(&c).map(|(a, c)| -a - c).collect(), -b - d - gap));
        let units: Vec<f64> = random.vector(n, -9.0, 9.0).iter().map(|e| 10_f64.powf(*e)).collect();
        let outcome = sets.in_units(&units).rules(n, 1);
        assert!(matches!(outcome, Err(Error::Infeasible { .. })), "seed {seed}");
    }
}

/// The multiplier τ of the ball gives each entry by itself, so bisection on it is an oracle.
#[test]
fn an_l1_ball_takes_any_metric() {
    let mut random = Random::new(5);
    for n in (1..60).chain(1..60) {
        let (v, center) = (random.vector(n, -2.0, 2.0), random.vector(n, -1.0, 1.0));
        let steps: Vec<f64> = random.vector(n, -20.0, 20.0).iter().map(|e| e.exp()).collect();
        let mut ball = Penalties::default();
        ball.add(Owner::Constraint, L1Ball::new(0.7).centered_at(&center).into());
        let mut z = v.clone();
        assert!(ball.prox(n, 1).unwrap().apply(&[0.0], Some(&steps), 0, &mut z));
        let size = |j: usize, log: f64| ((v[j] - center[j]).abs() - log.exp() * steps[j]).max(0.0);
        let [log, _] = (0..100).fold([-100.0_f64, 100.0], |[low, high], _| {
            let middle = low.midpoint(high);
            if (0..n).map(|j| size(j, middle)).sum::<f64>() > 0.7 {
                [middle, high]
            } else {
                [low, middle]
            }
        });
        assert!((0..n).all(|j| (z[j] - center[j] - size(j, log).copysign(v[j] - center[j])).abs() < 1e-12));
    }
}
