//! Mehrotra's predictor and corrector along the central path.
//!
//! Each segment has a position of its own between its ends, and a node's value is the sum of its
//! segments' positions less the knots between them. All the segments of a node feel one force. Each
//! finite end is a barrier, with a slack and a reaction whose product the method drives to 0.

use super::finish::Place;
use super::program::SparseProgram;
use super::system::{Sizes, System};
use crate::error::Result;
use crate::memory::zeros;
use crate::sparse::typical;

/// The share of the way to the nearest barrier that a step takes.
const STRIDE: f64 = 0.995;
/// The error that a step's equations may keep, relative to the present error.
const INEXACTNESS: f64 = 1e-2;
const MAX_REFINEMENTS: usize = 4;

#[derive(Clone, Copy, Default)]
struct Slider {
    node: usize,
    segment: usize,
    position: f64,
    /// Its slope less the force and the reactions.
    residual: f64,
    /// The step moves it by `give`·(the change of the force + `push`).
    give: f64,
    push: f64,
    change: f64,
}

#[derive(Clone, Copy, Default)]
struct Barrier {
    slider: usize,
    /// 1 at a lower end, and −1 at an upper one.
    sign: f64,
    end: f64,
    slack: f64,
    reaction: f64,
    /// The distance from the end less the slack.
    residual: f64,
    /// The changes of the slack and of the reaction, each relative to itself.
    rates: [f64; 2],
    /// The product that the step aims for, relative to the present one.
    aim: f64,
    is_closing: bool,
}

pub(super) struct Path<'p> {
    program: &'p SparseProgram,
    pub point: Vec<f64>,
    /// The relative error of the optimality conditions.
    pub error: f64,
    /// The same beside sizes that shrink slowly, so that it falls even if the solution is 0.
    pub lenient_error: f64,
    /// The share of the first residuals and products that is left.
    pub remainder: f64,
    infeasibility: f64,
    first_sizes: Sizes,
    sizes: Sizes,
    sliders: Vec<Slider>,
    barriers: Vec<Barrier>,
    product: Vec<f64>,
    /// For each node: its value less its segments' share, and the sum of their gives.
    links: Vec<f64>,
    gives: Vec<f64>,
    residual: Vec<f64>,
    step: Vec<f64>,
    tolerances: Vec<f64>,
}

impl<'p> Path<'p> {
    /// Starts near 0, with every product equal.
    pub fn new(program: &'p SparseProgram) -> Result<Self> {
        let (nodes, sizes) = (program.nodes(), first_sizes(program));
        let (mut point, mut sliders, mut barriers) = (zeros(nodes)?, vec![], vec![]);
        for (node, entry) in point.iter_mut().enumerate() {
            let value = program.clamp(node, 0.0);
            *entry = if node < program.variables { value } else { 0.0 };
            for segment in program.spans[node].clone() {
                let ends = program.segments[segment].ends;
                let position = value.max(ends[0]).min(ends[1]);
                if ends[0] == ends[1] {
                    continue;
                }
                for (sign, end) in
                    [1.0, -1.0].into_iter().zip(ends).filter(|side| side.1.is_finite())
                {
                    let slack = sizes.values.max(sign * (position - end));
                    let (slider, reaction) = (sliders.len(), sizes.values / slack * sizes.forces);
                    barriers.push(Barrier {
                        slider,
                        sign,
                        end,
                        slack,
                        reaction,
                        ..Barrier::default()
                    });
                }
                sliders.push(Slider { node, segment, position, ..Slider::default() });
            }
        }
        let [product, links, gives, residual, step, tolerances] = [(); 6].map(|()| zeros(nodes));
        let mut path = Self {
            program,
            point,
            error: 1.0,
            lenient_error: 1.0,
            remainder: 1.0,
            infeasibility: 1.0,
            first_sizes: sizes,
            sizes,
            sliders,
            barriers,
            product: product?,
            links: links?,
            gives: gives?,
            residual: residual?,
            step: step?,
            tolerances: tolerances?,
        };
        path.measure();
        path.sizes = sizes;
        Ok(path)
    }

    /// Takes one step, which if cautious keeps near the centre. Returns false if the numbers break down.
    pub fn advance(&mut self, system: &mut System, is_cautious: bool) -> Result<bool> {
        self.load(&mut system.shifts);
        if !system.factor(self.sizes) {
            return Ok(false);
        }
        self.barriers.iter_mut().for_each(|barrier| barrier.aim = 0.0);
        self.find_residual();
        system.solve(&mut self.step);
        let length = self.follow().min(1.0);
        let (mut now, mut then) = (0.0, 0.0);
        for Barrier { slack, reaction, rates, .. } in &self.barriers {
            now += slack * reaction;
            then += slack * reaction * (1.0 + length * rates[0]) * (1.0 + length * rates[1]);
        }
        let (centring, trust) =
            if is_cautious { (0.5, 0.0) } else { ((then / now).powi(3), length) };
        let target = centring * now / self.barriers.len() as f64;
        for barrier in &mut self.barriers {
            let [slack, reaction] = barrier.rates;
            barrier.is_closing = slack < reaction;
            barrier.aim = target / (barrier.slack * barrier.reaction) - trust * slack * reaction;
        }
        self.find_residual();
        system.solve(&mut self.step);
        let (allowed, n) =
            (INEXACTNESS * self.lenient_error.clamp(f64::EPSILON, 1.0), self.program.variables);
        self.tolerances[..n].fill(allowed * self.sizes.forces);
        self.tolerances[n..].fill(allowed * self.sizes.values);
        system.refine(&mut self.step, &self.residual, &self.tolerances, MAX_REFINEMENTS)?;
        let length = (STRIDE * self.follow()).min(1.0);
        crate::kernels::add_scaled(&mut self.point, length, &self.step);
        self.sliders.iter_mut().for_each(|slider| slider.position += length * slider.change);
        for barrier in &mut self.barriers {
            barrier.slack *= 1.0 + length * barrier.rates[0];
            barrier.reaction *= 1.0 + length * barrier.rates[1];
        }
        self.infeasibility *= 1.0 - length;
        self.measure();
        Ok(self.lenient_error.is_finite() && self.point.iter().all(|w| w.is_finite()))
    }

    /// The face that the path is heading for: a barrier holds if its slack falls faster than its reaction.
    pub fn predict(&self, places: &mut [Place]) {
        let spans = &self.program.spans;
        places.fill(Place::Knot(0));
        let mut barriers = self.barriers.iter().peekable();
        for (index, slider) in self.sliders.iter().enumerate() {
            let segment = slider.segment - spans[slider.node].start;
            let mut place = Some(Place::Segment(segment));
            while let Some(barrier) = barriers.next_if(|barrier| barrier.slider == index) {
                if barrier.is_closing {
                    place = (barrier.sign < 0.0).then_some(Place::Knot(segment + 1));
                }
            }
            places[slider.node] = place.unwrap_or(places[slider.node]);
        }
    }

    /// Works out the residuals, the sizes and the error.
    fn measure(&mut self) {
        let program = self.program;
        program.multiply(&self.point, &mut self.product);
        let (mut values, mut forces) = (0.0_f64, 0.0_f64);
        for (node, link) in self.links.iter_mut().enumerate() {
            let [value, force] = program.value_and_force(node, &self.point, &self.product);
            let segments = program.segments_of(node);
            let is_fixed = segments[0].ends[0] == segments[0].ends[1];
            let knots: f64 = segments[1..].iter().map(|segment| segment.ends[0]).sum();
            *link = value + if is_fixed { -segments[0].ends[0] } else { knots };
            (values, forces) =
                (values.max(value.abs() + program.offsets[node]), forces.max(force.abs()));
        }
        for slider in &mut self.sliders {
            let [_, force] = program.value_and_force(slider.node, &self.point, &self.product);
            let segment = &program.segments[slider.segment];
            slider.residual = segment.slope_at(slider.position) - force;
            self.links[slider.node] -= slider.position;
        }
        let (mut gap, mut primal) =
            (0.0, self.links.iter().fold(0.0_f64, |most, r| most.max(r.abs())));
        for barrier in &mut self.barriers {
            let slider = &mut self.sliders[barrier.slider];
            slider.residual -= barrier.sign * barrier.reaction;
            barrier.residual = barrier.sign * (slider.position - barrier.end) - barrier.slack;
            primal = primal.max(barrier.residual.abs() - 4.0 * f64::EPSILON * barrier.slack);
            gap += barrier.slack * barrier.reaction;
        }
        let dual =
            self.sliders.iter().fold(0.0_f64, |most, slider| most.max(slider.residual.abs()));
        // Where the solution has no size of its own, the sizes follow the residuals down, but slowly.
        let settle = |new: f64, old: f64| new.max(0.5 * old);
        self.sizes = Sizes {
            values: settle(values, self.sizes.values),
            forces: settle(forces, self.sizes.forces),
        };
        let mean = gap / self.barriers.len().max(1) as f64;
        self.remainder =
            self.infeasibility + mean / self.first_sizes.values / self.first_sizes.forces;
        let error = |Sizes { values, forces }| {
            mean / values / forces + (primal / values).max(dual / forces) + f64::MIN_POSITIVE
        };
        (self.error, self.lenient_error) = (error(Sizes { values, forces }), error(self.sizes));
    }

    /// Eliminates the barriers and the segments, which leaves a diagonal.
    fn load(&mut self, shifts: &mut [f64]) {
        let softest = f64::EPSILON.powi(2) * self.sizes.forces / self.sizes.values;
        self.sliders
            .iter_mut()
            .for_each(|s| s.give = softest + self.program.segments[s.segment].curvature);
        self.barriers.iter().for_each(|b| self.sliders[b.slider].give += b.reaction / b.slack);
        self.gives.fill(0.0);
        for slider in &mut self.sliders {
            slider.give = 1.0 / slider.give;
            self.gives[slider.node] += slider.give;
        }
        for (node, (shift, give)) in shifts.iter_mut().zip(&self.gives).enumerate() {
            *shift = if node < self.program.variables { 1.0 / give } else { -give };
        }
    }

    /// The right-hand side for the barriers' aims, in `residual` and in `step`.
    fn find_residual(&mut self) {
        self.sliders.iter_mut().for_each(|slider| slider.push = -slider.residual);
        for Barrier { slider, sign, slack, reaction, residual, aim, .. } in &self.barriers {
            self.sliders[*slider].push += sign * reaction * (aim - 1.0 - residual / slack);
        }
        self.residual.iter_mut().zip(&self.links).for_each(|(to, link)| *to = -link);
        self.sliders
            .iter()
            .for_each(|slider| self.residual[slider.node] += slider.give * slider.push);
        let variables = self.residual[..self.program.variables].iter_mut();
        variables.zip(&self.gives).for_each(|(residual, give)| *residual /= give);
        self.step.copy_from_slice(&self.residual);
    }

    /// Carries the step over to the segments and the barriers. Returns its length to the first.
    fn follow(&mut self) -> f64 {
        for slider in &mut self.sliders {
            let node = slider.node;
            slider.change = if node >= self.program.variables {
                slider.give * (self.step[node] + slider.push)
            } else if self.program.spans[node].len() == 1 {
                self.step[node] + self.links[node]
            } else {
                slider.give
                    * (self.step[node] / self.gives[node] - self.residual[node] + slider.push)
            };
        }
        let mut steepest = 0.0_f64;
        for barrier in &mut self.barriers {
            let change = barrier.sign * self.sliders[barrier.slider].change + barrier.residual;
            let rate = change / barrier.slack;
            barrier.rates = [rate, barrier.aim - 1.0 - rate];
            steepest = steepest.max(-rate).max(-barrier.rates[1]);
        }
        1.0 / steepest
    }
}

/// Guesses that err on the large side, which costs a step or two where a small one costs many.
fn first_sizes(program: &SparseProgram) -> Sizes {
    let ends = program.segments.iter().flat_map(|segment| segment.ends);
    let typical = typical(ends).unwrap_or(0.0);
    let forced = |node: usize| program.clamp(node, 0.0).abs().max(program.offsets[node]);
    let mut values = (0..program.nodes()).map(forced).fold(typical, f64::max);
    let curvature =
        program.diagonal.iter().chain(program.segments.iter().map(|segment| &segment.curvature));
    let curvature = curvature.fold(0.0, |most: f64, &entry| most.max(entry));
    let slope =
        program.segments.iter().fold(0.0, |most: f64, segment| most.max(segment.slope.abs()));
    if values == 0.0 {
        values = Some(slope / curvature).filter(|size| size.is_normal()).unwrap_or(1.0);
    }
    let forces = slope.max(curvature * values);
    Sizes { values, forces: if forces > 0.0 { forces } else { 1.0 } }
}
