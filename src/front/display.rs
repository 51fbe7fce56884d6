//! A front at a glance.

use std::fmt::{self, Display, Formatter};

use super::Front;
use crate::solver::{Status, one_line};

/// With these, a summary fits on a screen.
const MAX_ROWS: usize = 10;
const MAX_MESSAGES: usize = 3;
const MAX_VARIABLES: usize = 8;
const MAX_NAME: usize = 30;

/// Any trouble, then each objective's range and its value at the knee, the prices there, and the error bound.
impl Display for Front {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let points = counted(self.len(), "point");
        match self.is_complete() {
            true => write!(out, "Complete front of {points}")?,
            false => write!(out, "INCOMPLETE front of {points}")?,
        }
        self.write_trouble(out)?;
        self.write_table(out)?;
        if let Some(bound) = self.error_bound {
            write!(out, "\nError bound: {bound:.1e} of the ranges, if the objectives are convex")?;
        } else if !self.is_empty() {
            write!(out, "\nNo error bound")?;
        }
        match self.failures.iter().filter(|failure| failure.is_harmless).count() {
            0 => Ok(()),
            count => write!(out, "\n{} cost the front nothing", counted(count, "failed solve")),
        }
    }
}

impl Front {
    fn write_trouble(&self, out: &mut Formatter) -> fmt::Result {
        if self.timed_out {
            write!(out, "\n! The time ran out: raise `time_limit`")?;
        }
        let mut tally: Vec<(&str, usize)> = Vec::new();
        for failure in self.failures.iter().filter(|failure| !failure.is_harmless) {
            match tally.iter().position(|(message, _)| *message == failure.message) {
                Some(index) => tally[index].1 += 1,
                None if tally.len() < MAX_MESSAGES => tally.push((&failure.message, 1)),
                None if tally.len() == MAX_MESSAGES => tally.push(("see `Front::failures`", 1)),
                None => tally[MAX_MESSAGES].1 += 1,
            }
        }
        for (message, count) in tally {
            write!(out, "\n! {}: {}", counted(count, "failure"), one_line(message, usize::MAX))?;
        }
        let stalled = self.iter().filter(|point| point.status != Status::Converged).count();
        if stalled > 0 {
            write!(out, "\n! {} did not converge", counted(stalled, "point"))?;
        }
        if !self.open_ends.is_empty() {
            let names =
                self.open_ends.iter().take(MAX_ROWS).map(|&i| one_line(&self.names[i], MAX_NAME));
            let rest = if self.open_ends.len() > MAX_ROWS { ", …" } else { "" };
            let names = names.collect::<Vec<_>>().join(", ");
            write!(out, "\n! Open end: no best value of {names}{rest}")?;
        }
        Ok(())
    }

    fn write_table(&self, out: &mut Formatter) -> fmt::Result {
        let Some(knee) = self.knee() else { return Ok(()) };
        let mut rows = vec![["", "", "best", "knee", "worst"].map(String::from)];
        for (i, name) in self.names.iter().enumerate().take(MAX_ROWS) {
            let column = || self.iter().map(|point| point.values[i]);
            let (low, high) =
                (column().fold(f64::MAX, f64::min), column().fold(f64::MIN, f64::max));
            let (sense, best, worst) =
                if self.maximized.contains(&i) { ("max", high, low) } else { ("min", low, high) };
            let [best, knee, worst] =
                [best, knee.values[i], worst].map(|value| number(value, high - low));
            rows.push([one_line(name, MAX_NAME), sense.into(), best, knee, worst]);
        }
        let width =
            |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let [a, b, c, d, e] = std::array::from_fn(width);
        for [name, sense, best, knee, worst] in &rows {
            write!(out, "\n  {name:a$}  {sense:b$}  {best:>c$}  {knee:>d$}  {worst:>e$}")?;
        }
        if self.names.len() > MAX_ROWS {
            write!(out, "\n  and {}", counted(self.names.len() - MAX_ROWS, "more objective"))?;
        }
        let shown: Vec<String> = knee
            .x
            .iter()
            .take(MAX_VARIABLES)
            .enumerate()
            .map(|(j, &x)| knee.caption.variable(j, number(x, 0.0)))
            .collect();
        let rest = if knee.x.len() > MAX_VARIABLES {
            format!(", … {} in all", knee.x.len())
        } else {
            String::new()
        };
        write!(out, "\nAt the knee, x = [{}{rest}]", shown.join(", "))?;
        match knee.status {
            Status::Converged => {
                knee.write_prices(out, "Prices there: ", |price| number(price, 0.0))
            }
            _ => Ok(()),
        }
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Five digits, or more where it takes that to show three of the `range`.
fn number(value: f64, range: f64) -> String {
    let order = |number: f64| number.abs().log10().floor() as i32;
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let digits = if range.is_normal() { (order(value) - order(range) + 3).clamp(5, 16) } else { 5 };
    let decimals = digits - 1 - order(value);
    match order(value) >= -4 && decimals >= -2 {
        true => format!("{value:.*}", decimals.max(0) as usize),
        false => format!("{value:.*e}", digits as usize - 1),
    }
}
