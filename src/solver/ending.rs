//! When the paper's steps end a run, and with what status.

use super::certificate::{self, Source};
use super::lagrangian::Lagrangian;
use super::options::{Method, Options};
use super::progress::Progress;
use super::published::PublishedTest;
use super::rounding::SlopeNoise;
use super::search::Search;
use super::site::Site;
use super::status::Status;
use crate::error::Result;
use crate::kernels::dot;

/// How often in a row the prox may be inexact.
const MAX_INEXACT_STEPS: usize = 5;
/// A run that can go no further has stalled, rather than failed, from this criticality down.
const NEARLY_CRITICAL: f64 = 1e-4;

pub(super) struct Ending {
    pub(super) criticality: f64,
    /// Whether the last step was short enough for the certificate to be asked.
    pub(super) seems_critical: bool,
    tolerance: f64,
    noise: SlopeNoise,
    /// The stop test of Algorithms 1 and 2. The default method has the certificate.
    published: Option<PublishedTest>,
    inexact_steps: usize,
}

impl Ending {
    pub(super) fn new(m: usize, &Options { method, tolerance, .. }: &Options) -> Result<Self> {
        let published = (method != Method::Adaptive).then(|| PublishedTest::new(m, tolerance));
        Ok(Self {
            criticality: 1.0,
            seems_critical: false,
            tolerance,
            noise: SlopeNoise::default(),
            published: published.transpose()?,
            inexact_steps: 0,
        })
    }

    pub(super) fn reset(&mut self) {
        (self.criticality, self.inexact_steps) = (1.0, 0);
        self.published.iter_mut().for_each(PublishedTest::reset);
    }

    #[inline]
    pub(super) fn judge_published(
        &mut self,
        site: &mut Site,
        search: &mut Search,
    ) -> Result<Option<Status>> {
        let Some(test) = &mut self.published else { return Ok(None) };
        self.criticality = test.criticality(site, search);
        let is_short = test.is_short(site, search);
        let status = test.judge(site, search, is_short, &mut self.criticality)?;
        Ok(self.note_prox(search, is_short).or(status))
    }

    /// Ends a run whose prox is inexact too often, or in the step that would be its last.
    #[inline]
    pub(super) fn note_prox(&mut self, search: &Search, is_last: bool) -> Option<Status> {
        self.inexact_steps = if search.trial().is_accurate { 0 } else { self.inexact_steps + 1 };
        (self.inexact_steps > if is_last { 0 } else { MAX_INEXACT_STEPS })
            .then_some(Status::InexactProx)
    }

    /// Compares a step of the default method with the length that it would have, had nothing cancelled.
    pub(super) fn note_step(&mut self, site: &Site, search: &Search) {
        let (trial, metric) = (search.trial(), &site.metric);
        let vanishing = metric.vanishing() * site.here.center_norm;
        let size = match search.curvatures.is_adaptive() {
            true => metric.reach + vanishing,
            false => vanishing * metric.diagonal.iter().copied().fold(0.0, f64::max),
        };
        let reach = trial.reach.max(dot(&trial.step_sizes, &site.weights.units) * size);
        let length = (trial.length - trial.point_noise).max(0.0);
        self.seems_critical = length <= self.tolerance * reach;
        if !self.seems_critical {
            self.criticality = (length / reach).min(1.0);
        }
    }

    /// Asks the certificate with the site's weights, for which the metric must have been made.
    pub(super) fn certifies(&mut self, site: &mut Site) -> Result<bool> {
        let prox = &site.oracle.evaluator.prox;
        match prox.is_separable() {
            true => self.ask(site, Source::Rows(&[])),
            false if site.subgradient.is_empty() => Ok(false),
            false => self.ask(site, Source::Prox { accuracy: prox.accuracy() }),
        }
    }

    /// A descent can end at one objective's own minimum, where the weights that its steps give the
    /// others are noise. Returns whether x is certified with all the weight on one.
    pub(super) fn certifies_alone(&mut self, site: &mut Site, is_scaled: bool) -> Result<bool> {
        let (weights, criticality, m) =
            (site.weights.clone(), self.criticality, site.num_objectives());
        for own in 0..m {
            if site.anatomy.is_coordinatewise(own) {
                site.weights.set(&Vec::from_iter((0..m).map(|i| f64::from(i == own))));
                site.weights.forget_multipliers();
                site.renew_metric(None)?;
                if is_scaled {
                    site.measure_in_metric();
                }
                if self.ask(site, Source::Rows(&[]))? {
                    return Ok(true);
                }
            }
        }
        (site.weights, self.criticality) = (weights, criticality);
        Ok(false)
    }

    fn ask(&mut self, site: &mut Site, source: Source) -> Result<bool> {
        self.noise.forget();
        let weights = std::mem::take(&mut site.weights.all);
        let mut lagrangian = Lagrangian::new(site, &weights, &[], &mut self.noise);
        let criticality =
            certificate::criticality(&mut lagrangian, &weights, source, self.tolerance);
        site.weights.all = weights;
        self.criticality = criticality?;
        Ok(self.criticality <= self.tolerance)
    }

    /// The status of a run that can go no further.
    pub(super) fn dead_end(&self, site: &mut Site, progress: &Progress) -> Result<Status> {
        Ok(if progress.has_fled(site)? {
            Status::Unbounded
        } else if self.inexact_steps > 0 {
            Status::InexactProx
        } else if self.criticality <= NEARLY_CRITICAL {
            Status::Stalled
        } else {
            Status::StepSearchFailed
        })
    }
}
