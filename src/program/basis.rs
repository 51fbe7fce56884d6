//! An orthonormal basis Q of the working rows' normals, A = (QR)ᵀ, by Gram and Schmidt's method.

use faer::MatRef;

use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm, vectorized};
use crate::memory::reserve;

/// A normal within this angle of those before it depends on them, up to rounding.
const DEPENDENT: f64 = 1e-13;

#[derive(Default)]
pub(super) struct Basis {
    len: usize,
    /// Q, column by column.
    columns: Vec<f64>,
    /// R, column by column down to the diagonal.
    triangle: Vec<f64>,
    /// The rows that the columns stand for.
    pub(super) rows: Vec<usize>,
}

impl Basis {
    /// Empties it, and makes room for up to `rows` normals of this length.
    pub(super) fn clear(&mut self, len: usize, rows: usize) -> Result<()> {
        let rank = rows.min(len);
        self.len = len;
        self.columns.clear();
        self.triangle.clear();
        self.rows.clear();
        reserve(&mut self.columns, len.saturating_mul(rank))?;
        reserve(&mut self.triangle, (rank + 1) * (rank + 2) / 2)?;
        reserve(&mut self.rows, rank)
    }

    pub(super) fn rank(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn entries(&self) -> &[f64] {
        &self.columns
    }

    pub(super) fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.columns, self.len, self.rank())
    }

    fn vectors(&self) -> impl Iterator<Item = &[f64]> {
        self.columns.chunks_exact(self.len.max(1))
    }

    /// Adds a row unless it depends on the others. `size` is that of the terms of its normal.
    pub(super) fn push(&mut self, row: usize, normal: &mut [f64], size: f64) {
        if self.rank() == self.len {
            return;
        }
        let start = self.triangle.len();
        self.triangle.resize(start + self.rank(), 0.0);
        vectorized(
            #[inline(always)]
            || {
                // Twice is enough for orthogonality to rounding error.
                for _ in 0..2 {
                    let columns = self.columns.chunks_exact(self.len);
                    for (column, entry) in columns.zip(&mut self.triangle[start..]) {
                        let along = dot(column, normal);
                        add_scaled(normal, -along, column);
                        *entry += along;
                    }
                }
            },
        );
        let length = norm(normal);
        if length > DEPENDENT * size && length.is_normal() {
            self.triangle.push(length);
            self.columns.extend(normal.iter().map(|entry| entry / length));
            self.rows.push(row);
        } else {
            self.triangle.truncate(start);
        }
    }

    /// Takes from v its part along the normals.
    pub(super) fn project(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for column in self.vectors() {
                    add_scaled(v, -dot(column, v), column);
                }
            },
        );
    }

    /// The shortest step that changes the rows by `changes`, which it overwrites.
    pub(super) fn reach(&self, changes: &mut [f64], step: &mut [f64]) {
        step.fill(0.0);
        for (k, column) in self.vectors().enumerate() {
            let above = &self.triangle[k * (k + 1) / 2..][..=k];
            changes[k] = (changes[k] - dot(&above[..k], changes)) / above[k];
            add_scaled(step, changes[k], column);
        }
    }

    /// The multiples of the normals whose sum is nearest to v.
    pub(super) fn resolve(&self, v: &[f64], multiples: &mut [f64]) {
        multiples.iter_mut().zip(self.vectors()).for_each(|(to, column)| *to = dot(column, v));
        for k in (0..self.rank()).rev() {
            let above = &self.triangle[k * (k + 1) / 2..][..=k];
            let multiple = multiples[k] / above[k];
            add_scaled(&mut multiples[..k], -multiple, above);
            multiples[k] = multiple;
        }
    }
}
