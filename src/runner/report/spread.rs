//! What Monte Carlo samples say: a report for a person, and the figure that a deck gets if it asks for none.

use std::fmt::Write;

use super::print::scientific;
use crate::netlist::spelling::bare_number;
use crate::runner::Measures;
use crate::waveform::plot::{Axis, Mark, Panel, Series};
use crate::waveform::{bounds, statistics};

const QUANTILES: [f64; 7] = [0.0, 0.01, 0.05, 0.5, 0.95, 0.99, 1.0];
const SHARES_LISTED: usize = 10;
const MEASURES_DRAWN: usize = 3;

fn finite(values: &[f64]) -> Vec<f64> {
    values.iter().copied().filter(|value| value.is_finite()).collect()
}

fn varies(values: &[f64]) -> bool {
    let (low, high) = bounds(values.iter().copied());
    high > low
}

pub fn report(table: &Measures) -> String {
    let mut text = String::new();
    for rows in table.groups() {
        let steps: String =
            table.steps(rows[0]).iter().map(|(name, value)| format!("{name} = {}, ", bare_number(*value))).collect();
        _ = writeln!(text, "[{steps}{} samples, intervals at 95 %]", rows.len());
        for (name, values) in table.results(&rows) {
            let mut good = finite(&values);
            good.sort_by(f64::total_cmp);
            let failed =
                if good.len() < rows.len() { format!(" ({} failed)", rows.len() - good.len()) } else { String::new() };
            let within = |value: f64, [low, high]: [f64; 2]| {
                format!("{} ({} to {})", scientific(value), scientific(low), scientific(high))
            };
            if good.is_empty() {
                _ = writeln!(text, "{name} = failed");
            } else if good.iter().all(|&value| value == 0.0 || value == 1.0) {
                let share = good.iter().sum::<f64>() / rows.len() as f64;
                _ = writeln!(
                    text,
                    "{name}:{failed}\n  yield = {}",
                    within(share, statistics::share_interval(share, rows.len() as f64))
                );
            } else if !varies(&good) {
                _ = writeln!(text, "{name} = {}{failed}", scientific(good[0]));
            } else {
                _ = writeln!(
                    text,
                    "{name}:{failed}\n  mean = {}",
                    within(statistics::mean(&good), statistics::mean_interval(&good))
                );
                _ = writeln!(text, "  sigma = {}", within(statistics::sigma(&good), statistics::sigma_interval(&good)));
                for share in QUANTILES {
                    let (value, ranks) =
                        (statistics::quantile(&good, share), statistics::share_interval(share, good.len() as f64));
                    _ = match share {
                        0.0 | 1.0 => {
                            writeln!(text, "  {} = {}", if share == 0.0 { "min" } else { "max" }, scientific(value))
                        }
                        _ => writeln!(
                            text,
                            "  {} % = {}",
                            100.0 * share,
                            within(value, ranks.map(|rank| statistics::quantile(&good, rank)))
                        ),
                    };
                }
                let shares = table
                    .shares(&rows, &values)
                    .into_iter()
                    .take(SHARES_LISTED)
                    .map(|(name, share)| format!("{name} {:.1} %", 100.0 * share));
                _ = writeln!(text, "  variance from: {}", shares.collect::<Vec<_>>().join(", "));
            }
        }
    }
    text
}

/// A bar for each parameter, in percent.
pub fn share_bars(shares: Vec<(String, f64)>) -> Vec<Series> {
    let bar = |(rank, (name, share)): (usize, (String, f64))| {
        Series::new(name, Mark::Bars(vec![(rank as f64 + 0.6, rank as f64 + 1.4, 100.0 * share)]))
    };
    shares.into_iter().take(SHARES_LISTED).enumerate().map(bar).collect()
}

/// For each measure, its histogram and its values against the draw that it follows most closely.
pub fn panels(table: &Measures) -> Vec<Panel> {
    let (rows, mut panels) = (Vec::from_iter(0..table.rows()), Vec::new());
    let draws = table.draws(&rows);
    for (name, values) in table.results(&rows).into_iter().filter(|(_, values)| varies(values)).take(MEASURES_DRAWN) {
        let bars = Mark::Bars(statistics::histogram(&finite(&values), bounds(values.iter().copied())));
        panels.push(Panel::new(Axis::new(&name, ""), Axis::new("samples", ""), vec![Series::new("", bars)]));
        let scatter = |draws: &[f64]| -> Vec<(f64, f64)> {
            draws.iter().copied().zip(values.iter().copied()).filter(|(_, value)| value.is_finite()).collect()
        };
        let closeness = |draws: &[f64]| {
            let (x, y): (Vec<f64>, Vec<f64>) = scatter(draws).into_iter().unzip();
            statistics::correlation(&x, &y).abs().max(0.0)
        };
        if let Some((label, draws)) = draws.iter().max_by(|a, b| closeness(&a.1).total_cmp(&closeness(&b.1))) {
            panels.push(Panel::new(
                Axis::new(label, ""),
                Axis::new(&name, ""),
                vec![Series::new("", Mark::Dots(scatter(draws)))],
            ));
        }
    }
    panels
}
