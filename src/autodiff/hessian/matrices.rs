//! The Hessians AᵀDA of `sum_rows` and Q + Qᵀ of `quadratic_form`, however the matrix is stored.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::gram::{Gram, MAX_KEPT};
use crate::autodiff::bends::{Bends, Entry, Kind};
use crate::autodiff::books::inconsistent;
use crate::autodiff::matrix::{LinearMap, Sparse, Storage};
use crate::autodiff::products::{GATHER_COST, apply, apply_symmetrized, support};
use crate::autodiff::structure::{Structure, sign};
use crate::error::Result;
use crate::kernels::{absorbing, add_absorbing, moved, vectorized};
use crate::memory::{cleared, reserve, room};

/// A longer row of a sparse matrix would fill the sparse part with a dense block.
const SHORT_ROW: usize = 32;

/// Products spent on the diagonal of a map with no entries. The estimate is within a factor of
/// about 2, which is enough for a scale.
const PROBES: usize = 8;

/// What a product with such a map is taken to cost, for each row and column.
const MAP_COST: f64 = 20.0;

/// How many times faster than a stream a product of two matrices multiplies.
const MATMUL_GAIN: f64 = 6.0;

/// The part of a block that is taken to be new, where AᵀA is kept.
const NEW_SHARE: f64 = 0.125;

/// Rows of A in one product of matrices, so that their copies stay in cache.
const PANEL: usize = 256;

/// Memory that the reductions share.
#[derive(Default)]
pub(super) struct Room {
    pub(super) packed: Vec<f64>,
    pub(super) lengths: Vec<f64>,
    images: Vec<f64>,
    product: Vec<f64>,
    support: Vec<usize>,
    /// A sparse matrix by rows: where each row ends, and the entries' columns and values.
    ends: Vec<usize>,
    by_rows: Vec<(usize, f64)>,
}

/// What is known of one reduction's matrix.
#[derive(Default)]
pub(super) struct Survey {
    pub(super) structure: Structure,
    dimensions: (usize, usize),
    gram: Gram,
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
            Kind::Rows => survey_rows(matrix, bends, room)?,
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

fn survey_rows(matrix: &dyn LinearMap, bends: &mut Bends, work: &mut Room) -> Result<Structure> {
    let Bends { diagonal, rows, prints, .. } = bends;
    let (height, n) = (rows.len() as f64, diagonal.len() as f64);
    // A matrix that is stored by columns gave its diagonal with the gradient.
    let is_read = matrix.stored_entries().columns().is_some();
    if !is_read {
        diagonal.fill(0.0);
    }
    Ok(match matrix.stored_entries() {
        Storage::Dense(matrix) => {
            if !is_read {
                add_weighted_squares(matrix, rows, diagonal);
            }
            let share = if prints.is_empty() { 1.0 } else { NEW_SHARE };
            Structure {
                product_cost: 2.0 * height * n,
                block_cost: 1.0 + share * height / MATMUL_GAIN,
                block_column_cost: share * 2.0 * height,
                sparse_entries: 0,
            }
        }
        Storage::Sparse(sparse) => {
            let lengths = cleared(&mut work.ends, rows.len())?;
            sparse.for_each_entry(&mut |r, j, value| {
                diagonal[j] += moved(value, rows[r] * value);
                lengths[r] += 1;
            });
            let pairs = |&length: &usize| length * length.saturating_sub(1) / 2;
            let stored = (GATHER_COST * lengths.iter().sum::<usize>()) as f64;
            Structure {
                product_cost: stored + height,
                block_cost: (2 * GATHER_COST * lengths.iter().map(pairs).sum::<usize>()) as f64
                    / (n * n),
                block_column_cost: 4.0 * stored / n,
                sparse_entries: lengths.iter().filter(|&&len| len <= SHORT_ROW).map(pairs).sum(),
            }
        }
        Storage::Unknown => {
            probe_rows(matrix, rows, diagonal, work)?;
            map_structure(height + n)
        }
    })
}

/// diagonal_j += Σ_r weights_r · A_rj², row by row.
fn add_weighted_squares(matrix: MatRef<f64>, weights: &[f64], diagonal: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (row, &weight) in matrix.row_iter().zip(weights) {
                let add = |(to, &a): (&mut f64, &f64)| *to += moved(a, weight * a);
                match row.try_as_row_major() {
                    Some(row) => diagonal.iter_mut().zip(row.as_slice()).for_each(add),
                    None => diagonal.iter_mut().zip(row.iter()).for_each(add),
                }
            }
        },
    );
}

/// For random signs z, the mean of (Aᵀ√|D| z)_j² is Σ_r |D_r|·A_rj². It is never negative, and it
/// is free of each variable's unit. With no more rows than probes, each row is a probe of its own.
fn probe_rows(
    matrix: &dyn LinearMap,
    rows: &[f64],
    diagonal: &mut [f64],
    work: &mut Room,
) -> Result<()> {
    let size = |bend: f64| if bend.is_finite() { bend.abs() } else { 0.0 };
    let largest = rows.iter().fold(0.0, |largest: f64, &bend| largest.max(size(bend)));
    if largest == 0.0 {
        return Ok(());
    }
    let images = room(&mut work.images, rows.len())?;
    let product = room(&mut work.product, diagonal.len())?;
    let sense = if rows.iter().any(|&bend| bend > 0.0) { 1.0 } else { -1.0 };
    for probe in 0..PROBES.min(rows.len()) {
        let is_exact = rows.len() <= PROBES;
        for (r, (to, &bend)) in images.iter_mut().zip(rows).enumerate() {
            *to = if is_exact {
                f64::from(r == probe)
            } else {
                sign(probe, r) * (size(bend) / largest).sqrt()
            };
        }
        apply(matrix, true, images, None, product);
        let factor = if is_exact { rows[probe] } else { sense * largest / PROBES as f64 };
        diagonal.iter_mut().zip(&*product).for_each(|(to, &a)| *to += moved(a, factor * a));
    }
    Ok(())
}

fn survey_form(matrix: &dyn LinearMap, bends: &mut Bends, work: &mut Room) -> Result<Structure> {
    let diagonal = &mut bends.diagonal[..];
    let n = diagonal.len();
    diagonal.fill(0.0);
    Ok(match matrix.stored_entries() {
        Storage::Dense(matrix) => {
            diagonal.iter_mut().enumerate().for_each(|(j, to)| *to = 2.0 * matrix[(j, j)]);
            let (product_cost, block_cost) = ((n * n) as f64, 2.0 * GATHER_COST as f64);
            Structure { product_cost, block_cost, ..Structure::default() }
        }
        Storage::Sparse(sparse) => {
            let mut sparse_entries = 0;
            sparse.for_each_entry(&mut |r, j, value| match r == j {
                true => diagonal[j] += 2.0 * value,
                false => sparse_entries += 1,
            });
            let product_cost = (GATHER_COST * (sparse_entries + n)) as f64;
            let block_column_cost = 2.0 * product_cost / n as f64;
            Structure { product_cost, block_cost: 0.0, block_column_cost, sparse_entries }
        }
        Storage::Unknown => {
            // Each probe moves every eighth variable, so a band of fewer gives no error.
            let (probe, product) = (room(&mut work.images, n)?, room(&mut work.product, n)?);
            for first in 0..PROBES.min(n) {
                probe.fill(0.0);
                (first..n).step_by(PROBES).for_each(|j| probe[j] = sign(0, j) * work.lengths[j]);
                apply(matrix, false, probe, None, product);
                for j in (first..n).step_by(PROBES).filter(|&j| probe[j] != 0.0) {
                    diagonal[j] = 2.0 * product[j] / probe[j];
                }
            }
            map_structure(2.0 * n as f64)
        }
    })
}

fn map_structure(rows_and_columns: f64) -> Structure {
    let product_cost = MAP_COST * rows_and_columns;
    Structure { product_cost, block_column_cost: product_cost, ..Structure::default() }
}

impl Part<'_> {
    pub(super) fn add_product(&mut self, v: &[f64], out: &mut [f64]) -> Result<()> {
        if self.factor == 0.0 {
            return Ok(());
        }
        let support = support(v, &mut self.room.support)?;
        let product = room(&mut self.room.product, v.len())?;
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

    pub(super) fn add_block(&mut self, indices: &[usize], mut out: MatMut<f64>) -> Result<()> {
        let (factor, place) = (self.factor, |j: usize| indices.binary_search(&j).ok());
        match (self.matrix.stored_entries(), self.bends.kind) {
            _ if factor == 0.0 => {}
            (Storage::Dense(matrix), Kind::Rows) => self.add_gram(matrix, indices, out)?,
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
                for (q, &j) in indices.iter().enumerate() {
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

impl Room {
    /// Visits the terms of the lower triangle of AᵀDA, on the columns that have a `place`, from
    /// the rows that have at most `longest` entries there.
    fn for_each_pair(
        &mut self,
        matrix: &dyn Sparse,
        bends: &[f64],
        place: impl Fn(usize) -> Option<usize>,
        longest: usize,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        let ends = cleared(&mut self.ends, bends.len())?;
        matrix.for_each_entry(&mut |r, j, _| ends[r] += usize::from(place(j).is_some()));
        let total = ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        let by_rows = room(&mut self.by_rows, total)?;
        matrix.for_each_entry(&mut |r, j, value| {
            if let Some(p) = place(j) {
                by_rows[ends[r]] = (p, value);
                ends[r] += 1;
            }
        });
        let mut start = 0;
        for (&end, &bend) in ends.iter().zip(bends) {
            let row = &by_rows[std::mem::replace(&mut start, end)..end];
            for (k, &(q, b)) in row.iter().enumerate().filter(|_| row.len() <= longest) {
                row[k..].iter().for_each(|&(p, a)| visit(p, q, a * bend * b));
            }
        }
        Ok(())
    }
}
