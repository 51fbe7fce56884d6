//! The model of the problem at x, and the step that it proposes.

use super::ascent::Ascent;
use super::conditions::{Conditions, Role};
use super::damping::Damping;
use super::manifold::{Manifold, retract};
use super::proposal::Proposal;
use super::restoration::Restoration;
use crate::error::Result;
use crate::kernels::{add_scaled, dot};
use crate::memory::{reserve, zeros};
use crate::program::{Budget, Kink, Model, Normal, Outcome, Program, SMALL};
use crate::solver::certificate::{self, Source};
use crate::solver::curvature::Curvatures;
use crate::solver::lagrangian::Lagrangian;
use crate::solver::metric::usable;
use crate::solver::rounding::SlopeNoise;
use crate::solver::site::Site;

/// How the model treats the operators that couple variables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    /// There are none, so the program is exact to second order, and finds the face itself.
    Polyhedral,
    /// They are held to the manifold that x is on.
    Manifold,
    /// They are exact, and the functions are taken to first order. This finds their face.
    First,
}

pub(super) struct Local {
    pub(super) order: Order,
    pub(super) model: Model,
    pub(super) conditions: Conditions,
    pub(super) proposal: Proposal,
    /// The functions' weights in the Hessian.
    pub(super) weights: Vec<f64>,
    /// The subgradient at the proposed point, where only a prox can give one.
    pub(super) subgradient: Vec<f64>,
    pub(super) work: f64,
    pub(super) is_unfinished: bool,
    program: Program,
    manifold: Manifold,
    noise: SlopeNoise,
}

impl Local {
    pub(super) fn new(site: &Site) -> Result<Self> {
        let (n, m, functions) =
            (site.point.x.len(), site.num_objectives(), site.point.smooth.len());
        let (anatomy, linear) = (&site.anatomy, site.anatomy.rows());
        let is_coupled = site.is_coupled();
        // The last function holds the part of a coupled subgradient that no objective accounts for.
        let mut model = Model::new(n, functions + usize::from(is_coupled))?;
        let across = if is_coupled && n <= SMALL { n } else { 0 };
        let entries: usize = (0..linear.count()).map(|k| linear.row(k).0.len()).sum();
        model.normals.reserve(linear.count() + across + 1, entries + across * across)?;
        (0..linear.count())
            .for_each(|k| model.normals.push(linear.entries_of(k).map(|(j, a)| (j as u32, a))));
        if anatomy.has_terms() {
            let kinks = |j: usize| {
                let positions =
                    anatomy.terms_at(j, 0.0).enumerate().filter(move |_| !anatomy.is_coupled(j));
                positions.filter_map(move |(index, term)| {
                    let at = anatomy.terms_at(j, term.kink?).nth(index)?;
                    Some(Kink {
                        position: term.kink?,
                        functions: at.objectives,
                        slopes: [at.left, at.right],
                    })
                })
            };
            model.kinks.reserve(n, (0..n).map(|j| kinks(j).count()).sum())?;
            (0..n).for_each(|j| model.kinks.push(kinks(j)));
        }
        let rows = linear.count() + functions + m + across;
        reserve(&mut model.rows, rows)?;
        Ok(Self {
            order: Order::Polyhedral,
            conditions: Conditions::new(rows)?,
            proposal: Proposal::new(functions, rows)?,
            weights: zeros(functions)?,
            subgradient: zeros(if is_coupled { n } else { 0 })?,
            work: 0.0,
            is_unfinished: false,
            program: Program::new(n, model.costs.len(), rows)?,
            manifold: Manifold::new(site)?,
            noise: SlopeNoise::new(if n <= SMALL { n } else { 0 })?,
            model,
        })
    }

    pub(super) fn begin(&mut self, site: &Site) {
        self.conditions.begin(site);
        self.program.reset();
    }

    pub(super) fn forget(&mut self) {
        self.program.forget_hessian();
    }

    /// Builds the model at x, of the second order if that can be had and `is_wanted`.
    pub(super) fn load(
        &mut self,
        site: &mut Site,
        restoration: &Restoration,
        is_wanted: bool,
    ) -> Result<()> {
        self.set_weights(restoration.weights_or(&site.weights.all));
        self.noise.forget();
        self.load_variables(site);
        self.conditions.measure(site, &self.model);
        self.order = if !site.is_coupled() { Order::Polyhedral } else { Order::First };
        if let Some(work) = Manifold::work(site)
            .filter(|_| site.is_coupled() && is_wanted && !site.subgradient.is_empty())
        {
            self.work += work;
            match self.manifold.load(site, &self.weights, &mut self.model)? {
                true => self.order = Order::Manifold,
                false => self.load_variables(site),
            }
        }
        let costs = &mut self.model.costs;
        costs.fill(0.0);
        if let (Some(_), false) = (site.goal.weights(), restoration.is_on) {
            costs[..site.num_objectives()].copy_from_slice(&site.weights.goal);
        }
        if self.order == Order::Manifold {
            costs[self.weights.len()] = 1.0;
        }
        Ok(())
    }

    pub(super) fn load_rows(
        &mut self,
        site: &Site,
        restoration: &Restoration,
        curvatures: &Curvatures,
    ) {
        if restoration.is_on {
            self.conditions.restore(site, &self.model, &restoration.units, &restoration.weights);
        } else {
            self.conditions.pursue(site, &self.model, curvatures);
        }
    }

    fn load_variables(&mut self, site: &Site) {
        let (model, anatomy, x) = (&mut self.model, &site.anatomy, &site.point.x);
        model.origin.copy_from_slice(x);
        model
            .scales
            .iter_mut()
            .zip(&site.metric.diagonal)
            .for_each(|(to, entry)| *to = 1.0 / entry.sqrt());
        let (smooth, rest) = model.gradients.split_at_mut(site.here.jacobian.len());
        smooth.copy_from_slice(&site.here.jacobian);
        rest.fill(0.0);
        model.normals.truncate(anatomy.rows().count());
        for j in (0..x.len()).filter(|&j| anatomy.has_terms() && !anatomy.is_coupled(j)) {
            for term in anatomy.terms_at(j, x[j]).filter(|term| term.kink.is_none()) {
                term.objectives.for_each(|i| smooth[i * x.len() + j] += term.left);
            }
        }
        if anatomy.is_bounded() || site.is_coupled() {
            for (j, bounds) in model.bounds.iter_mut().enumerate() {
                // The operators leave a point outside their bounds by no more than rounding.
                let [lower, upper] = site.bounds(j);
                *bounds = [lower.min(x[j]), upper.max(x[j])];
            }
        }
    }

    pub(super) fn set_weights(&mut self, weights: &[f64]) {
        self.weights.copy_from_slice(weights);
        self.program.doubt_hessian();
    }

    /// Gives the Hessian the mean of its weights and the proposal's.
    pub(super) fn blend_weights(&mut self) {
        add_scaled(&mut self.weights, 1.0, &self.proposal.weights);
        self.weights.iter_mut().for_each(|weight| *weight *= 0.5);
        self.program.doubt_hessian();
    }

    /// Solves the model, with each row's value raised by `shift`. A first-order step is left in
    /// `point`. Returns false if there is no step.
    pub(super) fn propose(
        &mut self,
        site: &mut Site,
        (damping, budget): (&mut Damping, Budget),
        shift: &[f64],
        point: &mut [f64],
    ) -> Result<bool> {
        self.conditions.write(site, &mut self.model, |r| shift.get(r).copied().unwrap_or(0.0));
        let Self { model, conditions, proposal, subgradient, program, .. } = self;
        if self.order == Order::First {
            return Ascent {
                conditions,
                model,
                stiffness: damping.0,
                proposal,
                point,
                subgradient,
            }
            .solve(site, budget);
        }
        let patches = if self.order == Order::Manifold { &self.manifold.patches[..] } else { &[] };
        let mut hessian = Lagrangian::new(site, &self.weights, patches, &mut self.noise);
        loop {
            model.damping = damping.0;
            let outcome = program.solve(model, &mut hessian, budget)?;
            self.work += program.work();
            self.is_unfinished = outcome == Outcome::Unfinished;
            if outcome != Outcome::Indefinite {
                proposal.read(model, program);
                return Ok(true);
            } else if !damping.convexify() || crate::deadline::has_passed(budget.deadline) {
                return Ok(false);
            }
        }
    }

    /// Makes the proposal's weights those of the site, or of the search for a feasible point.
    /// Returns the factor by which they were brought to their usual scale.
    pub(super) fn hand_weights(&self, site: &mut Site, restoration: &mut Restoration) -> f64 {
        let Self { proposal, model, conditions, .. } = self;
        if restoration.is_on {
            return restoration.adopt(&proposal.weights, conditions, &proposal.multipliers);
        }
        proposal.write_goal(model, &mut site.weights.goal);
        site.weights.all.copy_from_slice(&proposal.weights);
        site.weights.normalize()
    }

    /// Writes the point a share of the way along the proposed step. Returns false if a prox fails.
    pub(super) fn write_point(
        &mut self,
        site: &mut Site,
        share: f64,
        point: &mut [f64],
    ) -> Result<bool> {
        if self.order != Order::First {
            self.program.write_point(&self.model, share, point);
        }
        let (weights, step) = (
            [&self.weights[..], &self.proposal.weights],
            (self.program.step(), self.model.damping),
        );
        Ok(self.order != Order::Manifold
            || retract(site, weights, step, point, &mut self.subgradient)?)
    }

    /// The error of the weighted penalties' change that is not due to the functions' values.
    pub(super) fn blur(&self, site: &Site) -> f64 {
        let (evaluator, stake) = (&site.oracle.evaluator, site.metric.stake);
        let rounding = match self.order {
            Order::Polyhedral => f64::from(site.anatomy.has_terms()) * f64::EPSILON * stake,
            _ => evaluator.prox.accuracy() * (stake + site.metric.reach * site.here.center_norm),
        };
        let turned = f64::from(self.order == Order::Manifold) * self.manifold.error;
        rounding
            + turned * site.metric.reach * self.proposal.square.sqrt().min(turned * site.size())
    }

    /// The certificate's verdict on x, and the length of the variables' extents in the metric.
    pub(super) fn criticality(&mut self, site: &mut Site, tolerance: f64) -> Result<[f64; 2]> {
        let (source, weights) = match self.order {
            Order::Polyhedral => (Source::Rows(self.program.forces()), &self.proposal.weights),
            _ if site.subgradient.is_empty() => return Ok([1.0, site.here.center_norm]),
            _ => (Source::Prox { accuracy: site.oracle.evaluator.prox.accuracy() }, &self.weights),
        };
        let mut lagrangian = Lagrangian::new(site, &self.weights, &[], &mut self.noise);
        let length = lagrangian.scales().length();
        Ok([certificate::criticality(&mut lagrangian, weights, source, tolerance)?, length])
    }

    /// Whether the certificate was asked with the proposed step's weights, to the tolerance.
    pub(super) fn has_own_weights(&self, site: &Site, tolerance: f64) -> bool {
        /// A manifold comes from differences, and gives the weights no more nearly than this.
        const BLUR: f64 = 1e-6;
        if self.order != Order::Manifold {
            return true;
        }
        let total = |weights: &[f64]| {
            usable(dot(&weights[..site.num_objectives()], &site.weights.units)).unwrap_or(1.0)
        };
        let (asked, own) = (&self.weights, &self.proposal.weights);
        let totals = [total(asked), total(own)];
        let (mut change, mut size) = (0.0, 0.0);
        for (k, (asked, own)) in asked.iter().zip(own).enumerate() {
            change += (asked / totals[0] - own / totals[1]).abs() * site.swing(k);
            size += (asked / totals[0]).abs() * site.swing(k);
        }
        change <= tolerance.max(BLUR) * size
    }

    /// The largest multiple of the proposed step that meets no kink or bound, and no constraint's tangent.
    pub(super) fn longest_share(&self) -> f64 {
        let rows = self
            .conditions
            .all
            .iter()
            .zip(&self.proposal.activities)
            .zip(&self.proposal.multipliers);
        let shares = rows
            .filter(|((row, _), _)| row.lift == 0.0 || matches!(row.normal, Normal::Sparse(..)))
            .map(|((row, &after), &multiplier)| match after - row.value {
                _ if (row.value == 0.0 || matches!(row.normal, Normal::Function(..)))
                    && (multiplier != 0.0 || row.role == Role::Equation) =>
                {
                    f64::INFINITY
                }
                _ if row.is_broken() => 1.0,
                rise if rise > 0.0 => -row.value / rise,
                _ => f64::INFINITY,
            });
        shares.fold(self.program.longest_share(&self.model), f64::min)
    }

    pub(super) fn moves(&self, variable: usize) -> bool {
        self.order == Order::Polyhedral && self.program.step()[variable] != 0.0
    }
}
