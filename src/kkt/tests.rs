//! Solutions and inertias of drawn systems, beside faer's eigenvalues and plain products.

use faer::{Mat, Side};

use super::condensed::Condensed;
use super::{Accuracy, Kkt, Products, Refusal, System};
use crate::kernels::scatter;
use crate::sparse::SparseRows;

/// A banded Hessian with this diagonal, and rows that each join a few variables.
struct Drawn {
    hessian: SparseRows,
    rows: SparseRows,
    diagonal: Vec<f64>,
    members: Vec<bool>,
}

impl Drawn {
    fn new(n: usize, count: usize, band: usize, shift: f64) -> Self {
        let (mut hessian, mut rows) = (SparseRows::default(), SparseRows::default());
        let entry = |j: usize, k: usize| match j == k {
            true => 1.0,
            false => scatter(j.min(k) * n + j.max(k)) / (3 * band) as f64,
        };
        for j in 0..n {
            let near = j.saturating_sub(band)..n.min(j + band + 1);
            hessian.push(near.map(|k| (k, entry(j, k)))).unwrap();
        }
        for k in 0..count {
            rows.push((0..3).map(|step| ((2 * k + step) % n, scatter(7 * k + step)))).unwrap();
        }
        let diagonal = (0..n + count).map(|index| if index < n { shift } else { 0.0 }).collect();
        Self { hessian, rows, diagonal, members: vec![true; n + count] }
    }

    fn system(&self) -> System<'_> {
        let Self { hessian, rows, diagonal, members } = self;
        System { hessian, rows, diagonal, members, accuracy: Accuracy::Full, volatile: [0; 2] }
    }

    /// The members, and their matrix.
    fn dense(&self) -> (Vec<usize>, Mat<f64>) {
        let n = self.hessian.count();
        let members: Vec<usize> = (0..self.members.len()).filter(|&a| self.members[a]).collect();
        let entry = |a: usize, b: usize| match (a.max(b), a.min(b)) {
            (j, k) if j < n => {
                self.hessian.entry(j, k) + if j == k { self.diagonal[j] } else { 0.0 }
            }
            (k, j) if j < n => self.rows.entry(k - n, j),
            _ => 0.0,
        };
        let matrix =
            Mat::from_fn(members.len(), members.len(), |a, b| entry(members[a], members[b]));
        (members, matrix)
    }

    /// Solves for a right-hand side that has a solution, and returns the residual.
    fn residual(&self, kkt: &mut Kkt) -> Result<f64, Refusal> {
        let (members, matrix) = self.dense();
        let wanted = &matrix * Mat::from_fn(members.len(), 1, |a, _| scatter(a));
        let [mut right, mut solution] = [0; 2].map(|_| vec![0.0; self.members.len()]);
        members.iter().enumerate().for_each(|(a, &index)| right[index] = wanted[(a, 0)]);
        match kkt.solve(&self.system(), None, &right, &mut solution).unwrap() {
            Some(refusal) => Err(refusal),
            None => Ok((&matrix * Mat::from_fn(members.len(), 1, |a, _| solution[members[a]])
                - wanted)
                .norm_max()),
        }
    }
}

#[test]
fn just_the_systems_with_the_inertia_of_a_minimum_are_solved() {
    let mut outcomes = [0; 2];
    for (n, band) in [(12, 11), (150, 149), (300, 1), (300, 40)] {
        for shift in [-1.5, -1.0, -0.9, -0.8, -0.5, 0.0] {
            let drawn = Drawn::new(n, n / 3, band, shift);
            let values = drawn.dense().1.self_adjoint_eigenvalues(Side::Lower).unwrap();
            let is_minimum = values.iter().filter(|&&value| value < 0.0).count() == n / 3;
            match drawn.residual(&mut Kkt::default()) {
                Ok(residual) => {
                    assert!(is_minimum && residual < 1e-13, "{n} {shift}: {residual:e}")
                }
                Err(refusal) => {
                    assert!(!is_minimum && refusal == Refusal::Indefinite, "{n} {shift}")
                }
            }
            outcomes[usize::from(is_minimum)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count >= 6), "{outcomes:?}");
}

/// Ten variables in 200 dense rows. Every other row has a variable of its own, and two sum those.
#[test]
fn many_dense_rows_are_condensed() {
    let mut drawn = Drawn::new(10, 0, 9, 0.0);
    drawn.hessian.pad(110).unwrap();
    (0..2).for_each(|k| drawn.rows.push((0..110).map(|j| (j, scatter(110 * k + j)))).unwrap());
    for k in 0..200 {
        let own = (k % 2 == 0).then_some((10 + k / 2, -1.0));
        drawn.rows.push((0..10).map(|j| (j, scatter(999 + 10 * k + j))).chain(own)).unwrap();
    }
    drawn.diagonal = (0..312).map(|index| if index < 110 { 0.5 } else { 0.0 }).collect();
    drawn.members = (0..312).map(|index| index % 7 != 3).collect();
    assert!(Condensed::default().plan(&drawn.system()).unwrap());
    assert!(drawn.residual(&mut Kkt::default()).unwrap() < 1e-12);
}

#[test]
fn rows_may_repeat() {
    for n in [10, 300] {
        let mut drawn = Drawn::new(n, 3, 1, 0.0);
        let again: Vec<_> = drawn.rows.entries_of(1).collect();
        drawn.rows.push(again).unwrap();
        drawn.diagonal.push(0.0);
        drawn.members.push(true);
        assert!(drawn.residual(&mut Kkt::default()).unwrap() < 1e-13);
    }
}

#[test]
fn a_few_changes_of_the_members_need_no_new_factor() {
    let (mut drawn, mut kkt) = (Drawn::new(300, 20, 299, 0.0), Kkt::default());
    drawn.members[100..104].fill(false);
    drawn.members[310] = false;
    drawn.residual(&mut kkt).unwrap();
    let first = kkt.work;
    for index in [100, 200, 310, 305, 101, 100] {
        drawn.members[index] ^= true;
        assert!(drawn.residual(&mut kkt).unwrap() < 1e-13, "{index}");
    }
    assert!(kkt.border.len() == 4 && kkt.work < 3.0 * first, "{} {}", kkt.work, first);
}

#[test]
fn products_stand_in_for_the_terms_that_the_system_lacks() {
    let (whole, part) = (Drawn::new(60, 10, 59, 0.0), Drawn::new(60, 10, 1, 0.0));
    let mut add = |v: &[f64], product: &mut [f64]| {
        whole.hessian.add_combination(v, product);
        Ok(())
    };
    let (right, mut solution) = (Vec::from_iter((0..70).map(scatter)), vec![0.0; 70]);
    let mut products = Products { add: &mut add, limit: 60 };
    let refusal = Kkt::default().solve(&part.system(), Some(&mut products), &right, &mut solution);
    assert_eq!(refusal, Ok(None));
    let product = whole.dense().1 * Mat::from_fn(70, 1, |a, _| solution[a]);
    assert!((0..70).all(|a| (product[(a, 0)] - right[a]).abs() < 1e-5));
}
