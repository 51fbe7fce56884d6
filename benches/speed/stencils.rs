//! Jacobians through the sums whose terms have several arguments, beside the same by hand.

use paretoprox::{LinearMap, Objectives, Problem, Scalar, Variables};

use crate::Outcome;
use crate::jacobian::compare;

/// Σ_j term(j), four sums at a time so that it vectorises.
#[inline(always)]
fn total(count: usize, mut term: impl FnMut(usize) -> f64) -> f64 {
    let mut sums = [0.0; 4];
    for first in (0..count / 4).map(|chunk| 4 * chunk) {
        (0..4).rev().for_each(|lane| sums[lane] += term(first + lane));
    }
    sums.iter().sum::<f64>() + (count - count % 4..count).map(term).sum::<f64>()
}

#[derive(Clone, Copy, Debug)]
enum Case {
    Rosenbrock,
    Broyden,
    Springs,
    Scatter,
    Uf1,
    CurveFit,
    Differences,
}

struct Model {
    case: Case,
    size: usize,
    edges: Vec<[usize; 2]>,
    data: Vec<f64>,
}

/// The differences of neighbours.
impl LinearMap for Model {
    fn dimensions(&self) -> (usize, usize) {
        (self.size - 1, self.size)
    }

    fn multiply(&self, x: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(x).zip(&x[1..]).for_each(|((to, a), b)| *to = b - a);
    }

    fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
        product[1..].iter_mut().zip(y).zip(&y[1..]).for_each(|((to, a), b)| *to = a - b);
        (product[0], product[y.len()]) = (-y[0], y[y.len() - 1]);
    }
}

impl Objectives for Model {
    fn num_variables(&self) -> usize {
        if matches!(self.case, Case::CurveFit) { 3 } else { self.size }
    }

    fn num_objectives(&self) -> usize {
        1
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let data = &self.data[..];
        f[0] = match self.case {
            Case::Rosenbrock => {
                x.sum_windows(|_, [a, b]| 100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2))
            }
            Case::Broyden => {
                x.sum_windows(|_, [a, b, c]| ((3.0 - 2.0 * b) * b - a - 2.0 * c + 1.0).powi(2))
            }
            Case::Springs => x.sum_tuples(&self.edges, |_, [a, b]| (a - b).powi(4)),
            Case::Scatter => {
                let mean = x.sum(|_, v| v) / x.len() as f64;
                x.sum_with([mean], |_, v, [mean]| (v - mean).powi(4))
            }
            Case::Uf1 => {
                x.sum_with([x.at(0)], |j, v, [first]| (v - (first + data[j]).sin()).powi(2))
            }
            Case::CurveFit => x.sum_over(data.len(), [x[0], x[1], x[2]], |t, [a, b, c]| {
                (a + b * (c * data[t]).exp() - data[t]).powi(2)
            }),
            Case::Differences => x.sum_rows(self, |r, v| (v - data[r]).powi(2)),
        };
    }
}

impl Model {
    fn by_hand(&self, x: &[f64], gradient: &mut [f64], rows: &mut [Vec<f64>; 2]) -> f64 {
        let (n, data) = (x.len(), &self.data[..]);
        match self.case {
            Case::Rosenbrock => {
                let mut carried = 0.0;
                let value = (x.windows(2).zip(&mut *gradient)).map(|(pair, slope)| {
                    let (gap, rest) = (pair[1] - pair[0] * pair[0], 1.0 - pair[0]);
                    *slope = carried - 400.0 * pair[0] * gap - 2.0 * rest;
                    carried = 200.0 * gap;
                    100.0 * gap * gap + rest * rest
                });
                let value = value.sum();
                gradient[n - 1] = carried;
                value
            }
            Case::Broyden => {
                let mut carried = [0.0; 2];
                let value = x.windows(3).zip(&mut *gradient).map(|(v, slope)| {
                    let gap = (3.0 - 2.0 * v[1]) * v[1] - v[0] - 2.0 * v[2] + 1.0;
                    *slope = carried[0] - 2.0 * gap;
                    carried = [carried[1] + gap * (6.0 - 8.0 * v[1]), -4.0 * gap];
                    gap * gap
                });
                let value = value.sum();
                gradient[n - 2..].copy_from_slice(&carried);
                value
            }
            Case::Springs => {
                gradient.fill(0.0);
                let energy = |&[a, b]: &[usize; 2]| {
                    let (gap, cube) = (x[a] - x[b], (x[a] - x[b]).powi(3));
                    gradient[a] += 4.0 * cube;
                    gradient[b] -= 4.0 * cube;
                    gap * cube
                };
                self.edges.iter().map(energy).sum()
            }
            Case::Scatter => {
                let mean = total(n, |j| x[j]) / n as f64;
                let shift = total(n, |j| (x[j] - mean).powi(3)) / n as f64;
                total(n, |j| {
                    let cube = (x[j] - mean).powi(3);
                    gradient[j] = 4.0 * (cube - shift);
                    cube * (x[j] - mean)
                })
            }
            Case::Uf1 => {
                let mut by_first = 0.0;
                let value = total(n, |j| {
                    let (sin, cos) = (x[0] + data[j]).sin_cos();
                    gradient[j] = 2.0 * (x[j] - sin);
                    by_first -= gradient[j] * cos;
                    (x[j] - sin).powi(2)
                });
                gradient[0] += by_first;
                value
            }
            Case::CurveFit => {
                let sums = data.iter().fold([0.0; 4], |[value, a, b, c], &t| {
                    let growth = (x[2] * t).exp();
                    let gap = x[0] + x[1] * growth - t;
                    [value + gap * gap, a + gap, b + gap * growth, c + gap * growth * t]
                });
                gradient.copy_from_slice(&[2.0 * sums[1], 2.0 * sums[2], 2.0 * x[1] * sums[3]]);
                sums[0]
            }
            Case::Differences => {
                let [images, slopes] = rows;
                self.multiply(x, images);
                let value = total(n - 1, |r| {
                    slopes[r] = 2.0 * (images[r] - data[r]);
                    (images[r] - data[r]).powi(2)
                });
                self.multiply_transposed(slopes, gradient);
                value
            }
        }
    }
}

pub fn beside_hand_written() -> Outcome {
    use Case::*;
    for case in [Rosenbrock, Broyden, Springs, Scatter, Uf1, CurveFit, Differences] {
        for size in [1000, 100_000, 1_000_000] {
            let side = usize::isqrt(size);
            let edges = (0..size).flat_map(|j| [[j, (j + 1) % size], [j, (j + side) % size]]);
            let data = (0..size).map(|j| j as f64 / size as f64).collect();
            let model = Model { case, size, edges: edges.collect(), data };
            let mut rows = [vec![0.0; size - 1], vec![0.0; size - 1]];
            compare(&format!("{case:?}"), size, &Problem::new(&model), |x, values, gradient| {
                values[0] = model.by_hand(x, gradient, &mut rows);
            })?;
        }
    }
    Ok(())
}
