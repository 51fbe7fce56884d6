//! Two objectives at an iterate, seen as a quadratic Q and a linear L, each with its penalties.

use faer::MatMut;

use super::tableau::Tableau;
use crate::deadline::allows;
use crate::error::Result;
use crate::kernels::add_scaled;
use crate::memory::{check_room, copy_of, zeros};
use crate::penalty::Anatomy;
use crate::solver::iterate::Iterate;

/// The matrix of so many unknowns takes 72 MB.
const MAX_ORDER: usize = 3_000;
/// Solving for one point by iterations costs about this many products with the Hessian, and this many
/// passes over x. A product of matrices does `FASTER` multiply-adds in the time of one of those.
const PRODUCTS: f64 = 30.0;
const PASSES: f64 = 100.0;
const FASTER: f64 = 10.0;

/// The unknowns are the variables, then a slack for each inequality, and then the rows' multipliers.
/// So every row is an equation, and only variables join and leave the working set.
pub(in crate::solver::parametric) struct Model {
    pub(super) anatomy: Anatomy,
    /// The numbers of Q and of L.
    pub(super) objectives: [usize; 2],
    /// The variables and the slacks.
    pub(super) start: Vec<f64>,
    /// For each row, its slack and the factor by which the matrix holds it.
    pub(super) rows: Vec<(Option<usize>, f64)>,
    /// The gradient of L's smooth part.
    pub(super) costs: Vec<f64>,
}

/// Whether the path is the cheaper way to so many points, and would end in time.
pub(in crate::solver::parametric) fn is_worthwhile(iterate: &Iterate, points: usize) -> bool {
    let (n, structure) = (iterate.point.x.len(), iterate.oracle.evaluator.structure());
    let order = n + 2 * iterate.anatomy.rows().count();
    let work = 0.5 * (order as f64).powi(3) / FASTER;
    order <= MAX_ORDER
        && work <= points as f64 * (PRODUCTS * structure.product_cost + PASSES * n as f64)
        && allows(iterate.deadline, work)
}

/// Whether a penalty of this objective has curvature at the iterate.
pub(in crate::solver::parametric) fn has_bowl(
    Iterate { anatomy, point, .. }: &Iterate,
    objective: usize,
) -> bool {
    let mut terms = point.x.iter().enumerate().flat_map(|(j, &x)| anatomy.terms_at(j, x));
    terms.any(|term| term.curvature > 0.0 && term.objectives.contains(&objective))
}

impl Model {
    /// The model at the iterate, and the tableau of its KKT system, with no member yet.
    pub(in crate::solver::parametric) fn new(
        iterate: &mut Iterate,
        objectives: [usize; 2],
    ) -> Result<(Self, Tableau)> {
        let (anatomy, mut start) = (iterate.anatomy.clone(), copy_of(&iterate.point.x)?);
        let (n, rows) = (start.len(), anatomy.rows());
        let slacks = (0..rows.count()).filter(|&k| !rows.is_equation(k)).count();
        let order = n + slacks + rows.count();
        // The corners come one by one, and are seldom over twice as many as the unknowns.
        check_room(order * order + 2 * order * n)?;
        let (mut entries, mut vectors) = (zeros(order * order)?, [zeros(order)?, zeros(order)?]);
        for (vector, i) in vectors.iter_mut().zip(objectives) {
            vector[..n].copy_from_slice(iterate.here.gradient(i));
        }
        let (weights, all) = ([0, 1].map(|i| f64::from(i == objectives[0])), Vec::from_iter(0..n));
        let block = MatMut::from_column_major_slice_mut(&mut entries, order, order);
        let block = block.submatrix_mut(0, 0, n, n);
        iterate.with_hessians(|hessians, at| hessians.add_block(at, &weights, &all, block))?;
        for j in 0..n {
            for bowl in anatomy.terms_at(j, start[j]).filter(|term| term.curvature > 0.0) {
                entries[j * order + j] += bowl.curvature;
                vectors[0][j] += bowl.left;
            }
        }

        // Each row's square is added to H. That changes no solution, and makes H definite wherever it
        // is so along the rows, so that every pivot has a known sign.
        let roots: Vec<f64> = (0..n).map(|j| entries[j * order + j].sqrt()).collect();
        let (mut placed, mut row) = (Vec::new(), zeros(order)?);
        for (k, at) in (n + slacks..order).enumerate() {
            let lengths = rows.entries_of(k).map(|(j, entry)| entry.abs() / roots[j]);
            let length = lengths.filter(|length| length.is_normal()).reduce(f64::max);
            let factor = length.map_or(1.0, f64::recip);
            let [excess, _] = rows.excess(k, &start[..n]);
            let slack = (!rows.is_equation(k)).then_some(start.len());
            row.fill(0.0);
            rows.add_row(k, factor, &mut row);
            match slack {
                Some(slack) => {
                    row[slack] = factor;
                    start.push((-excess).max(0.0));
                }
                None => vectors[0][at] = factor * excess,
            }
            for j in (0..at).filter(|&j| row[j] != 0.0) {
                add_scaled(&mut entries[j * order..][j..at], row[j], &row[j..at]);
                entries[j * order + at] = row[j];
            }
            placed.push((slack, factor));
        }
        let costs = copy_of(&vectors[1])?;
        let model = Self { anatomy, objectives, start, rows: placed, costs };
        Ok((model, Tableau::new(entries, vectors)?))
    }

    pub(super) fn num_variables(&self) -> usize {
        self.start.len() - self.rows.iter().filter(|(slack, _)| slack.is_some()).count()
    }
}
