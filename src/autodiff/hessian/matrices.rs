//! The Hessians AᵀDA of `sum_rows` and Q + Qᵀ of `quadratic_form`, however the matrix is stored.

use std::time::Instant;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::gram::{Gram, MAX_KEPT};
use super::room::Room;
use super::surveys::{SHORT_ROW, Squares, survey_form, survey_rows};
use crate::autodiff::bends::{Bends, Entry, Kind};
use crate::autodiff::books::inconsistent;
use crate::autodiff::matrix::{LinearMap, Storage};
use crate::autodiff::products::{apply, apply_symmetrized, support};
use crate::autodiff::structure::Structure;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{absorbing, add_absorbing, moved};
use crate::memory::{cleared, reserve, room};

/// Rows of A in one product of matrices, so that their copies stay in cache.
const PANEL: usize = 256;

/// What is known of one reduction's matrix.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) structure: Structure,
    dimensions: (usize, usize),
    gram: Gram,
    squares: Squares,
}

/// One reduction's Hessian, times a factor.
pub(super) struct Part<'a> {
    matrix: &'a dyn LinearMap,
    bends: &'a Bends,
    factor: f64,
    gram: &'a mut Gram,
    room: &'a mut Room,
}

impl Survey {
    /// Finds the Hessian's diagonal and its costs.
    pub(super) fn renew(
        &mut self,
        matrix: &dyn LinearMap,
        bends: &mut Bends,
        room: &mut Room,
    ) -> Result<()> {
        self.dimensions = (
            if bends.kind == Kind::Rows { bends.rows.len() } else { bends.diagonal.len() },
            bends.diagonal.len(),
        );
        self.check(matrix, bends)?;
        self.structure = match bends.kind {
            Kind::Rows => survey_rows(matrix, bends, &mut self.squares, room)?,
            _ => survey_form(matrix, bends, room)?,
        };
        // An infinite bend shows on the diagonal. In a product it would spoil every variable.
        bends.rows.iter_mut().for_each(|bend| *bend = if bend.is_finite() { *bend } else { 0.0 });
        Ok(())
    }

    fn check(&self, matrix: &dyn LinearMap, bends: &Bends) -> Result<()> {
        if bends.kind.has_matrix() && matrix.dimensions() == self.dimensions {
            Ok(())
        } else {
            Err(inconsistent())
        }
    }

    pub(super) fn part<'a>(
        &'a mut self,
        matrix: &'a dyn LinearMap,
        bends: &'a Bends,
        factor: f64,
        room: &'a mut Room,
    ) -> Result<Part<'a>> {
        self.check(matrix, bends)?;
        Ok(Part { matrix, bends, factor, gram: &mut self.gram, room })
    }

    /// Fills in the sparse entries of the bends, unless that has been done at this point.
    pub(super) fn list_entries(
        &self,
        matrix: &dyn LinearMap,
        bends: &mut Bends,
        room: &mut Room,
    ) -> Result<()> {
        self.check(matrix, bends)?;
        let (Storage::Sparse(sparse), []) = (matrix.stored_entries(), &bends.entries[..]) else {
            return Ok(());
        };
        reserve(&mut bends.entries, self.structure.sparse_entries)?;
        let mut list = |j: usize, k: usize, value| {
            if j != k {
                bends.entries.push(Entry { row: j.max(k) as u32, column: j.min(k) as u32, value });
            }
        };
        match bends.kind {
            Kind::Rows => room.for_each_pair(sparse, &bends.rows, Some, SHORT_ROW, list),
            _ => {
                sparse.for_each_entry(&mut list);
                Ok(())
            }
        }
    }
}

impl Part<'_> {
    pub(super) fn add_product(&mut self, v: &[f64], out: &mut [f64]) -> Result<()> {
        if self.factor == 0.0 {
            return Ok(());
        }
        let product = room(&mut self.room.product, v.len())?;
        let support = support(v, &mut self.room.support)?;
        if self.bends.kind == Kind::Rows {
            let images = room(&mut self.room.images, self.bends.rows.len())?;
            apply(self.matrix, false, v, support, images);
            images.iter_mut().zip(&self.bends.rows).for_each(|(image, bend)| *image *= bend);
            apply(self.matrix, true, images, None, product);
        } else {
            apply_symmetrized(self.matrix, v, support, product, &mut self.room.images)?;
        }
        add_absorbing(out, self.factor, product);
        Ok(())
    }

    pub(super) fn add_block(
        &mut self,
        indices: &[usize],
        mut out: MatMut<f64>,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let (factor, place) = (self.factor, |j: usize| indices.binary_search(&j).ok());
        match (self.matrix.stored_entries(), self.bends.kind) {
            _ if factor == 0.0 => {}
            (Storage::Dense(matrix), Kind::Rows) => {
                self.add_gram(matrix, indices, out, deadline)?
            }
            (Storage::Dense(matrix), _) => add_symmetrized(matrix, factor, indices, out),
            (Storage::Sparse(sparse), Kind::Rows) => {
                let add = |p: usize, q: usize, value| {
                    out[(p.max(q), p.min(q))] += absorbing(factor, value)
                };
                self.room.for_each_pair(sparse, &self.bends.rows, place, usize::MAX, add)?;
            }
            (Storage::Sparse(sparse), _) => sparse.for_each_entry(&mut |j, k, value| {
                if let Some(p) = place(j)
                    && let Some(q) = place(k)
                {
                    out[(p.max(q), p.min(q))] +=
                        absorbing(factor, if p == q { 2.0 * value } else { value });
                }
            }),
            (Storage::Unknown, _) => {
                let (n, mut buffer) =
                    (self.bends.diagonal.len(), std::mem::take(&mut self.room.packed));
                for (q, &j) in indices.iter().enumerate().take_while(|_| !has_passed(deadline)) {
                    let (unit, column) = cleared(&mut buffer, 2 * n)?.split_at_mut(n);
                    unit[j] = 1.0;
                    self.add_product(unit, column)?;
                    (q..indices.len()).for_each(|p| out[(p, q)] += column[indices[p]]);
                }
                self.room.packed = buffer;
            }
        }
        Ok(())
    }

    fn add_gram(
        &mut self,
        matrix: MatRef<f64>,
        indices: &[usize],
        mut out: MatMut<f64>,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let (size, Bends { prints, rows, .. }) = (indices.len(), self.bends);
        if let Some(columns) = matrix.try_as_col_major()
            && !prints.is_empty()
            && size <= MAX_KEPT
        {
            return self.gram.add_block(
                columns,
                prints,
                absorbing(self.factor, rows[0]),
                indices,
                out,
            );
        }
        for (start, bends) in (0..).step_by(PANEL).zip(self.bends.rows.chunks(PANEL)) {
            if start > 0 && has_passed(deadline) {
                break;
            }
            let height = bends.len();
            let (plain, bent) =
                room(&mut self.room.packed, 2 * height * size)?.split_at_mut(height * size);
            for ((plain, bent), &j) in
                plain.chunks_mut(height).zip(bent.chunks_mut(height)).zip(indices)
            {
                let column = matrix.col(j).subrows(start, height);
                match column.try_as_col_major() {
                    Some(column) => plain.copy_from_slice(column.as_slice()),
                    None => plain.iter_mut().zip(column.iter()).for_each(|(to, &a)| *to = a),
                }
                bent.iter_mut().zip(&*plain).zip(bends).for_each(|((to, a), bend)| *to = a * bend);
            }
            let (full, lower) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
            let [plain, bent] =
                [&*plain, &*bent].map(|a| MatRef::from_column_major_slice(a, height, size));
            matmul(
                out.as_mut(),
                lower,
                Accum::Add,
                plain.transpose(),
                full,
                bent,
                full,
                self.factor,
                Par::Seq,
            );
        }
        Ok(())
    }
}

/// Adds the lower triangle of `factor` · (Q + Qᵀ) on `indices`.
fn add_symmetrized(matrix: MatRef<f64>, factor: f64, indices: &[usize], mut out: MatMut<f64>) {
    /// Rows in a strip, whose lines of Qᵀ stay in cache from one column to the next.
    const STRIP: usize = 128;
    for (start, strip) in (0..).step_by(STRIP).zip(indices.chunks(STRIP)) {
        for (q, &k) in indices[..start + strip.len()].iter().enumerate() {
            let rest = &strip[q.saturating_sub(start)..];
            let (column, row) = (matrix.col(k), matrix.row(k));
            let part = out.as_mut().col_mut(q).subrows_mut(start.max(q), rest.len());
            part.iter_mut().zip(rest).for_each(|(to, &j)| *to += moved(column[j] + row[j], factor));
        }
    }
}
