//! One set of properties, checked on every operator alone and on random mixes.

mod table;
mod units;

use table::{
    AFFINE_SET, CONES, COORDINATEWISE, Case, HALF_SPACE, OPERATORS, Random, SIMPLEX, case, inner,
    length,
};

use super::{Owner, Penalties, Prox, Rule};
use crate::error::Error;

/// Operators on blocks of `n` variables, shared out among `m` objectives.
struct Mix {
    members: Vec<(Owner, Vec<usize>, Case)>,
    penalties: Penalties<'static>,
    n: usize,
    m: usize,
}

impl Mix {
    fn new(kinds: &[usize], n: usize, m: usize, random: &mut Random) -> Self {
        let mut mix = Self { members: vec![], penalties: Penalties::default(), n, m };
        for &kind in kinds {
            let mut block = if random.below(3) == 0 { random.block(n) } else { (0..n).collect() };
            let case = case(kind, block.len(), random);
            block.truncate(case.len);
            let owner = match random.below(4) {
                0 => Owner::All,
                1 if case.is_set => Owner::Constraint,
                _ => Owner::Objective(random.below(m)),
            };
            mix.penalties.add(owner, case.penalty.clone().on(&block));
            mix.members.push((owner, block, case));
        }
        mix
    }

    /// The workspace, unless the sets have no point in common.
    fn workspace(&self) -> Option<Prox<'_>> {
        match self.penalties.prox(self.n, self.m) {
            Err(Error::Infeasible { .. }) => None,
            other => Some(other.unwrap()),
        }
    }

    /// The g_i and the worst breach of a set, from the definitions.
    fn by_definition(&self, x: &[f64]) -> (Vec<f64>, f64) {
        let (mut g, mut breach) = (vec![0.0; self.m], 0.0_f64);
        for (owner, block, case) in &self.members {
            let value = (case.formula)(&block.iter().map(|&j| x[j]).collect::<Vec<_>>());
            match *owner {
                _ if case.is_set => breach = breach.max(value),
                Owner::Objective(i) => g[i] += value,
                _ => g.iter_mut().for_each(|g| *g += value),
            }
        }
        (g, breach)
    }

    /// The prox, checked to be accurate and feasible both by definition and by its own test.
    fn apply(&self, prox: &mut Prox, weights: &[f64], v: &[f64]) -> Vec<f64> {
        let (mut z, tile_len) = (v.to_vec(), prox.tile_len());
        let context = || format!("{:?} with weights {weights:?} at {v:?}", self.penalties);
        for (index, tile) in z.chunks_mut(tile_len).enumerate() {
            assert!(prox.apply(weights, None, index * tile_len, tile), "inaccurate: {}", context());
        }
        let allowed = slack(prox) * (1.0 + length(z.clone()));
        assert!(self.by_definition(&z).1 <= allowed, "infeasible {z:?}: {}", context());
        let mut g = vec![0.0; self.m];
        prox.add_indicators(&z, &mut g);
        assert!(g.iter().all(|&g| g == 0.0), "rejects its own {z:?}: {}", context());
        z
    }

    fn check_properties(&self, random: &mut Random) {
        let Some(mut prox) = self.workspace() else { return };
        let (n, m, slack) = (self.n, self.m, slack(&prox));
        let tied = (0..n).map(|_| [-1.0, 0.0, 1.0][random.below(3)]).collect();
        for v in [random.vector(n, -3.0, 3.0), random.vector(n, -0.3, 0.3), tied, vec![0.0; n]] {
            let weights: Vec<f64> = (0..m).map(|_| random.between(-0.4, 2.0).max(0.0)).collect();
            let z = self.apply(&mut prox, &weights, &v);
            let (g, mut computed) = (self.by_definition(&z).0, vec![0.0; m]);
            prox.add_values(0, &z, &mut computed);
            let size = (1.0 + length(v.clone()) + length(z.clone())).powi(2);
            assert!(
                length(minus(&g, &computed)) <= 1e-13 * (size + length(g.clone())),
                "{:?}",
                self.penalties
            );

            for radius in [1.0, 1e-2, 1e-5] {
                let other = minus(&v, &random.vector(n, -radius, radius));
                let u = self.apply(&mut prox, &weights, &other);
                let step = minus(&u, &z);
                let overshoot = inner(&step, &minus(&step, &minus(&other, &v)));
                assert!(
                    overshoot <= slack * size * radius,
                    "expands: {:?} at {v:?}",
                    self.penalties
                );

                // No feasible point does better if v − z is a subgradient at z.
                let unweighted =
                    self.apply(&mut prox, &vec![0.0; m], &minus(&z, &minus(&v, &other)));
                for u in [u, unweighted] {
                    let rise = inner(&weights, &minus(&self.by_definition(&u).0, &g));
                    let gain = inner(&minus(&v, &z), &minus(&u, &z)) - rise;
                    assert!(gain <= slack * size, "{gain:e} better: {:?} at {v:?}", self.penalties);
                }
            }
            let again = self.apply(&mut prox, &vec![0.0; m], &z);
            assert!(length(minus(&again, &z)) <= slack * size, "moves: {:?}", self.penalties);

            prox.reset();
            let fresh = self.apply(&mut self.workspace().unwrap(), &weights, &v);
            assert_eq!(self.apply(&mut prox, &weights, &v), fresh);
        }
    }

    /// Results that claim to be accurate must be feasible, and exact rules must always claim it.
    fn check_extremes(&self, random: &mut Random) {
        let Some(mut prox) = self.workspace() else { return };
        let is_exact = prox.accuracy() == f64::EPSILON;
        let scales = [
            (1e8, 1.0),
            (1e8, 1e8),
            (1.0, 1e8),
            (1e17, 1.0),
            (1e100, 1e100),
            (1.0, 1e100),
            (1e-100, 1e-100),
            (1e150, 0.0),
        ];
        for (size, weight) in scales {
            let weights: Vec<f64> =
                random.vector(self.m, 0.1, 1.0).iter().map(|w| w * weight).collect();
            let v = random.vector(self.n, -size, size);
            prox.reset();
            if prox.apply(&weights, None, 0, &mut v.clone()) || is_exact {
                prox.reset();
                self.apply(&mut prox, &weights, &v);
            }
        }
        for broken in [f64::NAN, f64::INFINITY, f64::MAX] {
            let mut z = random.vector(self.n, -1.0, 1.0);
            z[random.below(self.n)] = broken;
            prox.apply(&vec![1.0; self.m], None, 0, &mut z);
            prox.add_values(0, &z, &mut vec![0.0; self.m]);
        }
        self.apply(&mut prox, &vec![1.0; self.m], &random.vector(self.n, -1.0, 1.0));
    }
}

fn slack(prox: &Prox) -> f64 {
    if prox.accuracy() == f64::EPSILON { 1e-13 } else { 1e-10 }
}

fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn random_mix(seed: u64) -> (Mix, Random) {
    let mut random = Random::new(seed);
    // Two cones may only touch, and then no splitting reaches its accuracy.
    let mut kinds = vec![random.below(OPERATORS)];
    kinds.extend((0..1 + random.below(3)).map(|_| random.below(CONES)));
    (Mix::new(&kinds, 2 + random.below(14), 1 + random.below(3), &mut random), random)
}

fn polyhedral_mix(seed: u64) -> (Mix, Random) {
    let mut random = Random::new(seed);
    let mut kinds: Vec<usize> =
        (0..random.below(4)).map(|_| random.below(COORDINATEWISE)).collect();
    kinds.extend(vec![HALF_SPACE; 1 + random.below(12)]);
    kinds.extend([SIMPLEX, AFFINE_SET].into_iter().filter(|_| random.below(2) == 0));
    (Mix::new(&kinds, 2 + random.below(30), 2, &mut random), random)
}

#[test]
fn every_operator_has_the_properties_of_a_prox() {
    let mut random = Random::new(1);
    for kind in 0..OPERATORS {
        for n in [1, 2, 3, 4, 7, 9, 16, 40].repeat(3) {
            let mix = Mix::new(&[kind], n, 2, &mut random);
            assert!(mix.workspace().is_some());
            mix.check_properties(&mut random);
            mix.check_extremes(&mut random);
        }
    }
}

#[test]
fn random_mixes_have_the_properties_of_a_prox() {
    for seed in 0..400 {
        let (mix, mut random) = random_mix(seed);
        mix.check_properties(&mut random);
        if seed % 4 == 0 {
            mix.check_extremes(&mut random);
        }
    }
}

#[test]
fn polyhedra_have_the_properties_of_a_prox() {
    for seed in 0..100 {
        let (mix, mut random) = polyhedral_mix(seed);
        mix.check_properties(&mut random);
        mix.check_extremes(&mut random);
    }
}

#[test]
fn many_coordinatewise_terms_are_exact_across_tiles() {
    let mut random = Random::new(2);
    for n in [1, 9, 30, 1100] {
        for terms in [2, 3, 4, 5, 17] {
            // Up to four ℓ1 terms have a method of their own.
            let end = if terms <= 4 { 1 } else { COORDINATEWISE };
            let kinds: Vec<usize> = (0..terms).map(|_| random.below(end)).collect();
            let mix = Mix::new(&kinds, n, 3, &mut random);
            assert_eq!(mix.penalties.rules(n, 3).unwrap(), [Rule::Coordinatewise]);
            mix.check_properties(&mut random);
            Mix::new(&[kinds, vec![SIMPLEX]].concat(), n, 3, &mut random)
                .check_properties(&mut random);
        }
    }
}

/// The dual's gradient is g(z) + Jz at z = prox(y − Jᵀλ), and the curvature is minus its derivative.
#[test]
fn the_curvature_matches_differences() {
    let mut random = Random::new(3);
    for round in 0..120 {
        let (n, m) = ([5, 23, 600][round % 3], [2, 3, 9, 2][round % 4]);
        let mut kinds: Vec<usize> =
            (0..random.below(4)).map(|_| random.below(COORDINATEWISE)).collect();
        kinds.extend([None, Some(SIMPLEX), Some(HALF_SPACE)][random.below(3)]);
        let mix = Mix::new(&kinds, n, m, &mut random);
        let Some(mut prox) = mix.workspace() else { continue };
        let (y, jacobian) = (random.vector(n, -1.0, 1.0), random.vector(m * n, -0.5, 0.5));
        let (weights, scales) = (random.vector(m, 0.1, 0.5), random.vector(m, 0.5, 2.0));
        let mut gradient = |weights: &[f64]| {
            let pull = |j| (0..m).map(|i| weights[i] * jacobian[i * n + j]).sum::<f64>();
            let v: Vec<f64> = (0..n).map(|j| y[j] - pull(j)).collect();
            let z = mix.apply(&mut prox, weights, &v);
            let g = mix.by_definition(&z).0;
            (g.iter().zip(jacobian.chunks(n)).map(|(g, row)| g + inner(row, &z)).collect(), z)
        };
        let (at_weights, z): (Vec<f64>, _) = gradient(&weights);
        let differences: Vec<Vec<f64>> = (0..m)
            .map(|k| {
                let mut moved = weights.clone();
                moved[k] += 1e-7;
                minus(&at_weights, &gradient(&moved).0)
            })
            .collect();

        assert!(prox.has_curvature());
        let (mut curvature, tile_len) = (vec![0.0; m * m], prox.tile_len());
        for (index, tile) in z.chunks(tile_len).enumerate() {
            prox.add_curvature(
                (&weights, None),
                &scales,
                &jacobian,
                index * tile_len,
                tile,
                &mut curvature,
            );
        }
        for (i, k) in (0..m).flat_map(|i| (0..=i).map(move |k| (i, k))) {
            let expected = scales[i] * scales[k] * differences[k][i] / 1e-7;
            approx::assert_abs_diff_eq!(curvature[i * m + k], expected, epsilon = 1e-5 * n as f64);
        }
    }
}
